"""Pruning in the eigenbasis and once for each repeat: for codons, amino acids and near-identical genomes.

A node has a row for each distinct column of the tips below it, which for a tip is each symbol that it has. A transition
matrix of 61 states costs as much to make as to use on 61 rows, so none is made for a node with few: P x is then
x + right · (expm1(λt) ∘ left · x). Either way a branch is a few matrix products, and BLAS does those.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, kernel
from .repeats import Repeats
from .simd import item

_TINY = 1e-300
_LIFT = 2.0**200  # A row whose greatest entry is below its inverse is multiplied by it.
LOG_LIFT = float(np.log(_LIFT))


class Eigensystems(NamedTuple):
    quads: tuple[int, ...]  # One entry for four states, whose loops are then unrolled; else none.
    values: Floats  # (matrices, states)
    right: Floats  # (matrices, states, states)
    left: Floats  # (matrices, states, states)
    masks: Floats  # (codes, states)
    rotated_masks: Floats  # (matrices, codes, states): left · mask


class Branches(NamedTuple):
    """One class of sites on the tree. Each array is (nodes,)."""

    matrix_of: Ints
    times: Floats
    group_of: Ints  # The branches of a group have their gradients in the matrix added up.


@kernel
def to_root(tree: Repeats, given: Eigensystems, branches: Branches, rows: Floats, lifts: Ints) -> None:
    """Fills in `rows`, (3, rows, states): each node's partials, those in the eigenbasis, and its message."""
    k, n_symbols = rows.shape[2], len(tree.symbols)
    partials, rotated, messages = rows[0], rows[1], rows[2]
    spare, growth, whole = np.empty((len(tree.of_pattern), k)), np.empty(k), np.empty((k, k))
    lifts[:] = 0
    for node in range(len(tree.parents) - 1):
        first, stop, matrix = tree.starts[node], tree.starts[node + 1], branches.matrix_of[node]
        for state in range(k):
            growth[state] = np.expm1(given.values[matrix, state] * branches.times[node])
        if _has_many_rows(tree, node, k):
            _transitions(given.right[matrix], growth, given.left[matrix], spare, whole)
            np.dot(partials[first:stop], whole.T, messages[first:stop])
        else:
            if first < n_symbols:
                for row in range(first, stop):
                    code = tree.symbols[row]
                    for state in range(k):
                        partials[row, state] = given.masks[code, state]
                        rotated[row, state] = given.rotated_masks[matrix, code, state]
            else:
                np.dot(partials[first:stop], given.left[matrix].T, rotated[first:stop])
            _scale_columns(rotated[first:stop], growth, spare)
            np.dot(spare[: stop - first], given.right[matrix].T, messages[first:stop])
            _add_and_clip(messages[first:stop].ravel(), partials[first:stop].ravel())

        _pass_up(given.quads, tree, node, messages, partials, lifts)


@inline
def _n_states(quads: tuple[int, ...], rows: Floats) -> int:
    return 4 * len(quads) if len(quads) else rows.shape[1]


@bare_kernel
def _pass_up(
    quads: tuple[int, ...], tree: Repeats, node: int, messages: Floats, partials: Floats, lifts: Ints
) -> None:
    """Multiply a node's messages into its parent's rows."""
    k, first, above = _n_states(quads, partials), tree.starts[node], tree.starts[tree.parents[node]]
    links, is_first = tree.link_starts[node] - above, tree.is_first_child[node]
    for row in range(above, tree.starts[tree.parents[node] + 1]):
        below = first + item(tree.links, links + row)
        target, message, large = partials[np.uint64(row)], messages[np.uint64(below)], 0
        lifts[np.uint64(row)] += item(lifts, below)
        for state in range(k):
            target[state] = message[state] if is_first else target[state] * message[state]
            large += target[state] > 1 / _LIFT
        while not large and not is_first:
            lifts[row], large = lifts[row] + 1, 1 if _is_zero(target) else 0
            for state in range(k):
                target[state] *= _LIFT
                large += target[state] > 1 / _LIFT


@inline
def _is_zero(row: Floats) -> bool:
    total = 0.0
    for state in range(len(row)):
        total += row[state]
    return not total > 0


@bare_kernel
def _pass_down(quads: tuple[int, ...], tree: Repeats, node: int, marginals: Floats, sums: Floats) -> None:
    """Add up the parent's marginals for each of a node's rows."""
    k, above = _n_states(quads, sums), tree.starts[tree.parents[node]]
    links = tree.link_starts[node] - above
    for row in range(above, tree.starts[tree.parents[node] + 1]):
        target, source = sums[np.uint64(item(tree.links, links + row))], marginals[np.uint64(row)]
        for state in range(k):
            target[state] += source[state]


