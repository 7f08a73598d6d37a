"""Exact inference: forward–backward on the joint state of all the hidden nodes of a site.

The transition matrix between two sites is never formed. One factor is applied at a time, children before
parents, to a table with an axis for each node. A node's axis holds its base at the old site, then both bases
while its children need them, then only the new one.
"""

import math

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors, Tables
from .grid import BASES, N_BASES, Grid, by_kind, counts_from_kinds
from .posterior import Posterior

_MOST_WORK = 1e10  # Multiplications in one forward pass.
_WORK_PER_CALL = 5e7  # An interrupt waits for the kernel.
_MEND = "Use approximation='trees', which gives a lower bound, or fewer taxa or sites."


class TooLarge(pw.PhyloError):
    """Exact inference would take too long."""


class ForwardBackward(Posterior):
    """Keeps each column's forward probabilities, end to end in one array."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._order = grid, _postorder(grid.tree)
        states, work, tape = _sizes(grid, self._order)
        core.require_memory(8 * (states.sum() + 2 * tape), "Exact inference", _MEND)
        self._offsets = np.append(0, states.cumsum()).round().astype(np.int64)
        self._forward, self._tapes = np.ones(self._offsets[-1]), np.zeros((2, round(tape) + 1))
        self._chunks = np.array_split(np.arange(1, grid.n_columns), 1 + int(work / _WORK_PER_CALL))

    def expect(self, factors: Factors) -> tuple[float, Tables]:
        value = float(self.site_terms(factors).sum())
        return value, counts_from_kinds(self._pass(factors, backward=True)[1])

    def site_terms(self, factors: Factors) -> Floats:
        """The log-probability of each site given those before it."""
        return self._grid.at_sites(self._pass(factors, backward=False)[0])

    def _pass(self, factors: Factors, *, backward: bool) -> tuple[Floats, Floats]:
        grid, tables = self._grid, by_kind(factors.probabilities, 1.0)
        terms, counts = np.zeros(grid.n_columns), np.zeros_like(tables)
        given = (grid.parents, self._order, grid.allowed, grid.kinds, tables, self._offsets)
        tape, slopes = self._tapes
        slopes[0] = 1.0
        for columns in [chunk[::-1].copy() for chunk in self._chunks[::-1]] if backward else self._chunks:
            _cross_columns(*given, columns, backward, self._forward, tape, slopes, terms, counts)
        return terms, counts


def _postorder(tree: pw.Tree) -> Ints:
    """Larger clades first: then few nodes hold two bases at once."""
    sizes, order, stack = np.diff(tree.tip_ranges).ravel(), [], [tree.root]
    while stack:
        order.append(stack.pop())
        stack += sorted(tree.children[order[-1]], key=lambda child: -sizes[child])
    return np.array(order[::-1])


def _sizes(grid: Grid, order: Ints) -> tuple[Floats, float, float]:
    """Each column's joint states, the work of a pass, and the room for one column's tables; or a refusal."""
    bits = np.log2(N_BASES)
    size = sum((bits[row] for row in grid.allowed.T), np.zeros(grid.n_columns))
    if size.max() > 60:
        raise _too_large(grid, size.max(), "more memory than any computer has")
    states, size = 2**size, np.roll(size, 1)
    work, tape, opened = 0.0, 2**size, {grid.tree.n_nodes}
    for node in order.tolist():
        for owner in {node, int(grid.parents[node])} - opened:
            size = size + bits[grid.allowed[:, owner]]
            opened.add(owner)
        work += float((2**size).sum())
        size = size - np.roll(bits[grid.allowed[:, node]], 1)
        tape += 2**size
    if work > _MOST_WORK:
        memory = 8 * (states.sum() + 2 * tape.max()) / 1e9
        needs = f"{memory:.3g} GB of memory and {work:.1e} multiplications a pass, where the limit is {_MOST_WORK:.0e}"
        raise _too_large(grid, math.log2(states.max()), needs)
    return states, work, float(tape.max())


def _too_large(grid: Grid, bits: float, needs: str) -> TooLarge:
    written = f" = {round(2**bits):,}" if bits < 60 else ""
    return TooLarge(
        f"Exact inference is too large for {grid.tree.n_tips} taxa and {len(grid.columns):,} sites: a site has up "
        f"to 4^{bits / 2:.4g}{written} hidden states, and it would need {needs}. {_MEND}"
    )


@core.kernel
def _cross_columns(
    parents: Ints,
    order: Ints,
    allowed: Ints,
    kinds: Ints,
    tables: Floats,
    offsets: Ints,
    columns: Ints,
    backward: bool,
    forward: Floats,
    tape: Floats,
    slopes: Floats,
    terms: Floats,
    counts: Floats,
) -> None:
    """Carry the forward probabilities into each column, keeping the table after each factor on `tape`.

    With `backward`, then play the tape in reverse. `slopes` mirrors it with the backward probabilities, and
    brings those of a column's last table at its start.
    """
    n_nodes = len(parents)
    widths, opened = np.ones(n_nodes + 1, np.int64), np.zeros(n_nodes + 1, np.int64)
    shapes, at = np.empty((n_nodes, 5), np.int64), np.zeros(n_nodes + 2, np.int64)
    totals = np.empty(n_nodes)
    for j in columns:
        at[1] = offsets[j] - offsets[j - 1]
        for i in range(at[1]):
            tape[i] = forward[offsets[j - 1] + i]
        for node in range(n_nodes):
            widths[node], opened[node] = N_BASES[allowed[j - 1, node]], 0
        for visit in range(2 * n_nodes if backward else n_nodes):
            returning, step = visit >= n_nodes, min(visit, 2 * n_nodes - 1 - visit)
            node = order[step]
            parent = parents[node]
            set_a, set_b = (allowed[j - 1, parent], allowed[j, parent]) if parent < n_nodes else (0, 0)
            set_c, set_d = allowed[j - 1, node], allowed[j, node]
            n_a, n_b, n_c, n_d = N_BASES[set_a], N_BASES[set_b], N_BASES[set_c], N_BASES[set_d]
            if not returning:
                # The axes are (x, a, b, y, c, d, z). The table lacks b or d until a factor brings it in.
                n_x = n_y = n_z = 1
                for other in range(n_nodes):
                    if other > parent:
                        n_x *= widths[other]
                    elif node < other < parent:
                        n_y *= widths[other]
                    elif other < node:
                        n_z *= widths[other]
                shapes[step, 0], shapes[step, 1], shapes[step, 2] = n_x, n_y, n_z
                shapes[step, 3], shapes[step, 4] = opened[parent], opened[node]
                widths[parent], widths[node], opened[parent] = n_a * n_b, n_d, 1
                at[step + 2] = at[step + 1] + n_x * n_a * n_b * n_y * n_d * n_z
                for i in range(at[step + 1], at[step + 2]):
                    tape[i] = 0.0
            else:
                if visit == n_nodes:
                    for i in range(at[step + 2] - at[step + 1] - 1, -1, -1):
                        slopes[at[step + 1] + i] = slopes[i]
                for i in range(at[step], at[step + 1]):
                    slopes[i] = 0.0
                for i in range(at[step + 1], at[step + 2]):
                    slopes[i] /= totals[step]
            n_x, n_y, n_z = shapes[step, 0], shapes[step, 1], shapes[step, 2]
            has_b, has_d = shapes[step, 3], shapes[step, 4]
            old_b, old_d = n_b if has_b else 1, n_d if has_d else 1
            for ab in range(n_a * n_b):
                a, b = ab // n_b, ab % n_b
                for c in range(n_c):
                    for d in range(n_d):
                        entry = (
                            node,
                            kinds[j, node],
                            BASES[set_a, a],
                            BASES[set_b, b],
                            BASES[set_c, c],
                            BASES[set_d, d],
                        )
                        weight, used = tables[entry], 0.0
                        for x in range(n_x):
                            for y in range(n_y):
                                old = ((x * n_a + a) * old_b + b * has_b) * n_y + y
                                old = at[step] + ((old * n_c + c) * old_d + d * has_d) * n_z
                                new = at[step + 1] + (((x * n_a * n_b + ab) * n_y + y) * n_d + d) * n_z
                                for z in range(n_z):
                                    if returning:
                                        slopes[old + z] += weight * slopes[new + z]
                                        used += tape[old + z] * slopes[new + z]
                                    else:
                                        tape[new + z] += weight * tape[old + z]
                        counts[entry] += weight * used
            if not returning:
                total = 0.0
                for i in range(at[step + 1], at[step + 2]):
                    total += tape[i]
                for i in range(at[step + 1], at[step + 2]):
                    tape[i] /= total
                totals[step] = total
                terms[j] += math.log(total)
        for i in range(offsets[j + 1] - offsets[j]):
            forward[offsets[j] + i] = tape[at[n_nodes] + i]
