"""Brings the nodes of any parent array into the order that `Tree` promises."""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..errors import PhyloError


class Numbering(NamedTuple):
    old_nodes: list[int]
    parents: list[int]
    merged: list[tuple[int, int]]  # Each node that has one child, and that child; from the root down.

    def carried(self, lengths: Floats) -> list[float]:
        """Lengths by old node as lengths by new node. Branches that have become one are added up."""
        length = lengths.tolist()
        for upper, lower in self.merged:
            length[lower] += length[upper]
        return [*(length[old] for old in self.old_nodes[:-1]), 0.0]


def renumber(n_tips: int, parents: Ints) -> Numbering:
    children, root = _children_by_first_tip(n_tips, parents)
    while len(children[root]) == 1:
        root = children[root][0]
    merged: list[tuple[int, int]] = []
    tips: list[int] = []
    inner: list[int] = []
    parent_of = [-1] * len(parents)
    stack = [root]
    while stack:  # Right to left in preorder, which reversed is left to right in postorder.
        node = stack.pop()
        (tips if node < n_tips else inner).append(node)
        for child in children[node]:
            while len(children[child]) == 1:
                merged.append((child, children[child][0]))
                child = children[child][0]
            parent_of[child] = node
            stack.append(child)
    if len(tips) < n_tips:
        raise PhyloError("The parents do not make a tree: some tips are not joined to the root.")
    old_nodes = tips[::-1] + inner[::-1]
    number = [-1] * (len(parents) + 1)  # The extra entry maps the root's parent, -1, to itself.
    for node, old in enumerate(old_nodes):
        number[old] = node
    return Numbering(old_nodes, [number[parent_of[old]] for old in old_nodes], merged)


def _children_by_first_tip(n_tips: int, parents: Ints) -> tuple[list[list[int]], int]:
    if parents.ndim != 1 or not 0 < n_tips <= len(parents):
        raise PhyloError("A tree needs one or more tips, and a parent for each node.")
    if ((parents != -1) & ((parents < n_tips) | (parents >= len(parents)))).any():
        raise PhyloError(f"A parent is an inner node ({n_tips} to {len(parents) - 1}), or -1 for the root.")
    parent_of = parents.tolist()
    children: list[list[int]] = [[] for _ in parent_of]
    roots = []
    for node in range(n_tips):
        while (parent := parent_of[node]) >= 0:
            children[parent].append(node)
            if len(children[parent]) > 1:
                break
            node = parent
        else:
            roots.append(node)
    if len(roots) != 1:
        raise PhyloError(f"The parents do not make a tree: it needs one root, and they give {len(roots)}.")
    return children, roots[0]