@kernel
def to_tips(
    tree: Repeats,
    given: Eigensystems,
    branches: Branches,
    rows: Floats,
    in_times: Floats,
    in_matrices: Floats,
) -> None:
    """Adds the gradient in each branch's time, and that in each matrix in its eigenbasis.

    The root's partials must have been turned into its marginals: the expected number of sites in each state. Those of
    the other nodes follow. With r = the parent's marginal / the node's message, the gradient in P is r partialᵀ.
    """
    k, n_rows = rows.shape[2], len(tree.of_pattern)
    marginals, rotated, messages = rows[0], rows[1], rows[2]
    ratios, turned, spare = np.empty((n_rows, k)), np.empty((n_rows, k)), np.empty((n_rows, k))
    slopes, growth, whole = np.empty((k, k)), np.empty(k), np.empty((k, k))
    for node in range(len(tree.parents) - 2, -1, -1):
        first, stop, matrix = tree.starts[node], tree.starts[node + 1], branches.matrix_of[node]
        n, time, values = stop - first, branches.times[node], given.values[matrix]
        ratios[:n] = 0.0
        _pass_down(given.quads, tree, node, marginals, ratios)
        _divide(ratios[:n].ravel(), messages[first:stop].ravel())
        if _has_many_rows(tree, node, k):
            np.dot(ratios[:n].T, marginals[first:stop], slopes)
            np.dot(given.right[matrix].T, slopes, whole)
            np.dot(whole, given.left[matrix].T, slopes)
        else:
            np.dot(ratios[:n], given.right[matrix], turned[:n])
            np.dot(turned[:n].T, rotated[first:stop], slopes)
        for state in range(k):
            growth[state] = np.expm1(values[state] * time)
            in_times[node] += slopes[state, state] * values[state] * (growth[state] + 1)
        # Each term is weighted by (exp(λa t) − exp(λb t)) / (λa − λb), or by its limit where λa = λb.
        for a in range(k):
            value, own, limit = values[a], growth[a], time * (growth[a] + 1)
            target, source = in_matrices[branches.group_of[node], a], slopes[a]
            for b in range(k):
                gap = value - values[b]
                apart = (own - growth[b]) / gap
                target[b] += source[b] * (apart if abs(gap) > 1e-7 else limit)
        if _has_many_rows(tree, node, k):
            _transitions(given.right[matrix], growth, given.left[matrix], spare, whole)
            np.dot(ratios[:n], whole, turned[:n])
            _multiply(marginals[first:stop].ravel(), turned[:n].ravel())
        elif first >= len(tree.symbols):
            _scale_columns(turned[:n], growth, spare)
            np.dot(spare[:n], given.left[matrix], turned[:n])
            _add_and_clip(turned[:n].ravel(), ratios[:n].ravel())
            _multiply(marginals[first:stop].ravel(), turned[:n].ravel())


@kernel
def _has_many_rows(tree: Repeats, node: int, k: int) -> bool:
    """Whether a transition matrix saves more products than it takes to make."""
    return bool(tree.starts[node] >= len(tree.symbols) and tree.starts[node + 1] - tree.starts[node] > 2 * k)


@kernel
def _transitions(right: Floats, growth: Floats, left: Floats, spare: Floats, out: Floats) -> None:
    _scale_columns(right, growth, spare)
    np.dot(spare[: len(growth)], left, out)
    for a in range(len(growth)):
        out[a, a] += 1.0
        for b in range(len(growth)):
            out[a, b] = max(out[a, b], 0.0)


# Loops, since numba's expressions on arrays are slow to compile and allocate their results.
@kernel
def _scale_columns(rows: Floats, factors: Floats, out: Floats) -> None:
    for row in range(len(rows)):
        for state in range(len(factors)):
            out[row, state] = rows[row, state] * factors[state]


@kernel
def _add_and_clip(target: Floats, other: Floats) -> None:
    for at in range(len(target)):
        value = target[at] + other[at]
        target[at] = value if value > 0 else 0.0


@kernel
def _divide(target: Floats, other: Floats) -> None:
    for at in range(len(target)):
        target[at] /= other[at] + _TINY


@kernel
def _multiply(target: Floats, other: Floats) -> None:
    for at in range(len(target)):
        target[at] *= other[at]
