"""An unrooted binary tree that can be rearranged in place, for searches."""

from collections.abc import Sequence

import numpy as np

from .errors import PhyloError, listing
from .fitting import DEFAULT_LENGTH, MAX_LENGTH, MIN_LENGTH, usable_lengths
from .tree import Tree


class Topology:
    """A mutable, unrooted, binary tree on some or all of `names`.

    Every branch has two *ends*, which are integers. The end at the tip `names[i]` is i, and an inner node has
    three ends. An end names its branch, and also the subtree on its own side of that branch. Ends stay with
    their nodes when the tree is rearranged.

    The tree that it starts from is unrooted, and a node with more than three branches is resolved arbitrarily
    with branches of no length.
    """

    def __init__(self, tree: Tree, names: Sequence[str] | None = None) -> None:
        self.names = tuple(tree.names if names is None else names)
        n_tips = len(self.names)
        self._turn = np.arange(max(4 * n_tips - 6, n_tips))
        self._turn[n_tips:] = np.roll(self._turn[n_tips:].reshape(-1, 3), -1, axis=1).ravel()
        self._opposite, self._lengths = np.full(len(self._turn), -1), np.zeros(len(self._turn))
        self.set_tree(tree)

    def set_tree(self, tree: Tree) -> None:
        """Become this tree."""
        tips = {name: end for end, name in enumerate(self.names)}
        if unknown := [name for name in tree.names if name not in tips]:
            raise PhyloError(
                f"The tree has tips that the alignment lacks: {listing(unknown)}. Check the names."
            )
        if tree.n_tips < 3:
            raise PhyloError(f"An unrooted tree needs three or more taxa, not {tree.n_tips}.")
        tree = tree.unroot()
        self._opposite[:], unused = -1, len(self.names)
        arms = [(tips[name], length) for name, length in zip(tree.names, usable_lengths(tree), strict=False)]
        for node, length in enumerate(usable_lengths(tree)[tree.n_tips :], start=tree.n_tips):
            joined = [arms[child] for child in tree.children[node]]
            while len(joined) > (2 if node == tree.root else 1):
                self._connect(unused + 1, *joined.pop(0))
                self._connect(unused + 2, *joined.pop(0))
                joined.append((unused, MIN_LENGTH))
                unused += 3
            arms.append((joined[-1][0], length))
        self._connect(joined[-1][0], *joined[0])

    def to_tree(self) -> Tree:
        """The present tree."""
        n, ends = len(self.names), np.array(self.branches())
        far = np.append(self._opposite[ends[1:]], ends[0])  # Seen from the node next to the first tip.
        ends = np.append(ends[1:], self._opposite[ends[0]])
        tips = np.sort(far[far < n])
        node_of = np.append(np.zeros(n, dtype=int), len(tips) + np.arange(n - 2).repeat(3))
        node_of[tips] = np.arange(len(tips))
        parents, lengths = np.full(len(tips) + n - 2, -1), np.zeros(len(tips) + n - 2)
        parents[node_of[far]], lengths[node_of[far]] = node_of[ends], self._lengths[ends]
        return Tree.from_parents([self.names[tip] for tip in tips], parents, lengths, rooted=False)

    def copy(self) -> "Topology":
        """An independent copy, with the same ends."""
        other = object.__new__(Topology)
        other.names, other._turn = self.names, self._turn
        other._opposite, other._lengths = self._opposite.copy(), self._lengths.copy()
        return other

    def restore(self, other: "Topology") -> None:
        """Become like a copy again."""
        if other.names != self.names:
            raise PhyloError("That topology is for other names, or another order of them. Use set_tree.")
        self._opposite[:], self._lengths[:] = other._opposite, other._lengths

    def is_tip(self, end: int) -> bool:
        return end < len(self.names)

    def opposite(self, end: int) -> int:
        """The other end of the same branch."""
        if not 0 <= end < len(self._opposite) or self._opposite[end] < 0:
            raise PhyloError(f"{end} is not an end of any branch of this tree. Take ends from branches().")
        return int(self._opposite[end])

    def siblings(self, end: int) -> tuple[int, ...]:
        """The other two ends at the same node; none at a tip."""
        return () if self.is_tip(end) else (int(self._turn[end]), int(self._turn[self._turn[end]]))

    def length(self, end: int) -> float:
        return float(self._lengths[self.opposite(end)])

    def set_length(self, end: int, length: float) -> None:
        """Set a branch's length, within `MIN_LENGTH` and `MAX_LENGTH`."""
        if not length >= 0:
            raise PhyloError(f"A branch length is a number that is not negative, not {length!r}.")
        self._connect(end, self.opposite(end), length)

    def beyond(self, end: int, radius: int | None = None) -> list[int]:
        """The branches of an end's subtree, up to `radius` deep: depth first, each by its nearer end."""
        self.opposite(end)
        n_tips, opposite, turn = len(self.names), self._opposite.item, self._turn.item
        found, stack = [], [(end, len(self._turn) if radius is None else radius)]
        while stack:
            end, left = stack.pop()
            found.append(opposite(end))
            if end >= n_tips and left > 0:
                stack += [(opposite(turn(turn(end))), left - 1), (opposite(turn(end)), left - 1)]
        return found[1:]

    def branches(self, around: int | None = None, radius: int | None = None) -> list[int]:
        """One end of each branch, depth first; or of those within `radius` branches of a given one."""
        if around is None:
            around = int(np.argmax(self._opposite >= 0))
        return [around, *self.beyond(self.opposite(around), radius), *self.beyond(around, radius)]

    def inner_branches(self, around: int | None = None, radius: int | None = None) -> list[int]:
        """Those of `branches` that do not end in a tip."""
        n_tips = len(self.names)
        return [end for end in self.branches(around, radius) if end >= n_tips <= self._opposite[end]]

    def taxa(self, end: int) -> list[str]:
        """The names on an end's side of its branch."""
        return [self.names[far] for far in [end, *self._opposite[self.beyond(end)]] if self.is_tip(far)]

    def interchange(self, end: int, which: int) -> None:
        """Make the first (0) or the second (1) nearest-neighbour interchange around an inner branch."""
        other = self.opposite(end)
        if self.is_tip(end) or self.is_tip(other) or which not in (0, 1):
            raise PhyloError("An interchange needs one of inner_branches(), and `which` 0 or 1.")
        here, there = self.siblings(end)[1], self.siblings(other)[which]
        leaving, coming = ((self.opposite(arm), self.length(arm)) for arm in (here, there))
        self._connect(here, *coming)
        self._connect(there, *leaving)

    def regraft(self, subtree: int, target: int, *, position: float = 0.5) -> None:
        """Prune an end's subtree, and put it on the branch `target`, at a share of its length from that end."""
        joint = self.opposite(subtree)
        places = self.beyond(joint)
        if target not in places and self.opposite(target) not in places:
            raise PhyloError(
                "A subtree can move only to a branch outside itself: one of beyond(opposite(subtree))."
            )
        first, second = self.siblings(joint)
        if {target, self.opposite(target)} & {first, second}:
            raise PhyloError("The subtree is already next to that branch. Choose one farther away.")
        self._close_gap(joint)
        self._split_branch(joint, target, position)

    def remove_tip(self, name: str) -> None:
        """Take a taxon out of the tree."""
        tip = self._tip(name)
        joint = self.opposite(tip)
        if all(self.is_tip(self.opposite(end)) for end in self.siblings(joint)):
            raise PhyloError("An unrooted tree needs three or more taxa, so no more can be removed.")
        self._close_gap(joint)
        self._opposite[[tip, joint, *self.siblings(joint)]] = -1

    def insert_tip(self, name: str, target: int, *, length: float = DEFAULT_LENGTH) -> None:
        """Join one of `names` that is not in the tree to the middle of a branch."""
        tip, n_tips = self._tip(name), len(self.names)
        if self._opposite[tip] >= 0:
            raise PhyloError(f"{name!r} is already in the tree. Remove it first, or move it with regraft.")
        joint = n_tips + int(np.argmax(self._opposite[n_tips:] < 0))
        self._split_branch(joint, target, 0.5)
        self._connect(joint, tip, length)

    def _tip(self, name: str) -> int:
        if name not in self.names:
            raise PhyloError(f"There is no taxon named {name!r}. The names are {listing(self.names)}.")
        return self.names.index(name)

    def _close_gap(self, joint: int) -> None:
        first, second = self.siblings(joint)
        self._connect(self.opposite(first), self.opposite(second), self.length(first) + self.length(second))

    def _split_branch(self, joint: int, target: int, position: float) -> None:
        (first, second), far, length = self.siblings(joint), self.opposite(target), self.length(target)
        self._connect(first, target, length * position)
        self._connect(second, far, length * (1 - position))

    def _connect(self, a: int, b: int, length: float) -> None:
        self._opposite[a], self._opposite[b] = b, a
        self._lengths[a] = self._lengths[b] = max(MIN_LENGTH, min(length, MAX_LENGTH))
