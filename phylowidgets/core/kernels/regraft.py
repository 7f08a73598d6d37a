"""Lazy SPR (Stamatakis et al. 2005), with the places to try chosen by parsimony (Hordijk and Gascuel 2005)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .branch import SHORTEST, best_arm, optimise_branch, table_log_likelihood
from .fitch import insertion_cost, join
from .insertion import score_insertion, send
from .interchange import may_pass
from .jit import bare_kernel, inline, subroutine
from .partials import hold, place_of, prune_places
from .reference import by_reference
from .simd import item
from .state import MAX_RADIUS, State, behind, copy_length, length_at, set_row
from .tree_key import tree_key
from .upkeep import connect, notice_changes, refresh

_JOINED, _HALF, _TRIED, _BEST = 0, 1, 2, 5  # Spare lengths. The last two are the first of three.
_END, _ASIDE, _BEFORE, _DEPTH, _NEED = range(5)  # The columns of `Scratch.targets`.
_ON_THE_WAY, _CHOSEN = 1, 2


class Limits(NamedTuple):
    """See `Engine.regraft_subtrees`."""

    radius: int
    cutoff: float
    margin: float
    tolerance: float
    reach: int
    slack: float
    most: int
    known: Ints  # The keys of trees at which to end.


class Scratch(NamedTuple):
    # (ends, 5), depth first: a branch by its nearer end, the subtree that is passed to get there, the target before it
    # on the way (−1 − an arm of the joint for the first), the number of those, and what is needed of it.
    targets: Ints
    extra: Floats  # (ends,): the changes that the move to each adds
    lowest: Floats  # (most,)
    shortlist: Floats  # (n, 2): scores and targets


@inline
def _is_short(s: State, end: int) -> bool:
    """Whether a branch has no length to speak of. Such branches are one node, as far as the radius goes."""
    return bool(length_at(s, end, 0) < 0.01 * item(s.one_change, 0))


@inline
def _push_onward(s: State, size: int, entry: int, before: int, left: int) -> int:
    if entry >= s.n_tips:
        first, second = s.turn[entry], s.turn[s.turn[entry]]
        for end, aside in ((first, second), (second, first)):
            s.stack[size], s.stack[size + 1], s.stack[size + 2], s.stack[size + 3] = (
                end,
                s.opposite[aside],
                before,
                left,
            )
            size += 4
    return size


@subroutine
def _list_targets(s: State, subtree: int, a: int, b: int, limits: Limits, scratch: Scratch) -> int:
    """The branches within the radius of where a and b join, but for those behind one that parsimony rules out."""
    targets, moved, n = scratch.targets, set_row(s, subtree), 0
    present, first_spare = (
        insertion_cost(s.sets, moved, set_row(s, a), set_row(s, b)),
        set_row(s, len(s.opposite)),
    )
    size = _push_onward(s, _push_onward(s, 0, a, -1 - b, limits.radius), b, -1 - a, limits.radius)
    while size > 0:
        size -= 4
        end, aside, before, left = s.stack[size], s.stack[size + 1], s.stack[size + 2], s.stack[size + 3]
        beyond, depth = s.opposite[end], 0 if before < 0 else targets[before, _DEPTH] + 1
        if not may_pass(s.taxon_sums, s.bound_splits, s.converse, subtree, aside, beyond):
            continue
        near = first_spare + depth
        join(s.sets, near, set_row(s, -1 - before) if before < 0 else near - 1, set_row(s, aside))
        scratch.extra[n] = insertion_cost(s.sets, moved, near, set_row(s, beyond)) - present
        for column, value in enumerate((end, aside, before, depth, 0)):
            targets[n, column] = value
        left -= not _is_short(s, end)
        if left > 0 and depth + 1 < MAX_RADIUS and scratch.extra[n] <= 2 * limits.slack:
            size = _push_onward(s, size, beyond, n, left)
        n += 1
    return n


@subroutine
def _choose_targets(n: int, limits: Limits, scratch: Scratch) -> bool:
    """Mark those that add the fewest changes, and the ways to them. Returns whether there are any."""
    targets, lowest, bar, n_chosen = scratch.targets, scratch.lowest, limits.slack, 0
    if n > limits.most:
        lowest[:] = np.inf
        for target in range(n):
            at = limits.most - 1
            if _rank(scratch, target) < item(lowest, at):
                while at > 0 and item(lowest, at - 1) > _rank(scratch, target):
                    lowest[at], at = item(lowest, at - 1), at - 1
                lowest[at] = _rank(scratch, target)
        bar = min(bar, lowest[limits.most - 1])
    for target in range(n):
        if _rank(scratch, target) <= bar:
            targets[target, _NEED], before, n_chosen = _CHOSEN, targets[target, _BEFORE], n_chosen + 1
            while before >= 0 and not targets[before, _NEED]:
                targets[before, _NEED], before = _ON_THE_WAY, targets[before, _BEFORE]
    return n_chosen > 0


@inline
def _rank(scratch: Scratch, target: int) -> float:
    """Of two that add as many changes, the nearer comes first."""
    return item(scratch.extra, target) + 1e-3 * item(scratch.targets, 5 * target + _DEPTH) + 1e-9 * target  # type: ignore[no-any-return]


@subroutine
def _carry(s: State, targets: Ints, target: int, wanted_by: int) -> int:
    """The partial of a target's nearer end, without the subtree. That of the target before it must be in place."""
    spare, before, aside = (
        len(s.opposite) + 3 + targets[target, _DEPTH],
        targets[target, _BEFORE],
        targets[target, _ASIDE],
    )
    source, length = (
        (-1 - before, len(s.opposite) + _JOINED) if before < 0 else (spare - 1, targets[before, _END])
    )
    first, second = hold(s, source, aside)
    prune_places(s, place_of(s, spare), first, length, second, aside, wanted_by)
    return spare  # type: ignore[no-any-return]


