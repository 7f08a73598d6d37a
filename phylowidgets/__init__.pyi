from .core import Alignment as Alignment
from .core import PhyloError as PhyloError
from .core import PhyloWarning as PhyloWarning
from .core import Tree as Tree
from .widgets import offline_chart as offline_chart
from .widgets import report as report

__version__: str
