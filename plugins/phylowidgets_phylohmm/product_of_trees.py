"""The product of trees (section 5.1): each site has a whole tree of its own, and sees its neighbours' means."""

import math
from itertools import pairwise

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors, Tables
from .grid import BASES, FIRST, N_BASES, Grid
from .posterior import MOST_SWEEPS, SETTLED, Posterior

_FEWEST_PER_THREAD = 4000  # Columns.


class ProductOfTrees(Posterior):
    """Keeps `pairs` (nodes, columns, b, d): the joint distribution of each node's base and its parent's.

    It starts at the posterior of independent sites.
    """

    def __init__(self, grid: Grid, factors: Factors, threads: int) -> None:
        self._grid = grid
        self.pairs = np.zeros((grid.tree.n_nodes, grid.n_columns, 4, 4))
        self._entropies, self._changes = np.zeros(grid.n_columns), np.zeros(grid.n_columns)
        self._starts = [np.flatnonzero(kinds == FIRST) for kinds in grid.kinds.T]
        n_parts = max(1, min(threads, grid.n_columns // _FEWEST_PER_THREAD))
        self._parts = list(pairwise(np.linspace(1, grid.n_columns - 1, n_parts + 1).astype(int).tolist()))
        first = factors.logs.first
        independent = Tables(np.zeros_like(factors.logs.linked), first)
        self._sweep(independent, np.minimum(grid.kinds, FIRST), everywhere=True)

    def expect(self, factors: Factors) -> tuple[float, Tables]:
        self._settle(factors)
        flat = self.pairs.reshape(len(self.pairs), -1, 16)
        # Pairs are zero where a node is pruned, so the product leaves out the sites that are not linked.
        linked = (flat[:, :-1].transpose(0, 2, 1) @ flat[:, 1:]).reshape(-1, 4, 4, 4, 4)
        first = np.array([pairs[at].sum(axis=0) for pairs, at in zip(self.pairs, self._starts, strict=True)])
        counts = Tables(linked.transpose(0, 1, 3, 2, 4), first)
        return float(self._entropies.sum()) + counts.dot(factors.logs), counts

    def site_terms(self, factors: Factors) -> Floats:
        self._settle(factors)
        terms = self._entropies.copy()
        for pairs, starts, linked, first in zip(self.pairs, self._starts, *factors.logs, strict=True):
            flat = pairs.reshape(-1, 16)
            terms[1:] += np.einsum("jx,jx->j", flat[:-1] @ linked.swapaxes(1, 2).reshape(16, 16), flat[1:])
            terms[starts] += flat[starts] @ first.ravel()
        return self._grid.at_sites(terms)

    def _settle(self, factors: Factors) -> None:
        for sweep in range(MOST_SWEEPS):
            self._sweep(factors.logs, self._grid.kinds, everywhere=sweep == 0)
            self.settled = bool(self._changes.max() <= SETTLED)
            if self.settled:
                return

    def _sweep(self, logs: Tables, kinds: Ints, *, everywhere: bool) -> None:
        """Sites of one parity do not see each other, so threads can share them in any way."""
        given = (self._grid.parents, self._grid.allowed, kinds, logs.linked, logs.first)
        state = (self.pairs, self._entropies, self._changes, -1.0 if everywhere else SETTLED)
        for parity in (0, 1):
            parts = [(start + (start + parity) % 2, stop) for start, stop in self._parts]
            core.thread_map(lambda part: _update_sites(*given, *state, *part), parts)


@core.kernel
def _update_sites(
    parents: Ints,
    allowed: Ints,
    kinds: Ints,
    linked: Floats,
    first: Floats,
    pairs: Floats,
    entropies: Floats,
    changes: Floats,
    threshold: float,
    start: int,
    stop: int,
) -> None:
    """Give every second site its best tree, if a neighbour has changed by more than `threshold`."""
    n_nodes = len(parents)
    potentials, given_parent = np.empty((n_nodes, 4, 4)), np.empty((n_nodes, 4, 4))
    below, marginals = np.empty((n_nodes + 1, 4)), np.zeros((n_nodes + 1, 4))
    marginals[n_nodes, 0] = 1.0
    for j in range(start, stop, 2):
        changes[j] = 0.0
        if max(changes[j - 1], changes[j + 1]) <= threshold:
            continue
        below.fill(0.0)

        # Pruning, in logarithms, with each branch's potential ln φ(b, d) in place of ln P.
        for node in range(n_nodes):
            left, here, right = allowed[j - 1, node], allowed[j, node], allowed[j + 1, node]
            if here == 0:
                continue
            n_bases = N_BASES[here]
            for k in range(n_bases):
                d = BASES[here, k]
                p0 = p1 = p2 = p3 = 0.0  # One for each b, so that they stay in registers.
                if kinds[j, node] == FIRST:
                    p0, p1 = first[node, 0, d], first[node, 1, d]
                    p2, p3 = first[node, 2, d], first[node, 3, d]
                for i in range(N_BASES[left]):
                    c = BASES[left, i]
                    for a in range(4):
                        weight = pairs[node, j - 1, a, c]
                        p0 += weight * linked[node, a, 0, c, d]
                        p1 += weight * linked[node, a, 1, c, d]
                        p2 += weight * linked[node, a, 2, c, d]
                        p3 += weight * linked[node, a, 3, c, d]
                for i in range(N_BASES[right]):
                    f = BASES[right, i]
                    for e in range(4):
                        weight = pairs[node, j + 1, e, f]
                        p0 += weight * linked[node, 0, e, d, f]
                        p1 += weight * linked[node, 1, e, d, f]
                        p2 += weight * linked[node, 2, e, d, f]
                        p3 += weight * linked[node, 3, e, d, f]
                potentials[node, 0, k], potentials[node, 1, k] = p0, p1
                potentials[node, 2, k], potentials[node, 3, k] = p2, p3
            for b in range(4 if node < n_nodes - 1 else 1):
                if n_bases == 1:
                    given_parent[node, b, 0] = 1.0
                    below[parents[node], b] += potentials[node, b, 0]
                    continue
                top, total = -np.inf, 0.0
                for k in range(n_bases):
                    top = max(top, potentials[node, b, k] + below[node, k])
                for k in range(n_bases):
                    given_parent[node, b, k] = math.exp(potentials[node, b, k] + below[node, k] - top)
                    total += given_parent[node, b, k]
                for k in range(n_bases):
                    given_parent[node, b, k] /= total
                below[parents[node], b] += top + math.log(total)

        # Back to the tips. The entropy is ln Z less the expected potentials.
        entropy, change = below[n_nodes, 0], 0.0
        for node in range(n_nodes - 1, -1, -1):
            here = allowed[j, node]
            for k in range(N_BASES[here] if here else 0):
                d, marginal = BASES[here, k], 0.0
                for b in range(4 if node < n_nodes - 1 else 1):
                    pair = marginals[parents[node], b] * given_parent[node, b, k]
                    change = max(change, abs(pair - pairs[node, j, b, d]))
                    pairs[node, j, b, d] = pair
                    marginal += pair
                    entropy -= pair * potentials[node, b, k]
                marginals[node, d] = marginal
        entropies[j], changes[j] = entropy, change
