"""Fitch parsimony on bit sets: a vector holds one state for 512 patterns, in words of 64 that are all of one weight."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, subroutine
from .simd import Vector, count_bits, load, splat, store, total

_ALL = np.uint64(2**64 - 1)


class Sets(NamedTuple):
    bits: Ints  # (rows × groups × states, 8)
    weights: Floats  # (groups, 8): of each word
    n_states: int


@inline
def _first(sets: Sets, row: int, group: int) -> int:
    return (row * len(sets.weights) + group) * sets.n_states


@inline
def _apart(sets: Sets, a: int, b: int) -> Vector:
    """The patterns of a group at which two sets have no state in common."""
    shared = splat(sets.bits, 0)
    for state in range(sets.n_states):
        shared |= load(sets.bits, a + state) & load(sets.bits, b + state)
    return shared ^ _ALL


@inline
def _at_node(sets: Sets, a: int, b: int, apart: Vector) -> Vector:
    """The states that two sets share or else, for one change, those of either."""
    x, y = load(sets.bits, a), load(sets.bits, b)
    return (x & y) | (apart & (x | y))


@subroutine
def join(sets: Sets, target: int, first: int, second: int) -> bool:
    """Make a row the node above two others. Returns whether that changed it."""
    changed = splat(sets.bits, 0)
    for group in range(len(sets.weights)):
        out, a, b = _first(sets, target, group), _first(sets, first, group), _first(sets, second, group)
        apart = _apart(sets, a, b)
        for state in range(sets.n_states):
            value = _at_node(sets, a + state, b + state, apart)
            changed |= value ^ load(sets.bits, out + state)
            store(sets.bits, out + state, value)
    return bool(total(count_bits(changed)) > 0)


@subroutine
def insertion_cost(sets: Sets, subtree: int, first: int, second: int) -> float:
    """The changes that a subtree adds on the branch between two rows."""
    changes = splat(sets.weights, 0.0)
    for group in range(len(sets.weights)):
        new, a, b = _first(sets, subtree, group), _first(sets, first, group), _first(sets, second, group)
        apart, kept = _apart(sets, a, b), splat(sets.bits, 0)
        for state in range(sets.n_states):
            kept |= _at_node(sets, a + state, b + state, apart) & load(sets.bits, new + state)
        changes += count_bits(kept ^ _ALL) * load(sets.weights, group)
    return total(changes)  # type: ignore[no-any-return]


@bare_kernel
def combine(sets: Sets, jobs: Ints) -> float:
    """The changes of some jobs (target, first, second), done in turn."""
    changes = 0.0
    for job in range(len(jobs)):
        changes += insertion_cost(sets, jobs[job, 1], jobs[job, 2], jobs[job, 2])
        join(sets, jobs[job, 0], jobs[job, 1], jobs[job, 2])
    return changes


@bare_kernel
def joining_costs(sets: Sets, rows: Ints, columns: Ints, costs: Floats) -> None:
    """The changes on a branch between each of `rows` and each of `columns`."""
    for row in range(len(rows)):
        for column in range(len(columns)):
            costs[row, column] = insertion_cost(sets, rows[row], columns[column], columns[column])
