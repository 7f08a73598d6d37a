from .core import Alignment as Alignment
from .core import PhyloError as PhyloError
from .core import PhyloWarning as PhyloWarning
from .core import Tree as Tree

__version__: str
