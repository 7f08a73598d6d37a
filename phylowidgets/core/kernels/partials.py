"""Conditional likelihoods on directed branches, computed when they are needed and kept while there is room.

The partial of an end is the likelihood of the subtree on that end's side, given the state at its node. For each piece,
block of patterns and class it has a row for each state, then one for the binary exponent that was taken out.

A node's partial lies in a slot. With fewer slots than nodes, the one that is quickest to compute again gives way.
"""

from .jit import inline, subroutine
from .operands import FIRST, SECOND, carry_by_lane, first_row, is_blank, message, operand, scale_of
from .simd import exponentials, item, load, maximum, store
from .state import HOLDER, PINNED, READY, SLOT, WORTH, Piece, State, behind, length_at, node_of, piece_at
from .states import rescale, store_four


@inline
def set_growth(s: State, piece: Piece, length: float) -> int:
    """Put expm1(λrt) and its two derivatives into the thirds of `growth`. Returns where the part's begin."""
    lanes, third = s.decays.shape[1], len(s.decays)
    for row in range(piece.decay_row, piece.decay_row + (piece.n_classes * piece.width + lanes - 1) // lanes):
        decay = load(s.decays, row)
        whole, change = exponentials(decay * length)
        store(s.growth, row, change)
        store(s.growth, third + row, decay * whole)
        store(s.growth, 2 * third + row, decay * decay * whole)
    return int(piece.decay_row * lanes)


@subroutine
def transitions(s: State, length: int, which: int) -> int:
    """The row where P(length) begins in `matrices`. Each of two operands has its own cache, so both stay in place."""
    size, n_sets = len(s.matrix_lengths) // 2, s.lengths.shape[1]
    key = 0.0
    for each in range(n_sets):
        key += length_at(s, length, each) / n_sets
    entry = which * size + int(key * 1e15) % size
    known, last_part = True, -1
    for each in range(n_sets):
        known &= s.matrix_lengths[entry, each] == length_at(s, length, each)
        s.matrix_lengths[entry, each] = length_at(s, length, each)
    for index in range(0 if known else len(s.pieces)):
        piece = piece_at(s, index)
        if piece.part == last_part or piece.profile_row >= 0:
            continue
        k, growth = piece.width, set_growth(s, piece, length_at(s, length, piece.length_set))
        n_rows, out, last_part = (
            k * k // s.terms.shape[1],
            entry * s.matrix_rows + piece.matrix_row,
            piece.part,
        )
        for category in range(piece.n_classes):
            terms = item(s.classes, 2 * (piece.first_class + category) + 1)
            for row in range(n_rows):
                value = load(s.terms, terms + row)  # The first term, of the eigenvalue 0, holds I.
                for mode in range(1, k):
                    value += load(s.terms, terms + mode * n_rows + row) * item(s.growth, growth + mode)
                store(s.matrices, out + row, maximum(value, s.lowest_probability))
            out += n_rows
            growth += k
    return entry * s.matrix_rows


@subroutine
def prune_places(s: State, target: int, a: int, length_a: int, b: int, length_b: int, wanted_by: int) -> None:
    """The pruning step, from two places to a third. It leaves out the blocks in which `wanted_by` is blank."""
    rows = s.partials
    entry_a, entry_b = transitions(s, length_a, FIRST), transitions(s, length_b, SECOND)
    for index in range(len(s.pieces)):
        piece = piece_at(s, index)
        k = piece.width
        for block in range(piece.n_blocks):
            at = piece.first_block + block
            s.blank[target, at] = is_blank(s, a, at) & is_blank(s, b, at) | is_blank(s, wanted_by, at)
            if is_blank(s, target, at):
                continue
            first, second = operand(s, piece, a, block, FIRST), operand(s, piece, b, block, SECOND)
            out = first_row(s, piece, target, block)
            for category in range(piece.n_classes):
                carry_by_lane(s, piece, block, category, first, length_a)
                carry_by_lane(s, piece, block, category, second, length_b)
                for state in range(0, k, 4):
                    x = message(s, piece, entry_a, category, state, first)
                    y = message(s, piece, entry_b, category, state, second)
                    store_four(rows, out + state, (x[0] * y[0], x[1] * y[1], x[2] * y[2], x[3] * y[3]))
                below = scale_of(s, piece, first, category) + scale_of(s, piece, second, category)
                store(rows, out + k, rescale(rows, out, k) + below)
                out += k + 1


@inline
def place_of(s: State, end: int) -> int:
    """Where the partial of a tip or a ready end lies, or a spare one."""
    if end < s.n_tips:
        return end
    if end >= len(s.opposite):
        return s.n_tips + len(s.slots) - 1 + end - len(s.opposite)
    return s.n_tips + item(s.nodes, 3 * node_of(s, end) + SLOT)  # type: ignore[no-any-return]


@inline
def _is_ready(s: State, end: int) -> bool:
    return not s.n_tips <= end < len(s.opposite) or item(s.nodes, 3 * node_of(s, end) + READY) > 0


@inline
def _pin(s: State, end: int, pinned: int) -> None:
    """Keep a ready partial in its slot, or let it go again."""
    if s.n_tips <= end < len(s.opposite):
        s.nodes[node_of(s, end), PINNED] = pinned
        s.slots[s.nodes[node_of(s, end), SLOT], WORTH] = s.slots[len(s.slots) - 1, WORTH] + s.sizes[end]


@subroutine
def _take_slot(s: State, node: int) -> None:
    """That of the least worth. Each use sets it to the last loser's plus the subtree's size (Young's GreedyDual)."""
    slot, least = 0, 1 << 62
    for other in range(len(s.slots) - 1):
        holder = item(s.slots, 2 * other + HOLDER)
        worth = item(s.slots, 2 * other + WORTH) * item(s.nodes, 3 * holder + READY)
        if worth < least and not item(s.nodes, 3 * holder + PINNED):
            slot, least = other, worth
    loser = s.slots[slot, HOLDER]
    s.nodes[loser, SLOT], s.nodes[loser, READY], s.nodes[node, SLOT], s.slots[slot, HOLDER] = (
        -1,
        0,
        slot,
        node,
    )
    s.slots[len(s.slots) - 1, WORTH] = max(s.slots[len(s.slots) - 1, WORTH], least)


@subroutine
def hold(s: State, first: int, second: int) -> tuple[int, int]:
    """The places of two partials, of fresh ends or spare, which are computed if need be.

    The larger of two subtrees comes first, so that no more than log₂ of the taxa wait in their slots.
    """
    for wanted in (first, second):
        s.waiting[0], size = wanted, 0 if _is_ready(s, wanted) else 1
        while size > 0:
            end = item(s.waiting, size - 1)
            a, b = behind(s, end)
            larger = a if item(s.sizes, a) >= item(s.sizes, b) else b
            s.waiting[size] = a + b - larger if _is_ready(s, larger) else larger
            if _is_ready(s, larger):
                _pin(s, larger, 1)
            if not _is_ready(s, s.waiting[size]):
                size += 1
                continue
            _pin(s, a + b - larger, 1)
            if s.nodes[node_of(s, end), SLOT] < 0:
                _take_slot(s, node_of(s, end))
            prune_places(s, place_of(s, end), place_of(s, a), a, place_of(s, b), b, len(s.blank) - 1)
            s.nodes[node_of(s, end), READY], size = 1, size - 1
            for done in (a, b):
                _pin(s, done, 0)
        _pin(s, wanted, 1)
    for wanted in (first, second):
        _pin(s, wanted, 0)
    return place_of(s, first), place_of(s, second)


@inline
def combine(s: State, spare: int, a: int, length_a: int, b: int, length_b: int) -> None:
    """Put into a spare partial that of a node with two subtrees at the given distances."""
    place_a, place_b = hold(s, a, b)
    prune_places(s, place_of(s, spare), place_a, length_a, place_b, length_b, len(s.blank) - 1)
