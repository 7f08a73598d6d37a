"""Scores of rearranged trees, worked out on spare partials without touching the tree."""

import numpy as np

from ..arrays import Floats, Ints
from .branch import (
    SHORTEST,
    best_arm,
    best_length,
    chance_of,
    correction,
    optimise_branch,
    relative,
    table_log_likelihood,
    tabulate,
    tabulate_branch,
    weighted_log,
)
from .jit import bare_kernel, inline, subroutine
from .partials import (
    FIRST,
    SECOND,
    carry_by_lane,
    combine,
    connect,
    corner_of,
    message,
    profile_of,
    refresh,
    transitions,
)
from .reference import by_reference
from .simd import item, load, maximum, splat, store, total, widen
from .state import INVARIANT, INVARIANT_SCALE, State, copy_length, eigen_of, length_at, part_at, rows_of
from .states import store_four

_JOINED, _HALF, _TRIED, _BEST = 0, 1, 2, 5  # Spare lengths of an SPR. The last two are the first of three.


@subroutine
def _may_pass(sums: Ints, splits: Ints, converse: bool, moved: int, aside: int, onward: int) -> bool:
    """Whether the constraint lets one subtree pass a second, to join a third. Where it cannot, it can go no farther."""
    x, y, z = sums[moved], sums[aside], sums[onward]
    if converse:
        return bool(x + z != splits[0] and x + z != splits[1])
    # With no bound taxon in one of the four groups around a branch, the tree of the bound taxa stays the same.
    if x == 0 or y == 0 or z == 0 or x + y + z == splits[0] + splits[len(splits) - 1]:
        return True
    low, high = 0, len(splits) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if splits[middle] < y + z else (low, middle)
    return bool(splits[low] != y + z)


@bare_kernel
def score_interchanges(
    given: State, ends: Ints, margin: float, tolerance: float, gains: Floats, lengths: Floats
) -> None:
    """For each inner branch and each of its two NNIs: the gain, and the (5, sets) lengths of it and its four arms.

    The arms are optimised only if the branch alone brings the tree within `margin` of the present one. An NNI that
    the constraint forbids gains minus infinity.
    """
    s = by_reference(given)
    near, far, middle, present = len(s.opposite) + 1, len(s.opposite) + 2, len(s.opposite), 0.0
    ta, tb, tc, td = middle + 1, middle + 2, middle + 3, middle + 4
    for index in range(len(ends)):
        end, other = ends[index], s.opposite[ends[index]]
        arms = (
            s.opposite[s.turn[end]],
            s.opposite[s.turn[s.turn[end]]],
            s.opposite[s.turn[other]],
            s.opposite[s.turn[s.turn[other]]],
        )
        if index == 0:
            tabulate_branch(s, end)
            present = table_log_likelihood(s, end)
        for arm in arms:
            refresh(s, arm)
        for which in range(2):
            a, b, c, d = arms[0], arms[2 + which], arms[1], arms[3 - which]
            if not _may_pass(s.taxon_sums, s.bound_splits, s.converse, a, d, b):
                gains[index, which] = -np.inf
                continue
            for row, source in enumerate((end, a, b, c, d)):
                copy_length(s, middle + row, source)
            combine(s, near, a, ta, b, tb)
            combine(s, far, c, tc, d, td)
            tabulate(s, near, far)
            best_length(s, middle, tolerance)
            value = table_log_likelihood(s, middle)
            if value > present - margin:
                best_arm(s, a, ta, b, tb, far, middle, tolerance)
                best_arm(s, b, tb, a, ta, far, middle, tolerance)
                combine(s, near, a, ta, b, tb)
                best_arm(s, c, tc, d, td, near, middle, tolerance)
                best_arm(s, d, td, c, tc, near, middle, tolerance)
                best_arm(s, near, middle, c, tc, d, td, tolerance)
                value = table_log_likelihood(s, middle)
            gains[index, which] = value - present
            for row in range(5):
                for each in range(s.lengths.shape[1]):
                    lengths[index, which, row, each] = length_at(s, middle + row, each)


