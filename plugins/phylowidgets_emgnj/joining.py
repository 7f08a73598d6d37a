"""From the tree T′ of the summed subtree weights back to the lengths of T (Levy, Yoshida and Pachter 2005)."""

from math import comb

import numpy as np

from phylowidgets import Tree
from phylowidgets.core import Floats


def original_lengths(stretched: Tree, m: int) -> Floats:
    """(nodes,) lengths of T, given the unrooted T′ whose path lengths are the sums S(i, j). Needs n ≥ 2m − 1."""
    n = stretched.n_tips
    if m == 2:
        return stretched.lengths
    starts, stops = stretched.tip_ranges[n:-1].T
    below = (starts[:, None] <= np.arange(n)) & (np.arange(n) < stops[:, None])
    sizes = (stops - starts).tolist()
    # For a pair on one side of an inner branch: the subsets that stay on that side, and so lack the branch.
    stay_below = np.array([comb(size - 2, m - 2) for size in sizes], dtype=float)
    stay_above = np.array([comb(n - size - 2, m - 2) for size in sizes], dtype=float)
    inner = 2 * stretched.lengths[n:-1] / (stay_below + stay_above)
    crossing = comb(n - 2, m - 2) - np.where(below, stay_below[:, None], stay_above[:, None])
    y = stretched.lengths[:n] - inner @ crossing / 2
    own, shared = comb(n - 3, m - 2), comb(n - 3, m - 3) / 2
    return np.concatenate([(y - shared * y.sum() / (own + n * shared)) / own, inner, [0.0]])
