"""Scores of rearranged trees, worked out on spare partials without touching the tree."""

import numpy as np

from ..arrays import Floats, Ints
from .branch import (
    INVARIANT,
    INVARIANT_SCALE,
    SHORTEST,
    best_arm,
    best_length,
    optimise_branch,
    relative,
    table_log_likelihood,
    tabulate,
    tabulate_branch,
    weighted_log,
)
from .jit import bare_kernel, inline, subroutine
from .partials import State, combine, connect, refresh, rows_of, transitions
from .simd import item, load, maximum, splat, store, total, widen
from .states import project, store_four

MAX_RADIUS = 30
SPARE_PARTIALS = 3 + MAX_RADIUS  # One for `best_arm`, two for the moves, and one for each step of a path.


@bare_kernel
def score_interchanges(s: State, ends: Ints, margin: float, tolerance: float, results: Floats) -> None:
    """For each inner branch and each of its two NNIs: the gain, the branch's length, and those of its four arms.

    The arms are optimised only if the branch alone brings the tree within `margin` of the present one.
    """
    near, far, present = len(s.opposite) + 1, len(s.opposite) + 2, 0.0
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
            present = table_log_likelihood(s, s.lengths[end])
        for arm in arms:
            refresh(s, arm)
        for which in range(2):
            a, b, c, d = arms[0], arms[2 + which], arms[1], arms[3 - which]
            ta, tb, tc, td = s.lengths[a], s.lengths[b], s.lengths[c], s.lengths[d]
            combine(s, near, a, ta, b, tb)
            combine(s, far, c, tc, d, td)
            tabulate(s, near, far)
            middle = best_length(s, s.lengths[end], tolerance)
            value = table_log_likelihood(s, middle)
            if value > present - margin:
                ta = best_arm(s, a, ta, b, tb, far, middle, tolerance)
                tb = best_arm(s, b, tb, a, ta, far, middle, tolerance)
                combine(s, near, a, ta, b, tb)
                tc = best_arm(s, c, tc, d, td, near, middle, tolerance)
                td = best_arm(s, d, td, c, tc, near, middle, tolerance)
                middle = best_arm(s, near, middle, c, tc, d, td, tolerance)
                value = table_log_likelihood(s, middle)
            for column, number in enumerate((value - present, middle, ta, tb, tc, td)):
                results[index, which, column] = number


@inline
def _send(s: State, target: int, source: int, length: float) -> None:
    """π times the message of a subtree along its branch: its part in any tree that it is put into."""
    k, rows = 4 * len(s.quads), s.partials
    matrix, out = transitions(s, length, 0), rows_of(s, target)[0]
    first, block_step, category_step = rows_of(s, source)
    for block in range(s.n_blocks):
        for category in range(s.n_categories):
            at = first + block * block_step + category * category_step
            for state in range(0, k, 4):
                store_four(
                    rows,
                    out + state,
                    project(s.matrices, matrix + (category * k + state) * k, k, 1, rows, at, k),
                )
            for state in range(k):
                store(
                    rows,
                    out + state,
                    load(rows, out + state) * (item(s.eigen, k + state) * s.categories[1, category]),
                )
            store(rows, out + k, load(rows, at + k))
            out += k + 1


@subroutine
def _score_insertion(s: State, sent: int, a: int, length_a: float, b: int, length_b: float) -> float:
    """The log-likelihood with a sent subtree joined between two partials, no length being optimised."""
    k, rows, matrices = 4 * len(s.quads), s.partials, s.matrices
    matrix_a, matrix_b = transitions(s, length_a, 0), transitions(s, length_b, 1)
    first_a, block_a, category_a = rows_of(s, a)
    first_b, block_b, category_b = rows_of(s, b)
    at, result = rows_of(s, sent)[0], widen(splat(rows, 0.0))
    for block in range(s.n_blocks):
        likelihood, top = load(s.sites, 4 * block + INVARIANT), load(s.sites, 4 * block + INVARIANT_SCALE)
        for category in range(s.n_categories):
            at_a = first_a + block * block_a + category * category_a
            at_b = first_b + block * block_b + category * category_b
            part = splat(rows, 0.0)
            for state in range(0, k, 4):
                corner = (category * k + state) * k
                x = project(matrices, matrix_a + corner, k, 1, rows, at_a, k)
                y = project(matrices, matrix_b + corner, k, 1, rows, at_b, k)
                part += x[0] * y[0] * load(rows, at + state) + x[1] * y[1] * load(rows, at + state + 1)
                part += x[2] * y[2] * load(rows, at + state + 2) + x[3] * y[3] * load(rows, at + state + 3)
            scale = load(rows, at + k) + load(rows, at_a + k) + load(rows, at_b + k)
            new_top = maximum(top, scale)
            likelihood = likelihood * relative(s, top, new_top) + part * relative(s, scale, new_top)
            top = new_top
            at += k + 1
        result += weighted_log(s, block, likelihood, top)
    return float(total(result))


@subroutine
def _carry(s: State, end: int, entry: int, depth: int, a: int, b: int) -> int:
    """The partial of `end` in the tree where a and b are joined directly; `entry` faces that joint."""
    target, sibling = len(s.opposite) + 3 + depth, s.opposite[s.turn[end if s.turn[entry] == end else entry]]
    if depth == 0:
        combine(s, target, a + b - entry, s.lengths[a] + s.lengths[b], sibling, s.lengths[sibling])
    else:
        combine(s, target, target - 1, s.lengths[entry], sibling, s.lengths[sibling])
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
    s: State,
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
    sent, n_moves = len(s.opposite) + 1, 0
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
        _send(s, sent, subtree, s.lengths[joint])
        present = _score_insertion(s, sent, a, s.lengths[a], b, s.lengths[b])
        for place in range(len(shortlist)):
            shortlist[place, 0], shortlist[place, 1] = present - margin, -1

        # Depth first, so that the spare partial of each depth serves all that lies beyond it.
        size = depth = int(np.int64(0))  # Not a literal, for which numba would compile the callees again.
        for entry in (a, b):
            size = _push_onward(s, size, entry, depth, entries)
        while size > 0:
            size -= 2
            end, depth = s.stack[size], s.stack[size + 1]
            half, beyond = s.lengths[end] / 2, s.opposite[end]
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

        best, target, best_lengths = present + tolerance, -1, (0.0, 0.0, 0.0)
        for place in range(len(shortlist)):
            end, depth = int(shortlist[place, 1]), int(shortlist[place, 2])
            if end < 0:
                continue
            near = s.stack[depth] = end
            for step in range(depth, 0, -1):
                s.stack[step - 1] = s.opposite[entries[s.stack[step]]]
            for step in range(depth + 1):
                near = _carry(s, s.stack[step], entries[s.stack[step]], step, a, b)
            far, half = s.opposite[end], max(s.lengths[end] / 2, SHORTEST)
            to_subtree = best_arm(s, subtree, s.lengths[joint], near, half, far, half, tolerance)
            to_far = best_arm(s, far, half, near, half, subtree, to_subtree, tolerance)
            to_near = best_arm(s, near, half, far, to_far, subtree, to_subtree, tolerance)
            value = table_log_likelihood(s, to_near)
            work -= 5
            if value > best:
                best, target, best_lengths = value, end, (to_subtree, to_near, to_far)
        if target >= 0:
            far = s.opposite[target]
            connect(s, a, b, s.lengths[a] + s.lengths[b])
            connect(s, s.turn[joint], target, best_lengths[1])
            connect(s, s.turn[s.turn[joint]], far, best_lengths[2])
            connect(s, joint, subtree, best_lengths[0])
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
