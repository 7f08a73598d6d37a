"""Other drawings of the same tree: like another one, from its midpoint, or with a clade turned over."""

from collections.abc import Iterable

import numpy as np

from .rooting import root_on_branch
from .tree import Tree


def drawn_like(tree: Tree, like: Tree) -> Tree:
    """The same tree with its tips in the other's order and, if it has no root, hung from the same place."""
    if tree.n_tips < 3 or like.n_tips < 3:
        return tree
    if tree.rooted:
        return _ordered_like(tree, like)
    rooted = _ordered_like(_rooted_like(tree, like), like)
    return rooted if like.rooted else _ordered_like(rooted.unroot(), like)


def hung_from_midpoint(tree: Tree, like: Tree | None = None) -> Tree:
    """Rooted at the midpoint, or as near as can be to where `like` is.

    The tips keep their order if that root allows it. If not, the tree is ladderized.
    """
    rooted = _rooted_like(tree, like) if like else tree.midpoint_root()
    return rooted if rooted.names == tree.names else rooted.ladderize()


def common_ancestor(tree: Tree, names: Iterable[str]) -> int:
    tips = [tree.tip(name) for name in names]
    start, stop = tree.tip_ranges.T
    return int(((start <= min(tips)) & (stop > max(tips))).argmax())


def rotated(tree: Tree, node: int) -> Tree:
    """With the children of a node in the opposite order."""
    return tree._sorted((tree.tip_ranges[:, 0] * np.where(tree.parents == node, -1, 1)).tolist())


def _rooted_like(tree: Tree, like: Tree) -> Tree:
    first, second, *_ = like.children[like.root]
    side = set(like.clade(first))
    inside = np.cumsum([0, *(name in side for name in tree.names)])
    start, stop = tree.tip_ranges[:-1].T
    misplaced = (stop - start) + inside[-1] - 2 * (inside[stop] - inside[start])
    node = int(np.minimum(misplaced, tree.n_tips - misplaced).argmin())
    near, far = like.lengths[[first, second] if 2 * misplaced[node] <= tree.n_tips else [second, first]]
    share = near / (near + far) if like.rooted and near >= 0 and far >= 0 and near + far > 0 else 0.5
    distance = float(share * tree.lengths[node]) if tree.lengths[node] >= 0 else None
    return root_on_branch(tree, node, distance, quiet=True)


def _ordered_like(tree: Tree, like: Tree) -> Tree:
    rank = {name: position for position, name in enumerate(like.names)}
    total = np.cumsum([0, *(rank.get(name, like.n_tips) for name in tree.names)])
    start, stop = tree.tip_ranges.T
    return tree._sorted(((total[stop] - total[start]) / (stop - start)).tolist())
