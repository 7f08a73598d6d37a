"""Fitch parsimony on bit sets: a word holds one state for 64 sites."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..arrays import Ints
from .jit import bare_kernel, inline


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


@inline
def _combine(sets: Ints, target: int, first: int, second: int, quads: tuple[int, ...]) -> None:
    """The states that two sets share, or else those of either."""
    k = 4 * len(quads)
    for word in range(sets.shape[1]):
        shared = np.uint64(0)
        for state in range(k):
            shared |= sets[first, word, state] & sets[second, word, state]
        for state in range(k):
            a, b = sets[first, word, state], sets[second, word, state]
            sets[target, word, state] = (a & b) | (~shared & (a | b))


@bare_kernel
def best_branch(
    sets: Ints, parents: Ints, children: Ints, order: Ints, subtree: int, quads: tuple[int, ...], draws: Ints
) -> int:
    """The branch on which a subtree adds the fewest changes; `draws` (nodes,) break ties.

    The tree hangs from the tip `order[0]`, whose only child is `children[order[0], 0]`. `sets` has the shape
    (2 nodes, words, states): the Fitch sets below each node, then those above it. The rest of `order` is scratch.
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
            _combine(sets, node, children[node, 0], children[node, 1], quads)
    best, fewest = order[1], 1 << 60
    for position in range(1, size):
        node = order[position]
        parent = parents[node]
        if parent == top:
            _combine(sets, n_nodes + node, top, top, quads)
        else:
            sibling = children[parent, 0] + children[parent, 1] - node
            _combine(sets, n_nodes + node, n_nodes + parent, sibling, quads)
        changes = 0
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
            changes += _count_bits(~(kept_if_shared | (~shared & kept_otherwise)))
            if changes > fewest:
                break
        if changes < fewest or (changes == fewest and draws[node] < draws[best]):
            best, fewest = node, changes
    return int(best)
