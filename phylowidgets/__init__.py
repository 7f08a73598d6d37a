"""Maximum-likelihood phylogenetics that you can watch, stop, question and extend from a notebook.

import phylowidgets as pw
fit = pw.infer(pw.datasets.load("primates9"))
"""

import lazy_loader

from phylowidgets.core.catalogue import use_registry
from phylowidgets.core.display import use_views

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

use_registry("phylowidgets.host.registry")
use_views("phylowidgets.widgets.dispatch")
