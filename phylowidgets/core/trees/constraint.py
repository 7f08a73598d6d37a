"""Which trees a search may consider."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from ..arrays import Ints
from ..errors import PhyloError, listing
from .topology import Topology
from .tree import Tree


@dataclass(frozen=True)
class Constraint:
    """The trees that have every split of `tree`, once the taxa that it lacks are left out. Roots play no part.

    Attributes:
        converse: the trees that lack its split instead. It then has one split, and all the taxa.
    """

    tree: Tree
    _: KW_ONLY
    converse: bool = False

    def __post_init__(self) -> None:
        if not self._splits:
            raise PhyloError(
                "The constraint has no inner branch, so it rules no tree out. A root does not count: name two or more "
                "taxa inside a group and two or more outside, as in '((a,b),c,d);'."
            )
        if self.converse and len(self._splits) > 1:
            raise PhyloError(f"A converse constraint has one inner branch, not {len(self._splits)}.")

    @classmethod
    def of_group(cls, taxa: Iterable[str], names: Sequence[str], *, converse: bool = False) -> "Constraint":
        """That one branch parts `taxa` from the rest of `names`."""
        group, n = set(taxa), len(names)
        parents = [*(n if name in group else n + 1 for name in names), n + 1, -1]
        return cls(Tree.from_parents(names, parents, rooted=False), converse=converse)

    def objection(self, tree: Tree) -> str:
        """Why a tree is ruled out, as words to follow "it"; empty if it is allowed."""
        names = self.tree.names
        found = set(tree._bare().select(names).split_masks(names).values())
        for mask in self._splits:
            if (mask in found) == self.converse:
                sides = (
                    [name for bit, name in enumerate(names) if mask >> bit & 1 == side] for side in (0, 1)
                )
                group, rest = sorted(sides, key=len)
                has = "has a" if self.converse else "has no"
                return f"{has} branch that parts {listing(group)} from {listing(rest, 3)}"
        return ""

    def neighbours_without(self, tree: Tree) -> list[Tree]:
        """For a converse constraint, and a binary tree that has its split: the two interchanges at that branch."""
        topology, (split,) = Topology(tree), self.tree.splits()
        group = sum(1 << tip for tip, name in enumerate(tree.names) if name in split)
        end, found = next(end for end, side in topology.sides().items() if side == group), []
        for which in (0, 1):
            (other := topology.copy()).interchange(end, which)
            found.append(other.to_tree())
        return found

    def sums(self, names: Sequence[str]) -> tuple[Ints, Ints]:
        """A number for each name, 0 if it is free; and in order, their sums over both sides of each split.

        The numbers are random, so that a sum stands for a set of taxa. The rare clash would only forbid a move.
        """
        own = np.random.default_rng(0).integers(1, 2**62 // self.tree.n_tips, self.tree.n_tips)
        running, by_name = np.append(0, np.cumsum(own)), dict(zip(self.tree.names, own.tolist(), strict=True))
        start, stop = self.tree.tip_ranges[list(self.tree.split_masks(self.tree.names))].T
        below = running[stop] - running[start]
        return np.array([by_name.get(name, 0) for name in names]), np.unique([below, running[-1] - below])

    @cached_property
    def _splits(self) -> list[int]:
        return sorted(set(self.tree.split_masks(self.tree.names).values()))
