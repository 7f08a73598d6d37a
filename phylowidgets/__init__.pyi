from .core import Alignment as Alignment
from .core import PhyloError as PhyloError
from .core import PhyloWarning as PhyloWarning
from .core import Tree as Tree
from .io import as_alignment as as_alignment
from .io import as_tree as as_tree
from .io import as_trees as as_trees
from .io import convert as convert
from .io import read_alignment as read_alignment
from .io import read_contents as read_contents
from .io import read_tree as read_tree
from .io import read_trees as read_trees
from .io import write_alignment as write_alignment
from .io import write_table as write_table
from .io import write_tree as write_tree
from .io import write_trees as write_trees
from .widgets import offline_chart as offline_chart
from .widgets import report as report

__version__: str
