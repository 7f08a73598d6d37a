"""Where the nodes of a tree lie, in branch lengths and rows, before the tree is fitted to a page."""

from collections.abc import Collection

import numpy as np

from phylowidgets.core import Floats, Ints, Tree


class Layout:
    """A leaf is a tip or a collapsed clade.

    Attributes:
        depth, reach: (nodes,) the distance from the root to a node, and to the farthest tip below it.
        top, row, bottom: (nodes,) where a node's clade begins, where the node lies, and where the clade ends.
        shown: the nodes that are not inside a collapsed clade, and `branches` those of them that have a parent.
        leaves: in the order of their rows.
        triangles: the leaves that are clades.
    """

    def __init__(self, tree: Tree, collapsed: Collection[int], *, cladogram: bool, unrooted: bool) -> None:
        self.tree = tree
        self.to_scale = not cladogram and tree.has_lengths and bool((tree.lengths > 0).any())
        self.steps = np.maximum(tree.lengths, 0) if self.to_scale else _level_steps(tree, unrooted)
        parents, (start, stop) = tree.parents.tolist(), tree.tip_ranges.T
        self.depth = np.array(self.summed(self.steps))
        reach = self.depth.tolist()
        for node, parent in enumerate(parents[:-1]):
            if reach[node] > reach[parent]:
                reach[parent] = reach[node]
        self.reach = np.array(reach)

        is_shown, heights = np.ones(tree.n_nodes, bool), np.ones(tree.n_tips)
        triangles = []
        for node in sorted(collapsed, reverse=True):
            if is_shown[node]:
                size = stop[node] - start[node]
                is_shown[:node] &= (start[:node] < start[node]) | (stop[:node] > stop[node])
                heights[start[node] : stop[node]] = np.clip(np.sqrt(size), 1.6, 4) / size
                triangles.append(node)
        edges = np.append(0.0, np.cumsum(heights))
        self.top, self.bottom, self.n_rows = edges[start], edges[stop], float(edges[-1])
        self.shown = np.flatnonzero(is_shown)
        self.branches = self.shown[:-1]
        self.triangles: Ints = np.array(triangles, dtype=np.int64)
        leaves = np.append(np.flatnonzero(is_shown[: tree.n_tips]), self.triangles)
        self.leaves: Ints = leaves[np.argsort(start[leaves])]
        self.row = self._rows(set(leaves.tolist()))

    @property
    def height(self) -> float:
        """Of the whole tree, and never 0."""
        return float(self.reach[-1]) or 1.0

    def summed(self, values: np.ndarray) -> list[float]:
        """For each node, the sum of the values on its way from the root."""
        sums, parents = values.tolist(), self.tree.parents.tolist()
        for node in reversed(range(self.tree.root)):
            sums[node] += sums[parents[node]]
        return sums  # type: ignore[no-any-return]

    def _rows(self, leaves: set[int]) -> Floats:
        """A fork lies midway between its outermost children."""
        rows, parents = ((self.top + self.bottom) / 2).tolist(), self.tree.parents.tolist()
        first, last = [np.inf] * len(rows), [-np.inf] * len(rows)
        for node in self.shown.tolist():
            if node not in leaves:
                rows[node] = (first[node] + last[node]) / 2
            parent, row = parents[node], rows[node]
            if row < first[parent]:
                first[parent] = row
            if row > last[parent]:
                last[parent] = row
        return np.array(rows)


def _level_steps(tree: Tree, unrooted: bool) -> Floats:
    """Branch lengths for a cladogram: they bring all tips into line, or are equal in an unrooted one."""
    if unrooted:
        steps = np.where(tree.parents < 0, 0.0, 1.0)
        at_root = tree.parents == tree.root
        return np.where(at_root, 0.5, steps) if at_root.sum() == 2 else steps
    heights = [0.0] * tree.n_nodes
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        heights[parent] = max(heights[parent], heights[node] + 1)
    return np.array([heights[parent] - heights[node] for node, parent in enumerate(tree.parents.tolist())])
