"""Conditional likelihoods on directed branches, kept up to date as a tree changes.

The tree is a `Topology`: every branch has two ends. The partial of an end is the likelihood of the subtree
on that end's side, given the state at its node. For each part, block of patterns and class it has a row for
each state, then one for the binary exponent that was taken out. Tips have one set for all classes.
"""

from .jit import bare_kernel, inline, subroutine
from .simd import exponentials, item, load, maximum, store
from .state import Part, State, copy_length, length_at, part_at, rows_of
from .states import project, rescale, store_four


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
        for category in range(part.n_classes):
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


@subroutine
def combine(s: State, target: int, a: int, length_a: int, b: int, length_b: int) -> None:
    """The pruning step: the partial at a node from two subtrees at the given distances."""
    rows, matrices = s.partials, s.matrices
    entry_a, entry_b = transitions(s, length_a, 0), transitions(s, length_b, 1)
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
            combine(s, end, a, a, b, b)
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


@subroutine
def connect(s: State, a: int, b: int, length: int) -> None:
    s.opposite[a], s.opposite[b] = b, a
    copy_length(s, a, length)
    copy_length(s, b, length)
    outdate(s, a)
    outdate(s, b)


@bare_kernel
def notice_changes(s: State) -> None:
    """Outdate whatever the edits made to the topology from Python have touched."""
    for end in range(len(s.opposite)):
        changed = s.seen[end, 0] != s.opposite[end]
        for each in range(s.lengths.shape[1]):
            changed |= s.seen[end, 1 + each] != length_at(s, end, each)
        if changed:
            outdate(s, end)
