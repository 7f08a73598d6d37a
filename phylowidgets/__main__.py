import sys

from phylowidgets.cli import main

sys.exit(main())