@inline
def _send(s: State, target: int, source: int, length: int) -> None:
    """π times the message of a subtree along its branch: its part in any tree that it is put into."""
    rows, entry = s.partials, transitions(s, length, FIRST)
    for index in range(len(s.parts)):
        part = part_at(s, index)
        k, matrix, out = part.width, corner_of(s, part, entry), rows_of(s, part, target)[0]
        first, block_step, category_step = rows_of(s, part, source)
        for block in range(part.n_blocks):
            for category in range(part.n_classes):
                at = first + block * block_step + category * category_step
                own, weight = eigen_of(s, part, category), item(s.class_weights, part.first_class + category)
                if part.profile_row >= 0:
                    carry_by_lane(s, part, block, category, at, length, FIRST)
                for state in range(0, k, 4):
                    store_four(
                        rows, out + state, message(s, part, matrix + category * k * k, state, at, FIRST)
                    )
                for state in range(k):
                    frequency = (
                        load(s.profiles, profile_of(part, block) + state)
                        if part.profile_row >= 0
                        else splat(rows, item(s.eigen, own + state))
                    )
                    store(rows, out + state, load(rows, out + state) * (frequency * weight))
                store(rows, out + k, load(rows, at + k))
                out += k + 1


@subroutine
def _score_insertion(s: State, sent: int, a: int, length_a: int, b: int, length_b: int) -> float:
    """The log-likelihood with a sent subtree joined between two partials, no length being optimised."""
    rows = s.partials
    entry_a, entry_b = transitions(s, length_a, FIRST), transitions(s, length_b, SECOND)
    result, corrections = widen(splat(rows, 0.0)), 0.0
    for index in range(len(s.parts)):
        part, constant = part_at(s, index), 0.0
        k, matrix_a, matrix_b = part.width, corner_of(s, part, entry_a), corner_of(s, part, entry_b)
        first_a, block_a, category_a = rows_of(s, part, a)
        first_b, block_b, category_b = rows_of(s, part, b)
        at = rows_of(s, part, sent)[0]
        for block in range(part.n_blocks):
            site_row = 4 * (part.first_block + block)
            likelihood, top = load(s.sites, site_row + INVARIANT), load(s.sites, site_row + INVARIANT_SCALE)
            for category in range(part.n_classes):
                at_a = first_a + block * block_a + category * category_a
                at_b = first_b + block * block_b + category * category_b
                share = splat(rows, 0.0)
                if part.profile_row >= 0:
                    carry_by_lane(s, part, block, category, at_a, length_a, FIRST)
                    carry_by_lane(s, part, block, category, at_b, length_b, SECOND)
                for state in range(0, k, 4):
                    x = message(s, part, matrix_a + category * k * k, state, at_a, FIRST)
                    y = message(s, part, matrix_b + category * k * k, state, at_b, SECOND)
                    share += x[0] * y[0] * load(rows, at + state) + x[1] * y[1] * load(rows, at + state + 1)
                    share += x[2] * y[2] * load(rows, at + state + 2) + x[3] * y[3] * load(
                        rows, at + state + 3
                    )
                scale = load(rows, at + k) + load(rows, at_a + k) + load(rows, at_b + k)
                new_top = maximum(top, scale)
                likelihood = likelihood * relative(s, top, new_top) + share * relative(s, scale, new_top)
                top = new_top
                at += k + 1
            if block < part.n_observed:
                result += weighted_log(s, part.first_block + block, likelihood, top)
            else:
                constant += chance_of(s, part.first_block + block, likelihood, top)
        corrections += correction(s, index, constant)
    return float(total(result)) + corrections


@inline
def _halve(s: State, target: int, source: int) -> None:
    for each in range(s.lengths.shape[1]):
        s.lengths[target, each] = max(length_at(s, source, each) / 2, SHORTEST)


@subroutine
def _carry(s: State, end: int, entry: int, depth: int, a: int, b: int) -> int:
    """The partial of `end` in the tree where a and b are joined directly; `entry` faces that joint."""
    target, sibling = len(s.opposite) + 3 + depth, s.opposite[s.turn[end if s.turn[entry] == end else entry]]
    if depth == 0:
        combine(s, target, a + b - entry, len(s.opposite) + _JOINED, sibling, sibling)
    else:
        combine(s, target, target - 1, entry, sibling, sibling)
    return target


@inline
def _mark_near(s: State, joint: int, steps: int, pending: Ints) -> None:
    """Mark the ends of the nodes within some steps of a node."""
    s.stack[0], s.stack[1], s.stack[2], s.stack[3], size = joint, steps, s.opposite[joint], steps - 1, 4
    while size > 0:
        size -= 2
        end, left = s.stack[size], s.stack[size + 1]
        if end >= s.n_tips and left >= 0:
            pending[end] = 1
            for _ in range(2):
                end = s.turn[end]
                pending[end] = 1
                s.stack[size], s.stack[size + 1] = s.opposite[end], left - 1
                size += 2


