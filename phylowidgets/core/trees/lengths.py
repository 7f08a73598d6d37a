"""The range of branch lengths that likelihoods are computed in."""

import numpy as np

from ..arrays import Floats
from .tree import Tree

MIN_LENGTH = 1e-8
MAX_LENGTH = 100.0
DEFAULT_LENGTH = 0.1


def usable_lengths(tree: Tree) -> Floats:
    """A tree's lengths as a place to start from: none missing, none too short or too long."""
    return np.clip(np.nan_to_num(tree.lengths, nan=DEFAULT_LENGTH), MIN_LENGTH, MAX_LENGTH)
