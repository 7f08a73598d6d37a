"""The product of chains (section 5.2), where each node has a Markov chain of its own, and the mean field."""

import math

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats

from .factors import Factors, Tables
from .grid import FIRST, HAS_BASE, LINKED, N_BASES, Grid
from .posterior import MOST_SWEEPS, Posterior
from .product_of_trees import ProductOfTrees

_SETTLED_GAIN = 1e-8  # For each column, in a sweep.


class MeanField(Posterior):
    """Keeps `pairs` (nodes, columns, c, d): the joint distribution of each base and the one before it.

    Here they are products, as every variable is on its own. A pruned variable is held in state 0, and so is
    the root's stand-in parent, which is the last row.
    """

    def __init__(self, grid: Grid, factors: Factors) -> None:
        self._grid, n_nodes = grid, grid.tree.n_nodes
        marginals = np.zeros((n_nodes + 1, grid.n_columns, 4))
        marginals[:-1] = ProductOfTrees(grid, factors, join_cpg=False, threads=1).pairs.sum(axis=2)
        marginals[..., 0] += marginals.sum(axis=2) == 0
        self._pairs = np.roll(marginals, 1, axis=1)[..., None] * marginals[:, :, None, :]
        self._entropies = np.zeros((n_nodes, grid.n_columns))
        self._hidden = np.flatnonzero((N_BASES[grid.allowed] > 1).any(axis=0)).tolist()[::-1]
        self._starts = [np.flatnonzero(kinds == FIRST) for kinds in grid.kinds.T]
        self._linked = np.ascontiguousarray(grid.kinds.T == LINKED)[..., None]
        self._update = _update_variables

    def expect(self, factors: Factors) -> tuple[float, Tables]:
        bound = -math.inf
        for _ in range(MOST_SWEEPS):
            for node in self._hidden:
                allowed = HAS_BASE[np.maximum(self._grid.allowed[:, node], 1)]
                potentials = self._potentials(node, factors.logs)
                self._update(potentials, allowed, self._pairs[node], self._entropies[node])
            counts = self._counts()
            last, bound = bound, float(self._entropies.sum()) + counts.dot(factors.logs)
            self.settled = bound - last <= _SETTLED_GAIN * self._grid.n_columns
            if self.settled:
                break
        return bound, counts

    def site_terms(self, factors: Factors) -> Floats:
        self.expect(factors)
        terms = self._entropies.sum(axis=0)
        for node in range(self._grid.tree.n_nodes):
            terms += np.einsum("jcd,jcd->j", self._from_parent(node, factors.logs), self._pairs[node])
        return self._grid.at_sites(terms)

    def _potentials(self, node: int, logs: Tables) -> Floats:
        """(columns, c, d): the expected logarithms of all the factors that the node's chain is part of."""
        potentials = self._from_parent(node, logs)
        for child in self._grid.tree.children[node]:
            starts = self._starts[child]
            potentials += (self._where_linked(child, child) @ logs.linked[child].reshape(16, 16).T).reshape(
                -1, 4, 4
            )
            potentials[starts] += (self._pairs[child, starts].sum(axis=1) @ logs.first[child].T)[:, None]
        return potentials

    def _from_parent(self, node: int, logs: Tables) -> Floats:
        parent, starts = self._grid.parents[node], self._starts[node]
        potentials = (self._where_linked(parent, node) @ logs.linked[node].reshape(16, 16)).reshape(-1, 4, 4)
        potentials[starts] = (self._pairs[parent, starts].sum(axis=1) @ logs.first[node])[:, None]
        return np.asarray(potentials)

    def _counts(self) -> Tables:
        linked, first = [], []
        for node, (parent, starts) in enumerate(zip(self._grid.parents, self._starts, strict=True)):
            linked.append(self._where_linked(parent, node).T @ self._pairs[node].reshape(-1, 16))
            first.append(self._pairs[parent, starts].sum(axis=1).T @ self._pairs[node, starts].sum(axis=1))
        return Tables(np.reshape(linked, (-1, 4, 4, 4, 4)), np.array(first))

    def _where_linked(self, row: int, node: int) -> Floats:
        """(columns, 16): the pairs of `row`, or zero where `node` has no linked factor."""
        return np.asarray(self._pairs[row].reshape(-1, 16) * self._linked[node])


class ProductOfChains(MeanField):
    """It starts where the mean field settles, so its bound is never the lower of the two."""

    def __init__(self, grid: Grid, factors: Factors) -> None:
        super().__init__(grid, factors)
        self.expect(factors)
        self._update = _update_chain


@core.kernel
def _update_variables(potentials: Floats, allowed: Floats, pairs: Floats, entropies: Floats) -> None:
    """Give each variable of a chain in turn its best distribution. The first and last stay in state 0."""
    left, here = np.zeros(4), np.empty(4)
    left[0] = 1.0
    for j in range(1, len(pairs) - 1):
        top, total, entropy = -np.inf, 0.0, 0.0
        for d in range(4):
            here[d] = 0.0 if allowed[j, d] else -np.inf
            for other in range(4):
                right = pairs[j + 1, 0, other] + pairs[j + 1, 1, other]
                right += pairs[j + 1, 2, other] + pairs[j + 1, 3, other]
                here[d] += left[other] * potentials[j, other, d] + right * potentials[j + 1, d, other]
            top = max(top, here[d])
        for d in range(4):
            weight = math.exp(here[d] - top)
            entropy -= weight * (here[d] - top) if weight else 0.0
            here[d] = weight
            total += weight
        entropies[j] = entropy / total + math.log(total)
        for c in range(4):
            for d in range(4):
                pairs[j, c, d] = left[c] * here[d] / total
        for d in range(4):
            left[d] = here[d] / total


@core.kernel
def _update_chain(potentials: Floats, allowed: Floats, pairs: Floats, entropies: Floats) -> None:
    """The forward–backward algorithm, in logarithms. The entropy is that of each base given the one before."""
    later, earlier = np.zeros(4), np.empty(4)
    conditional_entropies = np.empty((len(pairs), 4))
    for j in range(len(pairs) - 1, 0, -1):
        for c in range(4):
            top, total, entropy = -np.inf, 0.0, 0.0
            for d in range(4):
                top = max(top, potentials[j, c, d] + later[d]) if allowed[j, d] else top
            for d in range(4):
                exponent = potentials[j, c, d] + later[d] - top
                pairs[j, c, d] = math.exp(exponent) if allowed[j, d] else 0.0
                total += pairs[j, c, d]
                entropy -= pairs[j, c, d] * exponent
            for d in range(4):
                pairs[j, c, d] /= total
            earlier[c] = top + math.log(total)
            conditional_entropies[j, c] = entropy / total + math.log(total)
        for c in range(4):
            later[c] = earlier[c] - earlier[0]
    for j in range(1, len(pairs)):
        entropies[j] = 0.0
        for c in range(4):
            marginal = pairs[j - 1, 0, c] + pairs[j - 1, 1, c] + pairs[j - 1, 2, c] + pairs[j - 1, 3, c]
            entropies[j] += marginal * conditional_entropies[j, c]
            for d in range(4):
                pairs[j, c, d] *= marginal
