"""Loopy belief propagation (Pearl 1988), with the Bethe free energy in place of the log-likelihood."""

import math

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors, Tables
from .grid import HAS_BASE, Grid, by_kind, counts_from_kinds
from .posterior import MOST_SWEEPS, SETTLED, Posterior

_UNDAMPED_SWEEPS = 20
_TINY = 1e-60  # The least belief in an allowed base: a product of four of them must not underflow.


class LoopyBeliefs(Posterior):
    """Keeps a belief for each variable, and a message from each factor to each of its four variables.

    A pruned variable is held in state 0, and so is the root's stand-in parent, which is the last node.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._beliefs = HAS_BASE[np.maximum(np.pad(grid.allowed, ((0, 0), (0, 1))), 1)]
        self._beliefs /= self._beliefs.sum(axis=2, keepdims=True)
        self._messages = np.ones((*grid.allowed.shape, 4, 4))

    def expect(self, factors: Factors) -> tuple[float, Tables]:
        terms, counts = self._propagate(factors)
        return float(terms.sum()), counts

    def site_terms(self, factors: Factors) -> Floats:
        return self._grid.at_sites(self._propagate(factors)[0])

    def _propagate(self, factors: Factors) -> tuple[Floats, Tables]:
        grid, tables = self._grid, by_kind(factors.probabilities, 1.0)
        state = (grid.parents, grid.kinds, tables, self._beliefs, self._messages)
        changes, terms, counts = np.ones(grid.n_columns), np.zeros(grid.n_columns), np.zeros_like(tables)
        changes[[0, -1]] = 0.0
        for sweep in range(MOST_SWEEPS):
            # Damping ends the cycles that a few sites fall into.
            _visit_factors(*state, changes, 1.0 if sweep < _UNDAMPED_SWEEPS else 0.5, terms, counts)
            self.settled = bool(changes.max() <= SETTLED)
            if self.settled:
                break
        _visit_factors(*state, changes, 0.0, terms, counts)
        # The variables' part of the free energy: a belief is the product of its messages over some Z.
        likeliest = self._beliefs.argmax(axis=2)
        terms -= np.log(self._beliefs.max(axis=2)).sum(axis=1)
        for node, parent in enumerate(grid.parents):
            for slot, (owner, back) in enumerate([(parent, 1), (parent, 0), (node, 1), (node, 0)]):
                columns = np.flatnonzero(grid.kinds[:, node])
                base = likeliest[columns - back, owner]
                terms[columns] += np.log(self._messages[columns, node, slot, base])
        return terms, counts_from_kinds(counts)


@core.kernel
def _visit_factors(
    parents: Ints,
    kinds: Ints,
    tables: Floats,
    beliefs: Floats,
    messages: Floats,
    changes: Floats,
    step: float,
    terms: Floats,
    counts: Floats,
) -> None:
    """Move the messages by `step` toward their new values, up and down each site's tree where any changed.

    With a step of 0, add each factor's ln Z to `terms` and its belief to `counts` instead.
    """
    n_nodes = len(parents)
    incoming, outgoing = np.empty((4, 4)), np.empty((4, 4))  # For a, b, c and d.
    for j in range(1, len(kinds) - 1):
        quiet = max(changes[j - 1], changes[j], changes[j + 1]) <= SETTLED
        changes[j] = 0.0
        if step and quiet:
            continue
        for visit in range(2 * n_nodes - 1 if step else n_nodes):
            node = min(visit, 2 * n_nodes - 2 - visit)
            kind = kinds[j, node]
            if kind == 0:
                continue
            for slot in range(4):
                column, owner = j - 1 + slot % 2, parents[node] if slot < 2 else node
                for base in range(4):
                    incoming[slot, base] = beliefs[column, owner, base] / messages[j, node, slot, base]
                    outgoing[slot, base] = 0.0
            total = 0.0
            for c in range(4):
                for d in range(4):
                    child = incoming[2, c] * incoming[3, d]
                    if child == 0:
                        continue
                    from_parent = 0.0
                    for a in range(4):
                        for b in range(4):
                            entry = tables[node, kind, a, b, c, d]
                            from_parent += entry * incoming[0, a] * incoming[1, b]
                            outgoing[0, a] += entry * child * incoming[1, b]
                            outgoing[1, b] += entry * child * incoming[0, a]
                    outgoing[2, c] += from_parent * incoming[3, d]
                    outgoing[3, d] += from_parent * incoming[2, c]
                    total += from_parent * child
            if step == 0:
                terms[j] += math.log(total)
                for a in range(4):
                    for b in range(4):
                        for c in range(4):
                            weight = incoming[0, a] * incoming[1, b] * incoming[2, c] / total
                            for d in range(4):
                                entry = tables[node, kind, a, b, c, d]
                                counts[node, kind, a, b, c, d] += weight * incoming[3, d] * entry
                continue
            for slot in range(4):
                column, owner = j - 1 + slot % 2, parents[node] if slot < 2 else node
                scale = 0.0
                for base in range(4):
                    if incoming[slot, base] > 0:
                        # Scaled by the total, a new message leaves the belief's sum at 1, as the old one does.
                        message = (1 - step) * messages[j, node, slot, base] + step * outgoing[
                            slot, base
                        ] / total
                        message = max(message, _TINY / incoming[slot, base])
                        messages[j, node, slot, base] = message
                        scale += message * incoming[slot, base]
                for base in range(4):
                    belief = incoming[slot, base] * messages[j, node, slot, base] / scale
                    changes[j] = max(changes[j], abs(belief - beliefs[column, owner, base]))
                    beliefs[column, owner, base] = belief
