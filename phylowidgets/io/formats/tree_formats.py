"""The built-in formats that hold only trees."""

from .newick import NEWICK
from .nexml import NEXML
from .phyloxml import PHYLOXML

TREE_FORMATS = [NEWICK, PHYLOXML, NEXML]
