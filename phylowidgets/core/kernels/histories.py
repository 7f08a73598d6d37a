"""Parsimony on any tree, pattern by pattern. A set of states is an integer, in which bit i is state i."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline
from .simd import item

_STRETCH = 128


@bare_kernel
def fill_tips(codes: Ints, rows: Ints, patterns: Ints, set_of_code: Ints, best: Ints) -> None:
    """The first rows of `best` (nodes, patterns), from some rows and columns of `codes`."""
    for tip in range(len(rows)):
        own, sets = codes[rows[tip]], best[tip]
        for place in range(len(patterns)):
            sets[place] = item(set_of_code, item(own, patterns[place]))


@bare_kernel
def fill_ancestors(children: Ints, starts: Ints, n_states: int, best: Ints, changes: Ints) -> None:
    """The states that explain the tips below each node best. Unless `changes` is empty, they are counted.

    A node's children begin in `children` at its entry in `starts`.
    """
    for node in range(len(best)):
        below, sets = children[starts[node] : starts[node + 1]], best[node]
        if len(below) == 2:
            first, second = best[below[0]], best[below[1]]
            for place in range(len(sets)):
                shared = first[place] & second[place]
                sets[place] = shared if shared else first[place] | second[place]
            for place in range(len(changes)):
                changes[place] += first[place] & second[place] == 0
        elif len(below):
            for place in range(len(sets)):
                sets[place], votes = _most_common(best, below, place, n_states)
                if len(changes):
                    changes[place] += len(below) - votes


@inline
def _most_common(best: Ints, below: Ints, place: int, n_states: int) -> tuple[int, int]:
    """Hartigan's rule: the states that the most children have, and how many those are."""
    states = most = 0
    for state in range(n_states):
        votes = 0
        for child in below:
            votes += int(best[child, place]) >> state & 1
        if votes >= most:
            states, most = states * (votes == most) | 1 << state, votes
    return states, most


@bare_kernel
def add_changes(parents: Ints, weights: Floats, best: Ints, changes: Floats) -> None:
    """Leave one state in each set, the parent's if possible, and add up the changes on each branch."""
    root = best[len(parents) - 1]
    for place in range(len(root)):
        root[place] &= -root[place]  # Keeps the lowest bit.
    for node in range(len(parents) - 2, -1, -1):
        sets, above = best[node], best[parents[node]]
        for place in range(len(sets)):
            kept = sets[place] & above[place]
            sets[place] = kept if kept else sets[place] & -sets[place]
        for first in range(0, len(sets), _STRETCH):
            changes[node] += _weight_apart(sets[first:][:_STRETCH], above[first:], weights[first:])


@inline
def _weight_apart(own: Ints, other: Ints, weights: Floats) -> float:
    differing, weight = np.uint8(0), 0.0
    for place in range(len(own)):  # This loop is done in vectors, and as a rule finds nothing.
        differing |= np.uint8(own[place] != other[place])
    for place in range(len(own) if differing else 0):
        weight += weights[place] * (own[place] != other[place])
    return weight
