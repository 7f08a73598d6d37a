"""The product of trees (section 5.1): each site has a whole tree of its own, and sees its neighbours' means.

Most of what that loses is at CpG sites, whose two ancestral bases depend on each other strongly, and the loss
pulls the estimated CpG rate down. So the two sites of a likely CpG can share one tree, with 16 states at a node.
"""

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors, Tables
from .grid import FIRST, Grid
from .posterior import MOST_SWEEPS, SETTLED, Posterior
from .tree_updates import Beliefs, Inputs, update_couples, update_sites

_PART = 2000  # Trees for a thread to take at once.
_A, _C, _G, _T = 1, 2, 4, 8


class ProductOfTrees(Posterior):
    """Starts at the posterior of independent sites.

    Attributes:
        pairs: (nodes, columns, b, d) the joint distribution of each node's base and its parent's.
    """

    def __init__(self, grid: Grid, factors: Factors, *, join_cpg: bool, threads: int) -> None:
        self._grid, self._threads = grid, threads
        self.pairs = np.zeros((grid.tree.n_nodes, grid.n_columns, 4, 4))
        self._beliefs = Beliefs(self.pairs, np.zeros(grid.n_columns), np.zeros(grid.n_columns))
        self._starts = [np.flatnonzero(kinds == FIRST) for kinds in grid.kinds.T]
        columns = np.arange(1, grid.n_columns - 1)
        self._couples = likely_cpgs(grid) if join_cpg else columns[:0]
        # Trees take turns: those of one turn are not neighbours, so threads can share them in any way.
        trees = np.setdiff1d(columns, self._couples + 1, assume_unique=True)
        self._turns = [
            (turn[~(joined := np.isin(turn, self._couples))], turn[joined])
            for turn in (trees[::2].copy(), trees[1::2].copy())
        ]
        independent = self._inputs(factors)._replace(
            kinds=np.minimum(grid.kinds, FIRST), linked=np.zeros_like(factors.logs.linked)
        )
        update_sites(independent, self._beliefs, columns, -1.0)

    def expect(self, factors: Factors) -> tuple[float, Tables]:
        given = self._inputs(factors)
        self._settle(given)
        inside = sum(
            self._update(given, couples[:0], couples, -1.0, count=True) for _, couples in self._turns
        )
        flat = self.pairs.reshape(len(self.pairs), -1, 16)
        # Pairs are zero where a node is pruned, so the products leave out the sites that are not linked.
        linked = flat[:, :-1].transpose(0, 2, 1) @ flat[:, 1:]
        for counts, pairs in zip(linked, flat, strict=True):
            counts -= pairs[self._couples].T @ pairs[self._couples + 1]
        first = np.array([pairs[at].sum(axis=0) for pairs, at in zip(self.pairs, self._starts, strict=True)])
        between = Tables(linked.reshape(-1, 4, 4, 4, 4).transpose(0, 1, 3, 2, 4), first)
        bound = float(self._beliefs.own_terms.sum()) + between.dot(factors.logs)
        return bound, Tables(between.linked + inside, first)

    def site_terms(self, factors: Factors) -> Floats:
        """What two sites in one tree have in common is shared evenly."""
        self._settle(self._inputs(factors))
        terms = self._beliefs.own_terms.copy()
        for pairs, starts, linked, first in zip(self.pairs, self._starts, *factors.logs, strict=True):
            flat = pairs.reshape(-1, 16)
            links = np.einsum("jx,jx->j", flat[:-1] @ linked.swapaxes(1, 2).reshape(16, 16), flat[1:])
            links[self._couples] = 0.0
            terms[1:] += links
            terms[starts] += flat[starts] @ first.ravel()
        return self._grid.at_sites(terms)

    def _inputs(self, factors: Factors) -> Inputs:
        grid = self._grid
        return Inputs(grid.parents, grid.allowed, grid.kinds, *factors.logs, factors.probabilities.linked)

    def _settle(self, given: Inputs) -> None:
        for sweep in range(MOST_SWEEPS):
            for sites, couples in self._turns:
                self._update(given, sites, couples, SETTLED if sweep else -1.0)
            self.settled = bool(self._beliefs.changes.max() <= SETTLED)
            if self.settled:
                return

    def _update(
        self, given: Inputs, sites: Ints, couples: Ints, threshold: float, *, count: bool = False
    ) -> Floats:
        """Update some trees. With `count`, returns how often the links inside the couples are used."""
        # The parts depend on the data alone, so threads do not change the sums.
        n_parts = min(1 + (len(sites) + len(couples)) // _PART, 16)
        parts = list(zip(np.array_split(sites, n_parts), np.array_split(couples, n_parts), strict=True))
        counts, n_workers = np.zeros((n_parts, *given.linked.shape)), min(self._threads, n_parts)

        def work_on(worker: int) -> None:
            for part in range(worker, n_parts, n_workers):
                update_sites(given, self._beliefs, parts[part][0], threshold)
                update_couples(given, self._beliefs, parts[part][1], threshold, count, counts[part])

        core.thread_map(work_on, range(n_workers))
        return np.asarray(counts.sum(axis=0))


def likely_cpgs(grid: Grid) -> Ints:
    """The first columns of pairs of sites that may descend from CG. No two overlap, and the likelier go first."""
    tips = grid.allowed[:, : grid.tree.n_tips]
    left, right = tips[:-1], tips[1:]

    def seen(first: int, second: int) -> Ints:
        return np.asarray(((left == first) & (right == second)).any(axis=1))

    free, position = np.ones(grid.n_columns, dtype=bool), np.arange(grid.n_columns - 1)
    chosen = np.zeros(len(position), dtype=bool)
    for wanted in (
        seen(_C, _G),
        (left == _C).any(axis=1) & (right == _G).any(axis=1),
        seen(_T, _G) | seen(_C, _A),
    ):
        possible = wanted & free[:-1] & free[1:]
        # Of a run of overlapping pairs, take the first, the third, and so on.
        chosen |= possible & ((position - np.maximum.accumulate(np.where(possible, -1, position))) % 2 == 1)
        free[:-1] &= ~chosen
        free[1:] &= ~chosen
    return np.flatnonzero(chosen)
