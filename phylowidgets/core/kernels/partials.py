"""Conditional likelihoods on directed branches, kept up to date as a tree changes.

The tree is a `Topology`: every branch has two ends. The partial of an end is the likelihood of the subtree
on that end's side, given the state at its node. For each block of patterns and each rate category it has a
row for each state, then one for the binary exponent that was taken out. Tips have one set for all categories.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, subroutine
from .simd import item, load, maximum, store
from .states import project, rescale, store_four


class State(NamedTuple):
    quads: tuple[int, ...]
    n_tips: int
    n_blocks: int
    n_categories: int
    lowest_exponent: float  # Below this, a category is negligible beside the greatest.
    lowest_probability: float  # Entries of P are raised to this, so that their products stay normal numbers.
    one_change: float  # The length of a branch with one expected change in the whole alignment.
    opposite: Ints  # (ends,): the other end of the branch, or −1
    turn: Ints  # (ends,): the next end at the same node
    lengths: Floats  # (ends,)
    seen: Floats  # (2, ends): `opposite` and `lengths` as the partials know them
    fresh: Ints  # (ends,): whether the partial is up to date. If one is not, none that depends on it is.
    stack: Ints
    partials: Floats  # (rows, lanes); after the ends come spare ones, for trees that are only being tried
    sites: Floats  # (4 blocks, lanes): each block's weights, invariant likelihoods, their scales, and results
    table: Floats  # (rows, lanes): one branch's likelihood in the eigenbasis
    eigen: Floats  # (states + 2, states): the eigenvalues, the frequencies, then the left eigenvectors
    terms: Floats  # (states, states, states) as vectors: P(t) = I + Σ_k terms[k] expm1(λ_k t)
    categories: Floats  # (2, categories): rates and weights
    matrices: Floats  # (2 × cache size, categories, states, states) as vectors
    matrix_lengths: Floats  # (2 × cache size,): the length that each cached P is for
    growth: Floats  # (categories, states, 3): scratch for expm1(λrt) and its two derivatives


@inline
def rows_of(s: State, end: int) -> tuple[int, int, int]:
    """The first row of a partial, and the steps from block to block and from category to category."""
    rows = 4 * len(s.quads) + 1
    if end < s.n_tips:
        return end * s.n_blocks * rows, rows, 0
    return (s.n_tips + (end - s.n_tips) * s.n_categories) * s.n_blocks * rows, s.n_categories * rows, rows


@subroutine
def transitions(s: State, length: float, operand: int) -> int:
    """Where P(length) begins in `matrices`. Each of two operands has its own cache, so both stay in place."""
    k, size = 4 * len(s.quads), len(s.matrix_lengths) // 2
    entry = operand * size + int(length * 1e15) % size
    if s.matrix_lengths[entry] != length:
        s.matrix_lengths[entry], n_rows = length, len(s.terms) // k
        for category in range(s.n_categories):
            for mode in range(1, k):
                s.growth[0, mode, 0] = math.expm1(s.eigen[0, mode] * s.categories[0, category] * length)
            for row in range(n_rows):
                value = load(s.terms, row)  # The first term, of the eigenvalue 0, holds I.
                for mode in range(1, k):
                    value += load(s.terms, mode * n_rows + row) * item(s.growth, 3 * mode)
                at = (entry * s.n_categories + category) * n_rows + row
                store(s.matrices, at, maximum(value, s.lowest_probability))
    return entry * s.n_categories * k * k


@subroutine
def combine(s: State, target: int, a: int, length_a: float, b: int, length_b: float) -> None:
    """The pruning step: the partial at a node from two subtrees at the given distances."""
    k, rows, matrices = 4 * len(s.quads), s.partials, s.matrices
    matrix_a, matrix_b = transitions(s, length_a, 0), transitions(s, length_b, 1)
    first_a, block_a, category_a = rows_of(s, a)
    first_b, block_b, category_b = rows_of(s, b)
    out = rows_of(s, target)[0]
    for block in range(s.n_blocks):
        for category in range(s.n_categories):
            at_a = first_a + block * block_a + category * category_a
            at_b = first_b + block * block_b + category * category_b
            for state in range(0, k, 4):
                corner = (category * k + state) * k
                x = project(matrices, matrix_a + corner, k, 1, rows, at_a, k)
                y = project(matrices, matrix_b + corner, k, 1, rows, at_b, k)
                store_four(rows, out + state, (x[0] * y[0], x[1] * y[1], x[2] * y[2], x[3] * y[3]))
            store(rows, out + k, rescale(rows, out, k) + load(rows, at_a + k) + load(rows, at_b + k))
            out += k + 1


@subroutine
def refresh(s: State, end: int) -> None:
    """Bring one partial up to date, and with it the stale ones that it depends on."""
    s.stack[0], size = end, 1 - s.fresh[end]
    while size > 0:
        end = s.stack[size - 1]
        a, b = s.opposite[s.turn[end]], s.opposite[s.turn[s.turn[end]]]
        if s.fresh[a] and s.fresh[b]:
            combine(s, end, a, s.lengths[a], b, s.lengths[b])
            s.fresh[end] = 1
            size -= 1
        else:
            s.stack[size] = b if s.fresh[a] else a
            size += 1


@subroutine
def outdate(s: State, end: int) -> None:
    """Mark the partials on an end's side that depend on its branch."""
    s.seen[0, end], s.seen[1, end] = s.opposite[end], s.lengths[end]
    s.stack[0], size = end, 1
    while size > 0:
        size -= 1
        end = s.stack[size]
        if end >= s.n_tips:
            for _ in range(2):
                end = s.turn[end]
                if s.fresh[end]:
                    s.fresh[end] = 0
                    s.stack[size] = s.opposite[end]
                    size += 1


@inline
def connect(s: State, a: int, b: int, length: float) -> None:
    s.opposite[a], s.opposite[b] = b, a
    s.lengths[a] = s.lengths[b] = length
    outdate(s, a)
    outdate(s, b)


@bare_kernel
def notice_changes(s: State) -> None:
    """Outdate whatever the edits made to the topology from Python have touched."""
    for end in range(len(s.opposite)):
        if s.seen[0, end] != s.opposite[end] or s.seen[1, end] != s.lengths[end]:
            outdate(s, end)
