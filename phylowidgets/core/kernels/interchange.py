"""Scores of nearest-neighbour interchanges, worked out on spare partials without touching the tree."""

import numpy as np

from ..arrays import Floats, Ints
from .branch import best_arm, best_length, table_log_likelihood, tabulate, tabulate_branch
from .jit import bare_kernel, inline, subroutine
from .partials import combine
from .reference import by_reference
from .simd import load, store
from .state import CORRECTION, RESULT, State, behind, copy_length, length_at, piece_at
from .upkeep import notice_changes, refresh


@subroutine
def may_pass(sums: Ints, splits: Ints, converse: bool, moved: int, aside: int, onward: int) -> bool:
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


@inline
def _copy_results(s: State, logs: Floats, first: int) -> None:
    for index in range(len(s.pieces)):
        piece = piece_at(s, index)
        for block in range(piece.first_block, piece.first_block + piece.n_blocks):
            store(
                logs, first + block, load(s.sites, 4 * block + RESULT) - s.conditions[piece.part, CORRECTION]
            )


@bare_kernel
def score_interchanges(
    given: State, ends: Ints, margin: float, tolerance: float, gains: Floats, lengths: Floats, logs: Floats
) -> None:
    """For each inner branch and each of its two NNIs: the gain, and the (5, sets) lengths of it and its four arms.

    The arms are optimised only if the branch alone brings the tree within `margin` of the present one. An NNI that
    the constraint forbids gains minus infinity. Unless `logs` is empty, it gets each one's blocks of log-likelihoods.
    """
    s = by_reference(given)
    near, far, middle, present = len(s.opposite) + 1, len(s.opposite) + 2, len(s.opposite), 0.0
    ta, tb, tc, td = middle + 1, middle + 2, middle + 3, middle + 4
    notice_changes(s)
    for index in range(len(ends)):
        end = ends[index]
        arms = behind(s, end) + behind(s, s.opposite[end])
        if index == 0:
            tabulate_branch(s, end)
            present = table_log_likelihood(s, end)
        for arm in arms:
            refresh(s, arm)
        for which in range(2):
            a, b, c, d = arms[0], arms[2 + which], arms[1], arms[3 - which]
            if not may_pass(s.taxon_sums, s.bound_splits, s.converse, a, d, b):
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
            if len(logs):
                _copy_results(s, logs, (2 * index + which) * len(s.flat))
