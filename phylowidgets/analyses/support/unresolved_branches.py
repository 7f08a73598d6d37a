"""Branches that are there only because a tree has to be binary, and so must gather no support."""

from weakref import WeakKeyDictionary

import numpy as np

from phylowidgets.core import Alignment, Tree
from phylowidgets.core.trees.consensus import collapse_branches
from phylowidgets.inference.data_notices import equal_rows

_NO_CHANGE = 0.01  # Expected substitutions over the whole alignment.
_known_twins: WeakKeyDictionary[Alignment, list[list[str]]] = WeakKeyDictionary()  # Each replicate asks.


def arbitrary_branches(tree: Tree, alignment: Alignment) -> list[int]:
    """The inner branches that have no length, or that part identical sequences."""
    inner = np.array(tree.inner_branches(), dtype=int)
    arbitrary = tree.lengths[inner] * alignment.total_weight < _NO_CHANGE
    start, stop = tree.tip_ranges[inner].T
    for names in _twins(alignment):
        tips = sorted(map(tree.tip, names))
        below = np.searchsorted(tips, stop) - np.searchsorted(tips, start)
        arbitrary |= (below > 0) & (below < len(tips))
    return list(inner[arbitrary].tolist())


def _twins(alignment: Alignment) -> list[list[str]]:
    if alignment not in _known_twins:
        groups = equal_rows(alignment.patterns.codes)
        _known_twins[alignment] = [[alignment.names[row] for row in group] for group in groups]
    return _known_twins[alignment]


def without_arbitrary_branches(tree: Tree, alignment: Alignment) -> Tree:
    tree = tree.unroot()
    return collapse_branches(tree, arbitrary_branches(tree, alignment))
