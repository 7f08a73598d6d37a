"""Branch lengths that fit a matrix of distances."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .errors import PhyloError
from .names import match_names
from .trees.tree import Tree


def least_squares_lengths(tree: Tree, distances: Floats, names: Sequence[str]) -> Floats:
    """(nodes,): the lengths whose paths come closest to the distances, which are in the order of `names`.

    They can be negative. An unknown distance (NaN) counts as the mean of the known ones, and the two branches
    at a root share their sum equally.
    """
    order = match_names(tree.names, names, "the tree", "the distances")
    if np.shape(distances) != (len(names), len(names)):
        raise PhyloError(f"Give a {len(names)} × {len(names)} matrix of distances, one row for each name.")
    matrix = np.array(distances, dtype=float)[np.ix_(order, order)]
    known = ~np.isnan(matrix)
    matrix[~known] = matrix[known].sum() / max(known.sum() - len(names), 1)
    tips, ranges = np.arange(tree.n_tips), tree.tip_ranges[:-1]
    below = ((ranges[:, :1] <= tips) & (tips < ranges[:, 1:])).astype(float)
    above = 1 - below
    parted_by_both = (below @ below.T) * (above @ above.T) + (below @ above.T) * (above @ below.T)
    across = (below @ matrix * above).sum(axis=1)
    return np.append(np.linalg.lstsq(parted_by_both, across)[0], 0.0)
