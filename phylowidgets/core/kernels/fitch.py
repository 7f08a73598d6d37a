"""Fitch parsimony on bit sets: a word holds one state for 64 patterns, all of one weight.

`sets` has the shape (rows, words, states), and `weights` (words,).
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline

OUTSIDE, MIXED = -2, -1


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


@inline
def _shared(sets: Ints, first: int, second: int, word: int, k: int) -> Any:
    """The patterns at which two sets have a state in common."""
    shared = np.uint64(0)
    for state in range(k):
        shared |= sets[first, word, state] & sets[second, word, state]
    return shared


@inline
def _combine(sets: Ints, weights: Floats, target: int, first: int, second: int, k: int) -> float:
    """The states that two sets share or else, for one change, those of either. Returns the changes."""
    changes = 0.0
    for word in range(len(weights)):
        shared = _shared(sets, first, second, word, k)
        for state in range(k):
            a, b = sets[first, word, state], sets[second, word, state]
            sets[target, word, state] = (a & b) | (~shared & (a | b))
        changes += weights[word] * _count_bits(~shared)
    return changes


@bare_kernel
def combine(sets: Ints, weights: Floats, jobs: Ints, quads: tuple[int, ...]) -> float:
    """The changes of some jobs (target, first, second), done in turn."""
    changes = 0.0
    for job in range(len(jobs)):
        changes += _combine(sets, weights, jobs[job, 0], jobs[job, 1], jobs[job, 2], 4 * len(quads))
    return changes


@bare_kernel
def joining_costs(
    sets: Ints, weights: Floats, rows: Ints, columns: Ints, quads: tuple[int, ...], costs: Floats
) -> None:
    """The changes on a branch between each of `rows` and each of `columns`."""
    for row in range(len(rows)):
        for column in range(len(columns)):
            changes = 0.0
            for word in range(len(weights)):
                changes += weights[word] * _count_bits(
                    ~_shared(sets, rows[row], columns[column], word, 4 * len(quads))
                )
            costs[row, column] = changes


@bare_kernel
def best_branch(
    sets: Ints,
    weights: Floats,
    parents: Ints,
    children: Ints,
    order: Ints,
    subtree: int,
    quads: tuple[int, ...],
    draws: Ints,
    groups: Ints,
) -> int:
    """The branch on which a subtree adds the fewest changes; `draws` (nodes,) break ties.

    The tree hangs from the tip `order[0]`, whose only child is `children[order[0], 0]`. The rows of
    `sets` are the Fitch sets below each node, then those above it. The rest of `order` is scratch.

    `groups` (nodes,) says for each tip where the subtree may not go: among tips that are OUTSIDE, or within a clade of
    tips that share another number than MIXED. The kernel fills it in for the other nodes.
    """
    k, n_nodes, top = 4 * len(quads), len(parents), order[0]
    order[1], size, position = children[top, 0], 2, 1
    while position < size:
        node = order[position]
        position += 1
        if children[node, 0] >= 0:
            order[size], order[size + 1] = children[node, 0], children[node, 1]
            size += 2
    for position in range(size - 1, 0, -1):
        node = order[position]
        if children[node, 0] >= 0:
            _combine(sets, weights, node, children[node, 0], children[node, 1], k)
            first, second = groups[children[node, 0]], groups[children[node, 1]]
            groups[node] = first if first == second else min(first, second, MIXED)
    best, fewest = order[1], np.inf
    for position in range(1, size):
        node = order[position]
        parent = parents[node]
        if parent == top:
            _combine(sets, weights, n_nodes + node, top, top, k)
        else:
            sibling = children[parent, 0] + children[parent, 1] - node
            _combine(sets, weights, n_nodes + node, n_nodes + parent, sibling, k)
        if groups[node] == OUTSIDE or (parent != top and MIXED != groups[node] == groups[parent]):
            continue
        changes = 0.0
        for word in range(sets.shape[1]):
            shared = kept_if_shared = kept_otherwise = np.uint64(0)
            for state in range(k):
                a, b, new = (
                    sets[node, word, state],
                    sets[n_nodes + node, word, state],
                    sets[subtree, word, state],
                )
                shared |= a & b
                kept_if_shared |= a & b & new
                kept_otherwise |= (a | b) & new
            changes += weights[word] * _count_bits(~(kept_if_shared | (~shared & kept_otherwise)))
            if changes > fewest:
                break
        if changes < fewest or (changes == fewest and draws[node] < draws[best]):
            best, fewest = node, changes
    return int(best)
