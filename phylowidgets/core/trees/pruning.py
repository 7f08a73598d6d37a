"""Trees with fewer tips or fewer branches."""

import numbers
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing, suggest, warn
from .branch_facts import MARK, Facts
from .rooting import all_lengths, halves, shared_at_root

if TYPE_CHECKING:
    from .tree import Tree


def select(tree: "Tree", kept: Collection[int]) -> "Tree":
    is_kept = np.zeros(tree.n_tips, dtype=bool)
    is_kept[list(kept)] = True
    if tree.node_support or tree.annotations or tree.branch_keys:
        tree = _with_what_stays_true(tree, is_kept)
    smaller = tree._reordered(np.argsort(~is_kept, kind="stable").tolist(), len(kept))
    smaller = smaller if tree.rooted else smaller.unroot()
    left = {kind: values for kind, values in smaller.node_support.items() if not np.isnan(values).all()}
    return replace(smaller, node_support=left)


def _with_what_stays_true(tree: "Tree", is_kept: np.ndarray) -> "Tree":
    """A value stays if one side of its branch loses no tip, and no branch that joins it has another value."""
    n_kept = int(is_kept.sum())
    ranges = np.append(0, np.cumsum(is_kept))[tree.tip_ranges]
    lost = (np.diff(tree.tip_ranges) - np.diff(ranges)).ravel()
    intact = ((lost == 0) | (lost == tree.n_tips - n_kept)).tolist()
    by_branch = defaultdict(list)
    for node, (start, stop) in enumerate(ranges[:-1].tolist()):
        by_branch[(stop, n_kept) if start == 0 and not tree.rooted else (start, stop)].append(node)
    support = {kind: values.tolist() for kind, values in tree.node_support.items()}
    facts = Facts.of(tree)
    for nodes in by_branch.values():
        if len(nodes) == 1 and intact[nodes[0]]:
            continue
        for values in support.values():
            agree = len({values[node] for node in nodes if not np.isnan(values[node])}) == 1
            for node in nodes:
                values[node] = values[node] if agree and intact[node] else np.nan
        said = {node: facts.on_branch(node) for node in nodes}
        choices = defaultdict(set)
        for own in said.values():
            for key, value in own.items():
                choices[key].add(value)
        for node, own in said.items():
            if node >= tree.n_tips:
                stays = intact[node] and nodes[0] >= tree.n_tips
                facts.put(
                    node, {k: v for k, v in own.items() if k == MARK or (stays and len(choices[k]) == 1)}
                )
    by_kind = {kind: np.array(values) for kind, values in support.items()}
    return replace(tree, node_support=by_kind, labels=facts.labels, annotations=facts.notes)


def collapse(tree: "Tree", length: float | None, support: float | None, kind: str | None) -> "Tree":
    if length is None and support is None:
        raise PhyloError("Say which branches to collapse, as in length=1e-6 or support=0.7.")
    if support is None and kind is not None:
        raise PhyloError(f"kind={kind!r} needs a level of support, as in support=0.7.")
    weak = np.zeros(tree.n_nodes, dtype=bool)
    if length is not None:
        weak |= _are_short(tree, length)
    if support is not None:
        weak |= _are_unsupported(tree, support, kind)
    gone = [node for node in tree.inner_branches() if weak[node]]
    marks = tree.marks
    if lost := sorted({marks[node] for node in gone if node in marks}):
        warn(
            f"Some of the branches that were collapsed had marks ({listing(lost)}), which are gone with them."
        )
    return without_branches(tree, gone, keep_depths=tree.rooted)


def without_branches(tree: "Tree", nodes: Collection[int], *, keep_depths: bool) -> "Tree":
    """With `keep_depths`, the length of a branch that goes is added to those below it."""
    if not (gone := set(nodes)):
        return tree
    parents, lengths = tree.parents.tolist(), all_lengths(tree)
    for node in reversed(range(tree.root)):
        if (parent := parents[node]) in gone:
            parents[node] = parents[parent]
            if keep_depths:
                lengths[:, node] += lengths[:, parent]
    return tree.from_parents(
        tree.names,
        parents,
        lengths[0],
        rooted=tree.rooted,
        node_support=tree.node_support,
        part_lengths=dict(zip(tree.part_lengths, lengths[1:], strict=True)),
        **Facts.of(tree).arguments(),
    )


def _are_short(tree: "Tree", length: float) -> np.ndarray:
    if not (isinstance(length, numbers.Real) and length >= 0):
        raise PhyloError(f"length={length!r} is not a branch length. Give a number such as 1e-6.")
    if tree.n_nodes > 1 and np.isnan(tree.lengths[:-1]).all():
        raise PhyloError("The tree has no branch lengths to collapse by. Fit them first.")
    lengths = tree.lengths.copy()
    lengths[halves(tree)] = lengths[halves(tree)].sum()
    return lengths <= length


def _are_unsupported(tree: "Tree", support: float, kind: str | None) -> np.ndarray:
    if not (isinstance(support, numbers.Real) and 0 <= support <= 1):
        raise PhyloError(f"support={support!r} is not a share from 0 to 1. For 70%, write support=0.7.")
    kinds = list(tree.node_support)
    if not kinds:
        raise PhyloError(
            "The tree has no support to collapse by. Use the tree of a bootstrap, or if its labels count "
            "replicates, read it with replicates=."
        )
    if kind is None and len(kinds) > 1:
        raise PhyloError(f"The tree has support of the kinds {listing(kinds)}. Choose one with kind=.")
    if kind is not None and kind not in kinds:
        raise PhyloError(f"The tree has no support of kind {kind!r}. {suggest(kind, kinds)}")
    own, shared = tree.node_support[kind or kinds[0]], shared_at_root(tree)[kind or kinds[0]]
    return np.where(np.isnan(own), shared, own) < support - 1e-12
