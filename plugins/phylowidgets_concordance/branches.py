"""An inner branch, seen as the groups of taxa that hang from its two ends."""

from collections.abc import Sequence
from typing import NamedTuple

import phylowidgets as pw


class Branch(NamedTuple):
    """Each group is a set of taxa as an integer, in which bit i is taxon i. Without polytomies each end has two.

    With the groups A, B | C, D, the first alternative to the branch is A, C | B, D, and the second A, D | B, C.
    """

    below: tuple[int, ...]
    above: tuple[int, ...]

    @property
    def is_resolved(self) -> bool:
        """Whether it has just two alternatives."""
        return len(self.below) == len(self.above) == 2


def clades_of(tree: pw.Tree, names: Sequence[str]) -> list[int]:
    """The taxa below each node. The tree may lack some of the names."""
    bit = {name: 1 << position for position, name in enumerate(names)}
    clades = [bit[name] for name in tree.names] + [0] * (tree.n_nodes - tree.n_tips)
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        clades[parent] |= clades[node]
    return clades


def branches_of(tree: pw.Tree, names: Sequence[str]) -> dict[int, Branch]:
    """The inner branches of an unrooted tree, by their keys in `tree.split_masks(names)`.

    The groups at each end are in the order of their first taxa, so that the root and the drawing play no part.
    """
    clades, branches = clades_of(tree, names), {}
    for node, split in tree.split_masks(names).items():
        parent = int(tree.parents[node])
        below = [clades[child] for child in tree.children[node]]
        above = [clades[child] for child in tree.children[parent] if child != node]
        above += [clades[-1] ^ clades[parent]] * (parent != tree.root)
        branches[split] = Branch(
            *(tuple(sorted(end, key=lambda taxa: taxa & -taxa)) for end in (below, above))
        )
    return branches
