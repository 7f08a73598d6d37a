"""The built-in formats that hold only trees."""

from .newick import NEWICK

TREE_FORMATS = [NEWICK]
