"""Branches that are there only because a tree has to be binary, and so must gather no support."""

import numpy as np

from phylowidgets.core import Alignment, Tree
from phylowidgets.core.trees.consensus import collapse_branches

_NO_CHANGE = 0.01  # Expected substitutions over the whole alignment.


def arbitrary_branches(tree: Tree, alignment: Alignment) -> list[int]:
    """The inner branches that have no length, or that part identical sequences."""
    inner = np.array(tree.inner_branches(), dtype=int)
    arbitrary = tree.lengths[inner] * alignment.total_weight < _NO_CHANGE
    start, stop = tree.tip_ranges[inner].T
    twins: dict[bytes, list[int]] = {}
    for tip, name in enumerate(tree.names):
        twins.setdefault(alignment.patterns.codes[alignment.row(name)].tobytes(), []).append(tip)
    for tips in twins.values():
        if len(tips) > 1:
            below = np.searchsorted(tips, stop) - np.searchsorted(tips, start)
            arbitrary |= (below > 0) & (below < len(tips))
    return list(inner[arbitrary].tolist())


def without_arbitrary_branches(tree: Tree, alignment: Alignment) -> Tree:
    tree = tree.unroot()
    return collapse_branches(tree, arbitrary_branches(tree, alignment))
