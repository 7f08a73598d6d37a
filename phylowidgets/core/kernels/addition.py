"""Building a tree by parsimony: each taxon, or a subtree that was taken out, goes where it adds the fewest changes.

The tree hangs from a tip, whose only child is its first. Each other node names the branch above it. The rows of the
sets are those below each node, then those above it. After a change, they are made anew only as far as they differ.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .fitch import Sets, insertion_cost, join
from .jit import bare_kernel, inline, subroutine
from .reference import by_reference
from .simd import item

OUTSIDE, MIXED = -2, -1
_PATIENCE = 600  # Branches in a row that may cost more than the best one, before the search for a place ends.
_LEAST_PATIENCE = 40  # The same, where all that are left cost far more.


class Growth(NamedTuple):
    sets: Sets
    top: int
    slack: float  # A few changes.
    parents: Ints  # (nodes,)
    children: Ints  # (nodes, 2)
    # For each tip, where the next subtree may not go: among tips that are OUTSIDE, or within a clade of tips that share
    # another number than MIXED. Empty if it may go anywhere.
    groups: Ints
    queue: Ints  # (2 × nodes, 2): scratch
    costs: Floats  # (2 × nodes,): scratch


@inline
def _sibling(g: Growth, node: int) -> int:
    parent = item(g.parents, node)
    return item(g.children, 2 * parent) + item(g.children, 2 * parent + 1) - node  # type: ignore[no-any-return]


@inline
def _set_above(g: Growth, node: int) -> bool:
    n_nodes, parent = len(g.parents), item(g.parents, node)
    if parent == g.top:
        return join(g.sets, n_nodes + node, parent, parent)
    return join(g.sets, n_nodes + node, n_nodes + parent, _sibling(g, node))


@subroutine
def _spread(g: Growth, changed: int, n_forced: int) -> None:
    """Mend the sets after a node has got another parent. Those of `n_forced` ancestors may be from another place."""
    g.queue[0, 0], size = changed, 1
    while g.parents[changed] != g.top:
        parent = g.parents[changed]
        g.queue[size, 0], size = _sibling(g, changed), size + 1
        if not join(g.sets, parent, changed, _sibling(g, changed)) and n_forced <= 0:
            break
        if n_forced > 0:
            g.queue[size, 0], size = parent, size + 1
        changed, n_forced = parent, n_forced - 1
    while size > 0:  # From the top down.
        size -= 1
        node = g.queue[size, 0]
        if _set_above(g, node) and g.children[node, 0] >= 0:
            g.queue[size, 0], g.queue[size + 1, 0] = g.children[node, 0], g.children[node, 1]
            size += 2


@inline
def _replace_child(g: Growth, old: int, new: int) -> None:
    parent = g.parents[new] = g.parents[old]
    g.children[parent, 1 if g.children[parent, 1] == old else 0] = new


@inline
def _attach(g: Growth, subtree: int, joint: int, below: int) -> None:
    _replace_child(g, below, joint)
    g.children[joint, 0], g.children[joint, 1] = below, subtree
    g.parents[below] = g.parents[subtree] = joint


@subroutine
def _fill_groups(g: Growth) -> None:
    g.queue[0, 0], size = g.children[g.top, 0], 1
    for position in range(len(g.parents)):
        if position < size and g.children[g.queue[position, 0], 0] >= 0:
            for side in range(2):
                g.queue[size + side, 0] = g.children[g.queue[position, 0], side]
            size += 2
    for position in range(size - 1, -1, -1):
        node = g.queue[position, 0]
        if g.children[node, 0] >= 0:
            first, second = g.groups[g.children[node, 0]], g.groups[g.children[node, 1]]
            g.groups[node] = first if first == second else min(first, second, MIXED)


@inline
def _is_allowed(g: Growth, node: int) -> bool:
    if len(g.groups) == 0:
        return True
    own, parent = g.groups[node], g.parents[node]
    return bool(own != OUTSIDE and (parent == g.top or own == MIXED or own != g.groups[parent]))


@inline
def _move(g: Growth, target: int, source: int) -> None:
    g.queue[target, 0], g.queue[target, 1], g.costs[target] = (
        g.queue[source, 0],
        g.queue[source, 1],
        g.costs[source],
    )


@subroutine
def _offer(g: Growth, size: int, subtree: int, node: int, rising: int) -> int:
    """Put a branch into the heap, with whether the way goes on at its upper end. Returns the heap's size."""
    cost, at = insertion_cost(g.sets, subtree, node, len(g.parents) + node), size
    while at > 0 and item(g.costs, (at - 1) // 2) > cost:
        _move(g, at, (at - 1) // 2)
        at = (at - 1) // 2
    g.queue[at, 0], g.queue[at, 1], g.costs[at] = node, rising, cost
    return size + 1


@inline
def _drop_cheapest(g: Growth, size: int) -> int:
    at, size = 0, size - 1
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (2 * at + 2 < size and item(g.costs, 2 * at + 2) < item(g.costs, 2 * at + 1))
        if item(g.costs, child) >= item(g.costs, size):
            break
        _move(g, at, child)
        at = child
    _move(g, at, size)
    return size


@subroutine
def _best_branch(g: Growth, subtree: int, start: int, draw: int) -> tuple[int, float]:
    """Search outwards from a branch, always on from the cheapest so far; `draw` breaks ties. Also returns the cost."""
    best, fewest, best_luck, idle, size = start, np.inf, np.uint64(0), 0, 0
    for rising in range(2):
        size = _offer(g, size, subtree, start, rising)
    while size > 0:
        node, rising, cost = g.queue[0, 0], g.queue[0, 1], g.costs[0]
        if idle >= (_LEAST_PATIENCE if cost > 2 * fewest + g.slack else _PATIENCE) and not len(g.groups):
            break
        size, idle = _drop_cheapest(g, size), idle + (cost > fewest)
        luck = np.uint64(node + 1) * np.uint64(2 * draw + 1)
        if (cost < fewest or (cost == fewest and luck < best_luck)) and _is_allowed(g, node):
            best, fewest, best_luck, idle = node, cost, luck, idle * (cost == fewest)
        if rising and g.parents[node] != g.top:
            size = _offer(g, size, subtree, g.parents[node], rising)
            size = _offer(g, size, subtree, _sibling(g, node), 1 - rising)
        for side in range(2 if not rising and g.children[node, 0] >= 0 else 0):
            size = _offer(g, size, subtree, g.children[node, side], rising)
    return best, fewest


@bare_kernel
def place_subtrees(given: Growth, subtrees: Ints, joints: Ints, draws: Ints) -> float:
    """Join each subtree by a node, first taking it out if it is in the tree. Returns the changes saved."""
    g, saved = by_reference(given), 0.0
    for index in range(len(subtrees)):
        subtree, joint, start, before = subtrees[index], joints[index], g.children[g.top, 0], 0.0
        if g.parents[subtree] == g.top:
            continue
        if g.parents[subtree] >= 0:
            joint, start = g.parents[subtree], _sibling(g, subtree)
            before = insertion_cost(g.sets, subtree, start, len(g.parents) + joint)
            if before == 0:
                continue
            _replace_child(g, joint, start)
            _spread(g, start, 0)
        elif g.children[start, 0] < 0:
            _set_above(g, start)
        if len(g.groups):
            _fill_groups(g)
        below, cost = _best_branch(g, subtree, start, draws[index])
        _attach(g, subtree, joint, below)
        _spread(g, subtree, 1)
        saved += before - cost
    return saved
