"""M-step II: the best tree of any shape on the nodes, and a bifurcating tree with the same likelihood."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from phylowidgets import Tree
from phylowidgets.core import Floats


def maximum_spanning_tree(weights: Floats) -> list[tuple[int, int]]:
    """The edges of the heaviest tree. Only the weights above the diagonal count."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    # To scipy, a cost of zero means that there is no edge.
    first, second = minimum_spanning_tree(np.triu(weights.max() + 1 - weights, 1)).nonzero()
    return list(zip(first.tolist(), second.tolist(), strict=True))


def make_bifurcating(
    names: Sequence[str],
    edges: Iterable[tuple[int, int]],
    lengths: Floats,
    inserted_length: float,
    apart: Floats | None = None,
) -> Tree:
    """An unrooted binary tree from any tree on 2n − 2 nodes, of which the first n are the taxa.

    `lengths` has an entry for every pair of nodes. With an `inserted_length` of 0 the likelihood is unchanged.
    Where a node has too many neighbours, the two that are least `apart`, by default in length, are paired.
    """
    n_taxa, apart = len(names), np.array(lengths if apart is None else apart)
    graph = _Graph(len(lengths))
    for i, j in edges:
        graph.join(i, j, lengths[i, j])

    # Proposition 4.2: an unseen node with one or two branches can go.
    pending, spare = list(range(n_taxa, len(lengths))), []
    while pending:
        node = pending.pop()
        if node >= n_taxa and len(arms := list(graph.arms[node])) in (1, 2):
            length = sum(graph.cut(node, arm) for arm in arms)
            if len(arms) == 2:
                graph.join(arms[0], arms[1], length)
            pending += arms
            spare.append(node)

    # Proposition 4.3: a node with too many branches hands some to a new neighbour.
    pending = list(range(len(lengths)))
    while pending:
        node = pending.pop()
        if len(arms := list(graph.arms[node])) > (1 if node < n_taxa else 3):
            if node >= n_taxa:
                arms = list(min(combinations(arms, 2), key=lambda pair: apart[pair]))
            new = spare.pop()
            for arm in arms:
                graph.join(new, arm, graph.cut(node, arm))
            graph.join(node, new, inserted_length)
            apart[new] = apart[:, new] = (
                apart[node if node < n_taxa else arms].reshape(-1, len(apart)).mean(axis=0)
            )
            pending += [node, new]
    return graph.to_tree(names)


class _Graph:
    """For each node, the lengths of its branches by neighbour."""

    def __init__(self, n_nodes: int) -> None:
        self.arms: list[dict[int, float]] = [{} for _ in range(n_nodes)]

    def join(self, i: int, j: int, length: float) -> None:
        self.arms[i][j] = self.arms[j][i] = length

    def cut(self, i: int, j: int) -> float:
        del self.arms[j][i]
        return self.arms[i].pop(j)

    def to_tree(self, names: Sequence[str]) -> Tree:
        parents, lengths = [-1] * len(self.arms), [0.0] * len(self.arms)
        reached = list(self.arms[0])
        for node in reached:
            for child, length in self.arms[node].items():
                if child != parents[node]:
                    parents[child], lengths[child] = node, length
                    reached.append(child)
        return Tree.from_parents(names, parents, lengths, rooted=False)