@inline
def _halve(s: State, target: int, source: int) -> None:
    for each in range(s.lengths.shape[1]):
        s.lengths[target, each] = max(length_at(s, source, each) / 2, SHORTEST)


@subroutine
def _score_targets(s: State, n: int, sent: int, present: float, limits: Limits, scratch: Scratch) -> int:
    """Fill the shortlist by the scores with no length optimised. Returns the work, in branches."""
    targets, shortlist, half = scratch.targets, scratch.shortlist, len(s.opposite) + _HALF
    work, given_up = 0, MAX_RADIUS
    for place in range(len(shortlist)):
        shortlist[place, 0], shortlist[place, 1] = present - limits.margin, -1
    for target in range(n):
        if targets[target, _DEPTH] > given_up:
            continue
        end, given_up = targets[target, _END], MAX_RADIUS
        if not targets[target, _NEED]:
            continue
        near, work = _carry(s, targets, target, place_of(s, sent)), work + 1
        if targets[target, _NEED] != _CHOSEN:
            continue
        _halve(s, half, end)
        value, worst = score_insertion(s, sent, near, half, s.opposite[end], half, False), 0
        if not value > present - limits.cutoff:
            given_up = targets[target, _DEPTH]
        for place in range(len(shortlist)):
            if shortlist[place, 0] < shortlist[worst, 0]:
                worst = place
        if value > shortlist[worst, 0]:
            shortlist[worst, 0], shortlist[worst, 1] = value, target
    return work


@subroutine
def _fit_target(s: State, joint: int, targets: Ints, target: int, tolerance: float) -> float:
    """The log-likelihood of a move with its three branches optimised, which are left in the spare lengths."""
    subtree, near, end = s.opposite[joint], target, targets[target, _END]
    far, depth, to_subtree = s.opposite[end], targets[target, _DEPTH], len(s.opposite) + _TRIED
    to_near, to_far = to_subtree + 1, to_subtree + 2
    for step in range(depth, -1, -1):
        s.stack[step], target = target, targets[target, _BEFORE]
    for step in range(depth + 1):
        near = _carry(s, targets, s.stack[step], len(s.blank) - 1)
    copy_length(s, to_subtree, joint)
    _halve(s, to_near, end)
    _halve(s, to_far, end)
    best_arm(s, subtree, to_subtree, near, to_near, far, to_far, tolerance)
    best_arm(s, far, to_far, near, to_near, subtree, to_subtree, tolerance)
    best_arm(s, near, to_near, far, to_far, subtree, to_subtree, tolerance)
    return table_log_likelihood(s, to_near)


@subroutine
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
    given: State, joints: Ints, pending: Ints, limits: Limits, work: int, scratch: Scratch
) -> tuple[int, int]:
    """Move the subtree opposite each pending joint, if that gains anything.

    Returns how many joints were dealt with before about `work` branches were scored, and how many moves were made.
    """
    s = by_reference(given)
    spare, n_moves, tolerance = len(s.opposite), 0, limits.tolerance
    sent, joined, kept = spare + 1, spare + _JOINED, spare + _BEST
    notice_changes(s)
    for index in range(len(joints)):
        joint = joints[index]
        if work <= 0:
            return index, n_moves
        if not pending[joint]:
            continue
        pending[joint], subtree, (a, b) = 0, s.opposite[joint], behind(s, joint)
        for end in (subtree, a, b):
            refresh(s, end)
        n_targets = _list_targets(s, subtree, a, b, limits, scratch)
        work -= 1 + n_targets // 64
        if not _choose_targets(n_targets, limits, scratch):
            continue
        for each in range(s.lengths.shape[1]):
            s.lengths[joined, each] = length_at(s, a, each) + length_at(s, b, each)
        lacks_blocks = send(s, sent, subtree, joint)
        present = score_insertion(s, sent, a, a, b, b, False)
        work -= _score_targets(s, n_targets, sent, present, limits, scratch)

        best, chosen = -np.inf, -1
        for place in range(len(scratch.shortlist)):
            target = int(scratch.shortlist[place, 1])
            if target < 0:
                continue
            if best == -np.inf:
                best = tolerance + (score_insertion(s, sent, a, a, b, b, True) if lacks_blocks else present)
            value, work = _fit_target(s, joint, scratch.targets, target, tolerance), work - 5
            if value > best:
                best, chosen = value, scratch.targets[target, _END]
                for row in range(3):
                    copy_length(s, kept + row, spare + _TRIED + row)
        if chosen < 0:
            continue
        far = s.opposite[chosen]
        connect(s, a, b, joined)
        connect(s, s.turn[joint], chosen, kept + 1)
        connect(s, s.turn[s.turn[joint]], far, kept + 2)
        connect(s, joint, subtree, kept)
        for end in (a, chosen, joint):
            optimise_branch(s, end, tolerance)
        for end in (a if a >= s.n_tips else b, joint):
            _mark_near(s, end, limits.reach, pending)
        n_moves, key = (
            n_moves + 1,
            tree_key(s.opposite, s.turn, s.n_tips, s.stack) if len(limits.known) else 0,
        )
        for known in limits.known:
            if key == known:
                pending[:] = 0
    return len(joints), n_moves