@bare_kernel
def regraft_subtrees(
    given: State,
    joints: Ints,
    pending: Ints,
    radius: int,
    cutoff: float,
    margin: float,
    tolerance: float,
    reach: int,
    work: int,
    entries: Ints,
    shortlist: Floats,
) -> tuple[int, int]:
    """Lazy SPR (Stamatakis et al. 2005): move the subtree opposite each pending joint, if that gains anything.

    Branches within `radius` are scored with no length optimised, and a direction is given up where the score
    falls `cutoff` below the present one. The best few within `margin` then get their three branches optimised.
    A move makes the joints within `reach` nodes pending. Returns how many joints were dealt with before about
    `work` branches were scored, and how many moves were made. `entries` and `shortlist` (n, 3) are scratch.
    """
    s = by_reference(given)
    spare, n_moves = len(s.opposite), 0
    sent, joined, half, kept = spare + 1, spare + _JOINED, spare + _HALF, spare + _BEST
    to_subtree, to_near, to_far = spare + _TRIED, spare + _TRIED + 1, spare + _TRIED + 2
    for index in range(len(joints)):
        joint = joints[index]
        if work <= 0:
            return index, n_moves
        if not pending[joint]:
            continue
        pending[joint] = 0
        subtree, a, b = s.opposite[joint], s.opposite[s.turn[joint]], s.opposite[s.turn[s.turn[joint]]]
        if a < s.n_tips and b < s.n_tips:
            continue
        for end in (subtree, a, b):
            refresh(s, end)
        for each in range(s.lengths.shape[1]):
            s.lengths[joined, each] = length_at(s, a, each) + length_at(s, b, each)
        _send(s, sent, subtree, joint)
        present = _score_insertion(s, sent, a, a, b, b)
        for place in range(len(shortlist)):
            shortlist[place, 0], shortlist[place, 1] = present - margin, -1

        # Depth first, so that the spare partial of each depth serves all that lies beyond it.
        size = depth = int(np.int64(0))  # Not a literal, for which numba would compile the callees again.
        for entry in (a, b):
            size = _push_onward(s, size, entry, depth, entries)
        while size > 0:
            size -= 2
            end, depth = s.stack[size], s.stack[size + 1]
            beyond, aside = (
                s.opposite[end],
                s.opposite[s.turn[end if s.turn[entries[end]] == end else entries[end]]],
            )
            if not _may_pass(s.taxon_sums, s.bound_splits, s.converse, subtree, aside, beyond):
                continue
            _halve(s, half, end)
            value = _score_insertion(s, sent, _carry(s, end, entries[end], depth, a, b), half, beyond, half)
            work -= 1
            if value > present - cutoff and depth + 1 < radius:
                size = _push_onward(s, size, beyond, depth + 1, entries)
            worst = 0
            for place in range(len(shortlist)):
                if shortlist[place, 0] < shortlist[worst, 0]:
                    worst = place
            if value > shortlist[worst, 0]:
                shortlist[worst, 0], shortlist[worst, 1], shortlist[worst, 2] = value, end, depth

        best, target = present + tolerance, -1
        for place in range(len(shortlist)):
            end, depth = int(shortlist[place, 1]), int(shortlist[place, 2])
            if end < 0:
                continue
            near = s.stack[depth] = end
            for step in range(depth, 0, -1):
                s.stack[step - 1] = s.opposite[entries[s.stack[step]]]
            for step in range(depth + 1):
                near = _carry(s, s.stack[step], entries[s.stack[step]], step, a, b)
            far = s.opposite[end]
            copy_length(s, to_subtree, joint)
            _halve(s, to_near, end)
            _halve(s, to_far, end)
            best_arm(s, subtree, to_subtree, near, to_near, far, to_far, tolerance)
            best_arm(s, far, to_far, near, to_near, subtree, to_subtree, tolerance)
            best_arm(s, near, to_near, far, to_far, subtree, to_subtree, tolerance)
            value = table_log_likelihood(s, to_near)
            work -= 5
            if value > best:
                best, target = value, end
                for row in range(3):
                    copy_length(s, kept + row, to_subtree + row)
        if target >= 0:
            far = s.opposite[target]
            connect(s, a, b, joined)
            connect(s, s.turn[joint], target, kept + 1)
            connect(s, s.turn[s.turn[joint]], far, kept + 2)
            connect(s, joint, subtree, kept)
            for end in (a, target, joint):
                optimise_branch(s, end, tolerance)
            for end in (a if a >= s.n_tips else b, joint):
                _mark_near(s, end, reach, pending)
            n_moves += 1
    return len(joints), n_moves


@inline
def _push_onward(s: State, size: int, entry: int, depth: int, entries: Ints) -> int:
    if entry < s.n_tips:
        return size
    for end in (s.turn[entry], s.turn[s.turn[entry]]):
        s.stack[size], s.stack[size + 1], entries[end] = end, depth, entry
        size += 2
    return size
