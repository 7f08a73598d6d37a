"""The variables of a phylo-HMM: one for each node at each site, less those that gaps make needless."""

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Ints

from .factors import Tables

ANY_BASE = 15
ABSENT, FIRST, LINKED = range(3)  # Which factor a node has at a site.

# A set of bases is a bit mask. For each: whether it has each base, how many it has, and those that it has.
HAS_BASE = (np.arange(16)[:, None] >> np.arange(4) & 1).astype(float)
N_BASES = np.maximum(HAS_BASE.sum(axis=1), 1).astype(np.int64)
BASES = np.argsort(-HAS_BASE, axis=1, kind="stable")


class Grid:
    """An alignment laid on a tree.

    A missing base is a hidden variable, as the next base depends on it. That dependence fades within a few
    sites, so a tip is pruned wherever its next base is more than `gap_context` sites away, and an inner node
    wherever all of its tips are. Where a node comes back, its chain starts anew.

    Attributes:
        allowed: (columns, nodes) the bases that each variable may be, as bit masks; 0 where it is pruned.
            An empty column stands at each end, at each break, and for each site with no data.
        kinds: (columns, nodes) ABSENT, FIRST or LINKED.
        columns: (sites,) the column of each site.
    """

    def __init__(self, alignment: pw.Alignment, tree: pw.Tree, gap_context: int) -> None:
        self.tree, self.parents = tree, np.append(tree.parents[:-1], tree.n_nodes)
        sites = np.arange(alignment.n_sites)
        self.columns = 1 + sites + np.searchsorted(np.unique(alignment.breaks), sites, side="right")
        position = np.arange(self.columns[-1] + 2)
        masks = (alignment.alphabet.masks @ 2 ** np.arange(4)).astype(np.uint8)
        allowed = np.zeros((tree.n_nodes, len(position)), dtype=np.uint8)
        tips = allowed[: tree.n_tips]
        tips[:] = ANY_BASE
        tips[:, self.columns] = masks[alignment.codes[[alignment.row(name) for name in tree.names]]]
        next_empty = _next_position((tips == ANY_BASE).all(axis=0))
        for row in tips:
            next_base = _next_position(row != ANY_BASE)
            row[(next_base > next_empty) | (next_base - position > gap_context)] = 0
        for node, parent in enumerate(tree.parents[:-1]):
            allowed[parent, allowed[node] > 0] = ANY_BASE
        self.allowed: Ints = np.ascontiguousarray(allowed.T)
        present = (self.allowed > 0).astype(np.uint8)
        self.kinds: Ints = present * (1 + np.roll(present, 1, axis=0))

    @property
    def n_columns(self) -> int:
        return len(self.allowed)

    def at_sites(self, by_column: Floats) -> Floats:
        return np.asarray(by_column[self.columns])


def by_kind(tables: Tables, absent: float) -> Floats:
    """(nodes, kinds, a, b, c, d): the tables of all three kinds of factor, in one shape."""
    stacked = np.full((len(tables.first), 3, 4, 4, 4, 4), absent)
    stacked[:, FIRST], stacked[:, LINKED] = tables.first[:, None, :, None, :], tables.linked
    return stacked


def counts_from_kinds(counts: Floats) -> Tables:
    """The reverse of `by_kind`, for counts."""
    return Tables(counts[:, LINKED], counts[:, FIRST].sum(axis=(1, 3)))


def _next_position(marked: np.ndarray) -> Ints:
    """For each position, the first marked one at or after it; past the end if there is none."""
    positions = np.where(marked, np.arange(len(marked)), len(marked))
    return np.minimum.accumulate(positions[::-1])[::-1]
