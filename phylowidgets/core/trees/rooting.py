"""Moving and removing a root. Lengths and support stay with their branches, labels with their nodes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing
from ..names import one_or_many

if TYPE_CHECKING:
    from .tree import Tree


def outgroup_branch(tree: "Tree", outgroup: str | Iterable[str]) -> int:
    names = one_or_many(outgroup)
    inside = np.zeros(tree.n_tips, dtype=bool)
    inside[[tree.tip(name) for name in names]] = True
    if inside.all() or not inside.any():
        raise PhyloError("An outgroup is one or more of the tips, but not all of them.")
    start, stop = tree.tip_ranges[:-1].T
    for side in (inside, ~inside):
        tips = np.flatnonzero(side)
        found = np.flatnonzero((start == tips[0]) & (stop == tips[-1] + 1) & (stop - start == len(tips)))
        if found.size:
            return int(found[0])
    raise PhyloError(
        f"No branch parts {listing(names)} from the other tips, so they cannot be the outgroup of this tree. "
        "Choose one of them, or a group that is a clade."
    )


def root_on_branch(tree: "Tree", node: int, distance: float | None) -> "Tree":
    if not 0 <= node < tree.root:
        raise PhyloError(f"The tree has no branch {node}; its branches are 0 to {tree.root - 1}.")
    path = [node]
    while path[-1] != tree.root:
        path.append(int(tree.parents[path[-1]]))
    old = _all_lengths(tree)
    whole = own = old[:, node]
    if len(path) == 2 and len(tree.children[tree.root]) == 2:
        whole = old[:, list(tree.children[tree.root])].sum(axis=1)
    below = whole / 2
    if distance is not None:
        if not 0 <= distance <= whole[0]:
            raise PhyloError(f"The root must lie on the branch: give a distance from 0 to {whole[0]:g}.")
        below = np.append(distance, whole[1:] * (distance / whole[0] if distance else 0.0))
    new_root = tree.n_nodes
    parents, lengths = np.append(tree.parents, -1), np.pad(old, ((0, 0), (0, 1)))
    # Along the path to the old root, each branch now belongs to the node at its other end.
    parents[path[2:]], lengths[:, path[2:]] = path[1:-1], old[:, path[1:-1]]
    parents[path[:2]], lengths[:, path[:2]] = new_root, np.column_stack([below, own - below])
    support = {}
    for kind, values in _shared_at_root(tree).items():
        support[kind] = np.append(values, np.nan)
        support[kind][path[1:]] = values[path[:-1]]
    return tree.from_parents(
        tree.names,
        parents,
        lengths[0],
        rooted=True,
        node_support=support,
        labels=tree.labels,
        annotations=tree.annotations,
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
    )


def midpoint_root(tree: "Tree") -> "Tree":
    if not tree.has_lengths or tree.n_tips < 2:
        raise PhyloError("Midpoint rooting needs branch lengths. Fit them first, or root by an outgroup.")
    # The deepest tip is one end of a longest path.
    far = int(tree.depths[: tree.n_tips].argmax())
    hung = root_on_branch(tree.with_lengths(np.maximum(tree.lengths, 0)), far, 0.0)
    node = int(hung.depths[: hung.n_tips].argmax())
    half = hung.depths[node] / 2
    while hung.depths[hung.parents[node]] > half:
        node = int(hung.parents[node])
    return root_on_branch(hung, node, min(float(hung.depths[node] - half), float(hung.lengths[node])))


def unroot(tree: "Tree") -> "Tree":
    top = tree.children[tree.root]
    if len(top) != 2 or tree.n_tips == 2:
        return replace(tree, rooted=False) if tree.rooted else tree
    other, centre = sorted(top)
    parents, lengths = tree.parents.copy(), _all_lengths(tree)
    parents[other], parents[centre] = centre, -1
    lengths[:, other] += lengths[:, centre]
    return tree.from_parents(
        tree.names,
        parents,
        lengths[0],
        rooted=False,
        node_support=dict(_shared_at_root(tree)),
        labels=tree.labels,
        annotations=tree.annotations,
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
    )


def _all_lengths(tree: "Tree") -> np.ndarray:
    """(1 + parts, nodes): the tree's lengths, then each part's."""
    return np.array([tree.lengths, *tree.part_lengths.values()])


def _shared_at_root(tree: "Tree") -> dict[str, np.ndarray]:
    """Node support in which the two branches at a root, being one split, both have its value."""
    support = {kind: values.copy() for kind, values in tree.node_support.items()}
    top = list(tree.children[tree.root])
    if len(top) == 2:
        for values in support.values():
            values[top] = np.fmax(*values[top])
    return support
