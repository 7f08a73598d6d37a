"""Moving and removing a root. What describes a branch stays with its split, and a name with its node."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing, warn
from ..names import one_or_many
from .branch_facts import MARK, Facts

if TYPE_CHECKING:
    from .tree import Tree


def outgroup_branch(tree: "Tree", outgroup: str | Iterable[str]) -> int:
    names = tree._present(one_or_many(outgroup), "The outgroup is the rest of those given.")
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


def root_on_branch(tree: "Tree", node: int, distance: float | None, *, quiet: bool = False) -> "Tree":
    if not 0 <= node < tree.root:
        raise PhyloError(f"The tree has no branch {node}; its branches are 0 to {tree.root - 1}.")
    path = [node]
    while path[-1] != tree.root:
        path.append(int(tree.parents[path[-1]]))
    old = all_lengths(tree)
    whole = own = old[:, node]
    top = halves(tree)
    if node in top:
        whole = old[:, top].sum(axis=1)
    below = whole / 2
    if distance is not None:
        if not 0 <= distance <= whole[0]:
            raise PhyloError(f"The root must lie on the branch: give a distance from 0 to {whole[0]:g}.")
        below = np.append(distance, whole[1:] * (distance / whole[0] if distance else 0.0))
    if node in top:
        old[:, top] = (whole - below)[:, None]
        old[:, node] = below
        return _slid(tree, old)
    new_root = tree.n_nodes
    parents, lengths = np.append(tree.parents, -1), np.pad(old, ((0, 0), (0, 1)))
    # Along the path to the old root, each branch now belongs to the node at its other end.
    parents[path[2:]], lengths[:, path[2:]] = path[1:-1], old[:, path[1:-1]]
    parents[path[:2]], lengths[:, path[:2]] = new_root, np.column_stack([below, own - below])
    support = {}
    for kind, values in shared_at_root(tree).items():
        support[kind] = np.append(values, np.nan)
        support[kind][path[1:]] = values[path[:-1]]
    return tree.from_parents(
        tree.names,
        parents,
        lengths[0],
        rooted=True,
        node_support=support,
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
        **_turned(tree, path, quiet).arguments(),
    )


def _slid(tree: "Tree", lengths: np.ndarray) -> "Tree":
    """A root that stays on its branch changes only lengths, so each half keeps what it has."""
    shared = shared_at_root(tree)
    return tree.from_parents(
        tree.names,
        tree.parents,
        lengths[0],
        rooted=True,
        node_support={k: np.where(np.isnan(own), shared[k], own) for k, own in tree.node_support.items()},
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
        **Facts.of(tree).arguments(),
    )


def _turned(tree: "Tree", path: list[int], quiet: bool) -> Facts:
    """The labels and annotations once the branches on the path to the old root point the other way."""
    facts, top = Facts.of(tree), halves(tree)
    if not (tree.labels or tree.annotations):
        return facts
    if not quiet:
        _warn_of_doubts(facts, path[1:-1], top)
    moving = [facts.on_branch(node) for node in path[:-1]]
    if path[0] < tree.n_tips:  # A tip's notes are as much the taxon's, but a model needs the whole branch.
        moving[0] = {key: value for key, value in moving[0].items() if key == MARK}
    if top:
        moving[-1] = facts.joined(top)
        facts.put(top[top[0] == path[-2]], moving[-1])
    for node, said in zip(path[1:], moving, strict=True):
        facts.put(node, said)
    facts.move_weight(tree.root, tree.n_nodes)
    return facts


def _warn_of_doubts(facts: Facts, turned: list[int], top: list[int]) -> None:
    if unsure := facts.in_doubt(turned):
        warn(
            f"Cannot tell whether {listing(unsure)} describe(s) a node or the branch above it. Each has stayed "
            "at its node, which now has another branch above it. If they are support, read the tree with "
            "support=; if they are other notes on branches, use tree.with_branch_keys(keys) before rerooting."
        )
    longer, shorter = map(facts.on_branch, top) if top else ({}, {})
    if differing := [key for key in longer if key != MARK and shorter.get(key, longer[key]) != longer[key]]:
        warn(
            f"The two branches at the old root are now one, but they differed in {listing(differing)}. "
            "The values of the longer one were kept."
        )


def midpoint_root(tree: "Tree") -> "Tree":
    if not tree.has_lengths or tree.n_tips < 2:
        raise PhyloError("Midpoint rooting needs branch lengths. Fit them first, or root by an outgroup.")
    tree = tree.with_lengths(np.maximum(tree.lengths, 0))
    # The deepest tip is one end of a longest path, and the midpoint lies between it and the root.
    node = int(tree.depths[: tree.n_tips].argmax())
    depth = tree.depths[node] - _farthest_from(tree, node) / 2
    while tree.parents[node] != tree.root and tree.depths[tree.parents[node]] > depth:
        node = int(tree.parents[node])
    return root_on_branch(tree, node, float(np.clip(tree.depths[node] - depth, 0, tree.lengths[node])))


def _farthest_from(tree: "Tree", tip: int) -> float:
    """The way to each other tip turns at its last ancestor that is also this one's."""
    turns, parents = tree.depths.tolist(), tree.parents.tolist()
    start, stop = tree.tip_ranges.T
    for node in np.flatnonzero((start > tip) | (stop <= tip))[::-1].tolist():
        turns[node] = turns[parents[node]]
    return float((tree.depths[tip] + tree.depths - 2 * np.array(turns)).max())


def unroot(tree: "Tree") -> "Tree":
    top = halves(tree)
    if not top or tree.n_tips == 2:
        return replace(tree, rooted=False) if tree.rooted else tree
    other, centre = sorted(top)
    parents, lengths = tree.parents.copy(), all_lengths(tree)
    parents[other], parents[centre] = centre, -1
    lengths[:, other] += lengths[:, centre]
    facts = Facts.of(tree)
    facts.put(other, facts.joined(top))
    facts.put(centre, {})
    return tree.from_parents(
        tree.names,
        parents,
        lengths[0],
        rooted=False,
        node_support=dict(shared_at_root(tree)),
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
        **facts.arguments(),
    )


def halves(tree: "Tree") -> list[int]:
    """The root's two children, whose branches are one split, the longer first. None if it has more."""
    top = np.flatnonzero(tree.parents == tree.root).tolist()
    return sorted(top, key=lambda node: -tree.lengths[node]) if len(top) == 2 else []


def all_lengths(tree: "Tree") -> np.ndarray:
    """(1 + parts, nodes): the tree's lengths, then each part's."""
    return np.array([tree.lengths, *tree.part_lengths.values()])


def shared_at_root(tree: "Tree") -> dict[str, np.ndarray]:
    """Node support in which the two branches at a root, being one split, both have its value."""
    support = {kind: values.copy() for kind, values in tree.node_support.items()}
    if top := halves(tree):
        for values in support.values():
            values[top] = np.fmax(*values[top])
    return support
