"""From the tree T′ of the summed subtree weights back to the lengths of T (Levy, Yoshida and Pachter 2005)."""

from collections.abc import Sequence
from math import comb

import numpy as np

from phylowidgets import Tree
from phylowidgets.core import Floats


def original_lengths(stretched: Tree, m: int) -> Floats:
    """(nodes,) lengths of T, given the unrooted T′ whose path lengths are the sums S(i, j). Needs n ≥ 2m − 1."""
    n = stretched.n_tips
    if m == 2:
        return stretched.lengths
    below = _tips_below(stretched)[n:-1]
    sizes = below.sum(axis=1).astype(int).tolist()
    # For a pair on one side of an inner branch: the subsets that stay on that side, and so lack the branch.
    stay_below = np.array([comb(size - 2, m - 2) for size in sizes], dtype=float)
    stay_above = np.array([comb(n - size - 2, m - 2) for size in sizes], dtype=float)
    inner = 2 * stretched.lengths[n:-1] / (stay_below + stay_above)
    crossing = comb(n - 2, m - 2) - np.where(below, stay_below[:, None], stay_above[:, None])
    y = stretched.lengths[:n] - inner @ crossing / 2
    own, shared = comb(n - 3, m - 2), comb(n - 3, m - 3) / 2
    return np.concatenate([(y - shared * y.sum() / (own + n * shared)) / own, inner, [0.0]])


def least_squares_lengths(tree: Tree, distances: Floats, names: Sequence[str]) -> Tree:
    """The tree with the lengths whose paths come closest to the distances, which are in the order of `names`."""
    order = [names.index(name) for name in tree.names]
    below = _tips_below(tree)[:-1]
    above = 1 - below
    parted_by_both = (below @ below.T) * (above @ above.T) + (below @ above.T) * (above @ below.T)
    across = (below @ distances[np.ix_(order, order)] * above).sum(axis=1)
    return tree.with_lengths(np.append(np.linalg.lstsq(parted_by_both, across)[0], 0.0))


def _tips_below(tree: Tree) -> Floats:
    """(nodes, tips): 1 where the tip is below the node."""
    tips = np.arange(tree.n_tips)
    return np.asarray((tree.tip_ranges[:, :1] <= tips) & (tips < tree.tip_ranges[:, 1:]), dtype=float)
