"""The likelihood of a tree with a subtree put on one of its branches, no length being optimised."""

from .branch import chance_of, correction, relative, weighted_log
from .jit import subroutine
from .operands import (
    FIRST,
    SECOND,
    carry_by_lane,
    first_row,
    is_blank,
    message,
    operand,
    profile_of,
    scale_of,
)
from .partials import hold, place_of, transitions
from .simd import item, load, maximum, splat, store, total, widen
from .state import INVARIANT, INVARIANT_SCALE, State, eigen_of, piece_at
from .states import store_four
from .team import leave_sums, pooled_sums


@subroutine
def send(s: State, spare: int, subtree: int, length: int) -> bool:
    """Put into a spare partial π times a subtree's message along its branch: its part in any tree that it joins.

    Returns whether any block is blank. Those are the same wherever it joins, and can be left out of a comparison.
    """
    rows, target, source, entry = (
        s.partials,
        place_of(s, spare),
        hold(s, subtree, subtree)[0],
        transitions(s, length, FIRST),
    )
    for index in range(len(s.pieces)):
        piece, n_blank = piece_at(s, index), 0.0
        k = piece.width
        for block in range(piece.n_blocks):
            s.blank[target, piece.first_block + block] = blank = is_blank(
                s, source, piece.first_block + block
            )
            x, out, n_blank = (
                operand(s, piece, source, block, FIRST),
                first_row(s, piece, target, block),
                n_blank + blank,
            )
            for category in range(piece.n_classes):
                own, weight = (
                    eigen_of(s, piece, category),
                    item(s.class_weights, piece.first_class + category),
                )
                carry_by_lane(s, piece, block, category, x, length)
                for state in range(0, k, 4):
                    store_four(rows, out + state, message(s, piece, entry, category, state, x))
                for state in range(k):
                    frequency = (
                        load(s.profiles, profile_of(piece, block) + state)
                        if piece.profile_row >= 0
                        else splat(rows, item(s.eigen, own + state))
                    )
                    store(rows, out + state, load(rows, out + state) * (frequency * weight))
                store(rows, out + k, scale_of(s, piece, x, category))
                out += k + 1
        leave_sums(s, piece.number, n_blank, 0.0)
    return pooled_sums(s, 0, len(s.sums))[0] > 0


@subroutine
def score_insertion(s: State, sent: int, a: int, length_a: int, b: int, length_b: int, whole: bool) -> float:
    """With a sent subtree joined between two partials. Its blank blocks are left out, unless `whole`."""
    rows, source, (place_a, place_b) = s.partials, place_of(s, sent), hold(s, a, b)
    entry_a, entry_b = transitions(s, length_a, FIRST), transitions(s, length_b, SECOND)
    for index in range(len(s.pieces)):
        piece, result, constant = piece_at(s, index), widen(splat(rows, 0.0)), 0.0
        k = piece.width
        for block in range(piece.n_blocks):
            site = piece.first_block + block
            if is_blank(s, source, site) and not whole:
                continue
            first, second = (
                operand(s, piece, place_a, block, FIRST),
                operand(s, piece, place_b, block, SECOND),
            )
            likelihood, top = load(s.sites, 4 * site + INVARIANT), load(s.sites, 4 * site + INVARIANT_SCALE)
            at = first_row(s, piece, source, block)
            for category in range(piece.n_classes):
                share = splat(rows, 0.0)
                carry_by_lane(s, piece, block, category, first, length_a)
                carry_by_lane(s, piece, block, category, second, length_b)
                for state in range(0, k, 4):
                    x = message(s, piece, entry_a, category, state, first)
                    y = message(s, piece, entry_b, category, state, second)
                    own = at + state
                    share += x[0] * y[0] * load(rows, own) + x[1] * y[1] * load(rows, own + 1)
                    share += x[2] * y[2] * load(rows, own + 2) + x[3] * y[3] * load(rows, own + 3)
                scale = (
                    load(rows, at + k)
                    + scale_of(s, piece, first, category)
                    + scale_of(s, piece, second, category)
                )
                new_top = maximum(top, scale)
                likelihood = likelihood * relative(s, top, new_top) + share * relative(s, scale, new_top)
                top = new_top
                at += k + 1
            if block < piece.n_observed:
                result += weighted_log(s, site, likelihood, top)
            else:
                constant += chance_of(s, site, likelihood, top)
        leave_sums(s, piece.number, total(result) + correction(s, piece.part, constant), 0.0)
    return pooled_sums(s, 0, len(s.sums))[0]
