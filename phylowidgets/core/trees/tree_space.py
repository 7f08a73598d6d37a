"""The space of binary trees: how many there are, all of them, a random one, and those one move from a given one."""

import math
import numbers
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ..errors import PhyloError
from ..names import check_names
from .topology import Moves, Topology
from .tree import Tree


def count_trees(n_taxa: int, *, rooted: bool = False) -> int:
    """The number of binary topologies: (2n − 5)!! unrooted, or (2n − 3)!! rooted."""
    if not isinstance(n_taxa, numbers.Integral) or n_taxa < 1:
        raise PhyloError(f"The number of taxa is a whole number, 1 or more, not {n_taxa!r}.")
    return math.prod(range(3, 2 * (int(n_taxa) + rooted) - 4, 2))


def all_trees(names: Sequence[str]) -> Iterator[Tree]:
    """Every unrooted binary topology once, without lengths. See `count_trees` first: ten taxa have two million."""
    names = check_names(names, "tip")
    n_tips = len(names)
    if n_tips < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {n_tips}.")
    # Each taxon after the third goes on one of the branches that the earlier ones made.
    branches = [0, 1, 2, *(node for tip in range(3, n_tips) for node in (tip, n_tips + tip - 2))]
    for places in product(*(branches[: 2 * tip - 3] for tip in range(3, n_tips))):
        parents = [n_tips] * 3 + [-1] * (2 * n_tips - 5)
        for tip, below in enumerate(places, start=3):
            joint = n_tips + tip - 2
            parents[joint] = parents[below]
            parents[below] = parents[tip] = joint
        yield Tree.from_parents(names, parents, rooted=False)


def neighbours(tree: Tree, moves: Moves = "nni", *, radius: int | None = None) -> Iterator[Tree]:
    """Every unrooted tree that is one move from a binary tree, once.

    With n taxa, "nni" gives 2(n − 3) trees and "spr" 2(n − 3)(2n − 7); "tbr" gives those and more, depending on
    the shape. `radius` limits how many nodes a subtree may pass. Lengths are carried along, if there are any.
    """
    topology = Topology(tree)
    if tree.unroot().n_nodes < 2 * tree.n_tips - 2:
        raise PhyloError(
            "Moves are defined for binary trees, and this one has a node with more than three branches. "
            "Resolve it first, for example with Topology(tree).to_tree()."
        )
    for end in topology.branches():
        for move in topology.rearrangements(end, moves, radius=radius):
            moved = topology.copy()
            moved.rearrange(move)
            yield moved.to_tree() if tree.has_lengths else moved.to_tree().with_lengths(math.nan)


def random_tree(
    names: list[str] | tuple[str, ...], rng: np.random.Generator, *, mean_length: float = 0.1
) -> Tree:
    """An unrooted binary tree, every topology equally likely, with exponential branch lengths."""
    n_tips = len(names)
    if n_tips < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {n_tips}.")
    parents = np.full(2 * n_tips - 2, -1)
    parents[:3] = n_tips
    branches = [0, 1, 2]
    for tip, joint in zip(range(3, n_tips), range(n_tips + 1, 2 * n_tips - 2), strict=True):
        below = branches[rng.integers(len(branches))]
        parents[joint] = parents[below]
        parents[[below, tip]] = joint
        branches += [tip, joint]
    return Tree.from_parents(names, parents, rng.exponential(mean_length, len(parents)), rooted=False)
