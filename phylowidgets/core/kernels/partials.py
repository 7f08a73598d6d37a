"""Conditional likelihoods on directed branches, kept up to date as a tree changes.

The tree is a `Topology`: every branch has two ends. The partial of an end is the likelihood of the subtree
on that end's side, given the state at its node. For each part, block of patterns and class it has a row for
each state, then one for the binary exponent that was taken out. Tips have one set for all classes.

A node holds the partial of one of its three ends at a time: the one that faces where the work is.
"""

from typing import cast

import numpy as np

from .jit import bare_kernel, inline, subroutine
from .profiles import VECTORS, carry
from .reference import by_reference
from .simd import Vector, exponentials, item, load, maximum, store
from .state import Part, State, copy_length, length_at, part_at, rows_of
from .states import load_four, project, rescale, store_four

FIRST, SECOND = cast(
    "tuple[int, int]", np.arange(2)
)  # Operands. For plain numbers, numba would compile each callee twice.


@inline
def set_growth(s: State, part: Part, length: float) -> int:
    """Put expm1(λrt) and its two derivatives into the thirds of `growth`. Returns where the part's begin."""
    lanes, third = s.decays.shape[1], len(s.decays)
    for row in range(part.decay_row, part.decay_row + (part.n_classes * part.width + lanes - 1) // lanes):
        decay = load(s.decays, row)
        whole, change = exponentials(decay * length)
        store(s.growth, row, change)
        store(s.growth, third + row, decay * whole)
        store(s.growth, 2 * third + row, decay * decay * whole)
    return int(part.decay_row * lanes)


@subroutine
def transitions(s: State, length: int, operand: int) -> int:
    """The row where P(length) begins in `matrices`. Each of two operands has its own cache, so both stay in place."""
    size, n_sets = len(s.matrix_lengths) // 2, s.lengths.shape[1]
    key = 0.0
    for each in range(n_sets):
        key += length_at(s, length, each) / n_sets
    entry = operand * size + int(key * 1e15) % size
    known = True
    for each in range(n_sets):
        known &= s.matrix_lengths[entry, each] == length_at(s, length, each)
        s.matrix_lengths[entry, each] = length_at(s, length, each)
    for index in range(0 if known else len(s.parts)):
        part = part_at(s, index)
        k, growth = part.width, set_growth(s, part, length_at(s, length, part.length_set))
        n_rows, out = k * k // s.terms.shape[1], entry * s.matrix_rows + part.matrix_row
        for category in range(part.n_classes if part.profile_row < 0 else 0):
            terms = item(s.classes, 2 * (part.first_class + category) + 1)
            for row in range(n_rows):
                value = load(s.terms, terms + row)  # The first term, of the eigenvalue 0, holds I.
                for mode in range(1, k):
                    value += load(s.terms, terms + mode * n_rows + row) * item(s.growth, growth + mode)
                store(s.matrices, out + row, maximum(value, s.lowest_probability))
            out += n_rows
            growth += k
    return entry * s.matrix_rows


@inline
def corner_of(s: State, part: Part, entry_row: int) -> int:
    """Where a part's first matrix begins among the numbers of `matrices`."""
    return int((entry_row + part.matrix_row) * s.matrices.shape[1])


@inline
def profile_of(part: Part, block: int) -> int:
    """Where a block begins in `profiles`."""
    return part.profile_row + block * (VECTORS + part.width) * part.width


@inline
def carry_by_lane(
    s: State, part: Part, block: int, category: int, at: int, length: int, operand: int
) -> None:
    """In a part with profiles, this comes before `message`."""
    k, time = part.width, length_at(s, length, part.length_set) * s.class_rates[part.first_class + category]
    carry(
        s.profiles,
        profile_of(part, block),
        k,
        time,
        s.lowest_probability,
        s.partials,
        at,
        s.carried,
        operand * k,
    )


@inline
def message(s: State, part: Part, matrix: int, state: int, at: int, operand: int) -> tuple[Vector, ...]:
    """Four states of P times a partial."""
    if part.profile_row >= 0:
        return load_four(s.carried, operand * part.width + state)
    return project(s.matrices, matrix + state * part.width, part.width, 1, s.partials, at, part.width)


@subroutine
def combine(s: State, target: int, a: int, length_a: int, b: int, length_b: int) -> None:
    """The pruning step: the partial at a node from two subtrees at the given distances."""
    rows = s.partials
    entry_a, entry_b = transitions(s, length_a, FIRST), transitions(s, length_b, SECOND)
    for index in range(len(s.parts)):
        part = part_at(s, index)
        k, matrix_a, matrix_b = part.width, corner_of(s, part, entry_a), corner_of(s, part, entry_b)
        first_a, block_a, category_a = rows_of(s, part, a)
        first_b, block_b, category_b = rows_of(s, part, b)
        out = rows_of(s, part, target)[0]
        for block in range(part.n_blocks):
            for category in range(part.n_classes):
                at_a = first_a + block * block_a + category * category_a
                at_b = first_b + block * block_b + category * category_b
                if part.profile_row >= 0:
                    carry_by_lane(s, part, block, category, at_a, length_a, FIRST)
                    carry_by_lane(s, part, block, category, at_b, length_b, SECOND)
                for state in range(0, k, 4):
                    x = message(s, part, matrix_a + category * k * k, state, at_a, FIRST)
                    y = message(s, part, matrix_b + category * k * k, state, at_b, SECOND)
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
            for other in (s.turn[end], s.turn[s.turn[end]]):
                if s.fresh[other]:  # Its place is taken.
                    s.fresh[other] = 0
                    _outdate_beyond(s, s.opposite[other], size)
            combine(s, end, a, a, b, b)
            s.taxon_sums[end] = s.taxon_sums[a] + s.taxon_sums[b]
            s.fresh[end] = 1
            size -= 1
        else:
            s.stack[size] = b if s.fresh[a] else a
            size += 1


@subroutine
def outdate(s: State, end: int) -> None:
    """Mark the partials on an end's side that depend on its branch."""
    s.seen[end, 0] = s.opposite[end]
    for each in range(s.lengths.shape[1]):
        s.seen[end, 1 + each] = length_at(s, end, each)
    _outdate_beyond(s, end, FIRST)


@subroutine
def _outdate_beyond(s: State, end: int, bottom: int) -> None:
    """The stack is in use below `bottom`."""
    s.stack[bottom], size = end, bottom + 1
    while size > bottom:
        size -= 1
        end = s.stack[size]
        if end >= s.n_tips:
            for _ in range(2):
                end = s.turn[end]
                if s.fresh[end]:
                    s.fresh[end] = 0
                    s.stack[size] = s.opposite[end]
                    size += 1


@subroutine
def connect(s: State, a: int, b: int, length: int) -> None:
    s.opposite[a], s.opposite[b] = b, a
    copy_length(s, a, length)
    copy_length(s, b, length)
    outdate(s, a)
    outdate(s, b)


@bare_kernel
def notice_changes(given: State) -> None:
    """Outdate whatever the edits made to the topology from Python have touched."""
    s = by_reference(given)
    for end in range(len(s.opposite)):
        changed = s.seen[end, 0] != s.opposite[end]
        for each in range(s.lengths.shape[1]):
            changed |= s.seen[end, 1 + each] != length_at(s, end, each)
        if changed:
            outdate(s, end)
