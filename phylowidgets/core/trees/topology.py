"""An unrooted binary tree that can be rearranged in place, for searches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats
from ..errors import PhyloError, listing, suggest
from .lengths import DEFAULT_LENGTH, MAX_LENGTH, MIN_LENGTH, usable_lengths
from .tree import Tree

Moves: TypeAlias = Literal["nni", "spr", "tbr"]


class Rearrangement(NamedTuple):
    """Cut the branch of `end`, and join the two parts again between the branches `near` and `far`.

    `near` is on the side of `end`, and `far` on the other. None leaves that side joined where it was, which makes
    the move an SPR and not only a TBR.
    """

    end: int
    near: int | None
    far: int | None


class Topology:
    """A mutable, unrooted, binary tree on some or all of `names`.

    Every branch has two *ends*, which are integers. The end at the tip `names[i]` is i, and an inner node has
    three ends. An end names its branch, and also the subtree on its own side of that branch. Ends stay with
    their nodes when the tree is rearranged.

    The tree that it starts from is unrooted, and a node with more than three branches is resolved arbitrarily
    with branches of no length.

    With `parts`, the number of sites in each by name, every branch has a length for each part. Its `length` is
    then their mean over the sites.
    """

    def __init__(
        self, tree: Tree, names: Sequence[str] | None = None, *, parts: Mapping[str, float] | None = None
    ) -> None:
        sizes = np.array(list(parts.values()) if parts else [1.0], dtype=float)
        self._parts, self._shares = tuple(parts or ()), sizes / sizes.sum()
        self.names = tuple(tree.names if names is None else names)
        n_tips = len(self.names)
        self._turn = np.arange(max(4 * n_tips - 6, n_tips))
        self._turn[n_tips:] = np.roll(self._turn[n_tips:].reshape(-1, 3), -1, axis=1).ravel()
        self._opposite, self._lengths = np.full(len(self._turn), -1), np.zeros((len(self._turn), len(sizes)))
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
        by_part = [tree.for_part(part) if part in tree.part_lengths else tree for part in self._parts]
        lengths = np.column_stack([usable_lengths(each) for each in by_part or [tree]])
        arms = [(tips[name], length) for name, length in zip(tree.names, lengths, strict=False)]
        for node, length in enumerate(lengths[tree.n_tips :], start=tree.n_tips):
            joined = [arms[child] for child in tree.children[node]]
            while len(joined) > (2 if node == tree.root else 1):
                self._connect(unused + 1, *joined.pop(0))
                self._connect(unused + 2, *joined.pop(0))
                joined.append((unused, np.full(len(length), MIN_LENGTH)))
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
        parents, lengths = np.full(len(tips) + n - 2, -1), np.zeros((len(tips) + n - 2, len(self._shares)))
        parents[node_of[far]], lengths[node_of[far]] = node_of[ends], self._lengths[ends]
        names, by_part = [self.names[tip] for tip in tips], dict(zip(self._parts, lengths.T, strict=False))
        return Tree.from_parents(names, parents, lengths @ self._shares, rooted=False, part_lengths=by_part)

    def copy(self) -> "Topology":
        """An independent copy, with the same ends."""
        other = object.__new__(Topology)
        other.names, other._turn, other._parts, other._shares = (
            self.names,
            self._turn,
            self._parts,
            self._shares,
        )
        other._opposite, other._lengths = self._opposite.copy(), self._lengths.copy()
        return other

    def restore(self, other: "Topology") -> None:
        """Become like a copy again."""
        if other.names != self.names:
            raise PhyloError("That topology is for other names, or another order of them. Use set_tree.")
        alike = other._parts == self._parts
        self._opposite[:] = other._opposite
        self._lengths[:] = other._lengths if alike else (other._lengths @ other._shares)[:, None]

    def is_tip(self, end: int) -> bool:
        """Whether an end is at a tip."""
        return end < len(self.names)

    def opposite(self, end: int) -> int:
        """The other end of the same branch."""
        other: int = self._opposite.item(end) if 0 <= end < len(self._opposite) else -1
        if other < 0:
            raise PhyloError(f"{end} is not an end of any branch of this tree. Take ends from branches().")
        return other

    def siblings(self, end: int) -> tuple[int, ...]:
        """The other two ends at the same node; none at a tip."""
        turn = self._turn.item
        return () if self.is_tip(end) else (turn(end), turn(turn(end)))

    def length(self, end: int) -> float:
        """The length of an end's branch."""
        other = self.opposite(end)
        return float(self._lengths[other] @ self._shares if self._parts else self._lengths.item(other))

    @property
    def total_length(self) -> float:
        """The sum of the branch lengths."""
        return float((self._opposite >= 0) @ self._lengths @ self._shares) / 2

    def set_length(self, end: int, length: float) -> None:
        """Set a branch's length, within `MIN_LENGTH` and `MAX_LENGTH`. Those of parts change in proportion."""
        if not length >= 0:
            raise PhyloError(f"A branch length is a number that is not negative, not {length!r}.")
        other = self.opposite(end)
        if self._parts:
            self._connect(end, other, _bounded(self._lengths[end] * (length / self.length(end))))
        else:
            self._connect(end, other, max(MIN_LENGTH, min(length, MAX_LENGTH)))

    def beyond(self, end: int, radius: int | None = None) -> list[int]:
        """The branches of an end's subtree, up to `radius` deep: depth first, each by its nearer end."""
        self.opposite(end)
        n_tips, opposite, turn = len(self.names), self._opposite.item, self._turn.item
        found, stack = [], [(opposite(end), len(self._turn) if radius is None else radius)]
        while stack:
            near, left = stack.pop()
            found.append(near)
            if (far := opposite(near)) >= n_tips and left > 0:
                first = turn(far)
                stack += (turn(first), left - 1), (first, left - 1)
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

    def sides(self) -> dict[int, int]:
        """For every end, the taxa on its side as an integer, in which bit i is `names[i]`."""
        opposite, turn, n_tips = self._opposite.item, self._turn.item, len(self.names)
        first, *others = self.branches()
        sides: dict[int, int] = {}
        for end in reversed([first, *others]):
            far = opposite(end)
            sides[far] = (
                1 << far if far < n_tips else sides[opposite(turn(far))] | sides[opposite(turn(turn(far)))]
            )
        everything = sides[opposite(first)] | 1 << first
        return sides | {opposite(end): everything ^ side for end, side in sides.items()}

    def splits(self) -> frozenset[int]:
        """The `sides` of the inner branches that lack the tree's first taxon: equal for equal topologies."""
        return splits_among(self.sides())

    def hybrids(self, other: "Topology") -> Iterator[list[int]]:
        """Become like another tree of the same taxa, one region at a time, and yield the inner branches of each.

        A region is a connected set of branches whose splits the other tree lacks. To leave one as it was, `restore` a
        copy from before it. Make no other moves meanwhile.
        """
        mine, theirs = self.sides(), other.sides()
        if (other.names, other._parts, max(theirs.values())) != (self.names, self._parts, max(mine.values())):
            raise PhyloError("Hybrids need two topologies with the same names, taxa and parts.")
        end_with, their_sides = {side: end for end, side in mine.items()}, set(theirs.values())
        disputed = {end for end, side in theirs.items() if side not in end_with}
        own_disputed = {end for end, side in mine.items() if side not in their_sides}
        while disputed:
            source = other._region(min(disputed), disputed)
            border = {end: end_with[theirs[end]] for end in source if end not in disputed}
            place = dict(zip(source, self._region(min(border.values()), own_disputed), strict=True))
            beyond = {end: self.opposite(own) for end, own in border.items()}
            for end in source:
                far = beyond[end] if end in border else place[other.opposite(end)]
                self._connect(place[end], far, other._lengths[end])
            disputed -= set(source)
            yield [place[end] for end in source if end not in border and end < other.opposite(end)]

    def _region(self, first: int, joining: set[int]) -> list[int]:
        """The ends, node by node, of all nodes that some branches join to that of one end."""
        ends = [first, *self.siblings(first)]
        for position, end in enumerate(ends):
            if end in joining and (position % 3 or not position):
                ends += [self.opposite(end), *self.siblings(self.opposite(end))]
        return ends

    def interchange(self, end: int, which: int) -> None:
        """Make the first (0) or the second (1) nearest-neighbour interchange around an inner branch."""
        other = self.opposite(end)
        if self.is_tip(end) or self.is_tip(other) or which not in (0, 1):
            raise PhyloError("An interchange needs one of inner_branches(), and `which` 0 or 1.")
        here, there = self.siblings(end)[1], self.siblings(other)[which]
        leaving, coming = ((self.opposite(arm), self._lengths[arm].copy()) for arm in (here, there))
        self._connect(here, *coming)
        self._connect(there, *leaving)

    def regraft_targets(self, subtree: int, radius: int | None = None) -> list[int]:
        """The branches that an end's subtree can move to, passing up to `radius` nodes: 1 gives the NNIs."""
        arms = self.siblings(self.opposite(subtree))
        return [target for arm in arms for target in self.beyond(self.opposite(arm), radius)]

    def regraft(self, subtree: int, target: int, *, position: float = 0.5) -> None:
        """Prune an end's subtree, and put it on the branch `target`, at a share of its length from that end."""
        joint = self.opposite(subtree)
        places = self.beyond(joint)
        if target not in places and self.opposite(target) not in places:
            raise PhyloError(
                "A subtree can move only to a branch outside itself: one of regraft_targets(subtree)."
            )
        first, second = self.siblings(joint)
        if {target, self.opposite(target)} & {first, second}:
            raise PhyloError("The subtree is already next to that branch. Choose one farther away.")
        self._close_gap(joint)
        self._split_branch(joint, target, position)

    def rearrangements(self, end: int, moves: Moves, *, radius: int | None = None) -> Iterator[Rearrangement]:
        """A branch's share of the neighbourhood: over all `branches()`, each neighbour comes exactly once.

        These are its two NNIs, and for "spr" and "tbr" the moves that cut it and pass more than one node, up to
        `radius` on each side. Only the NNIs can be made in several ways (Humphries and Wu 2013).
        """
        if moves not in ("nni", "spr", "tbr"):
            raise PhyloError(f"There are no moves named {moves!r}. {suggest(moves, ['nni', 'spr', 'tbr'])}")
        if radius is not None and radius < 1:
            raise PhyloError(f"The radius is 1 or more, or None for no limit, not {radius!r}.")
        other = self.opposite(end)
        if not self.is_tip(min(end, other)):
            subtree = self.opposite(self.siblings(end)[1])
            yield from (Rearrangement(subtree, None, target) for target in self.siblings(other))
        if moves == "nni":
            return
        nears, fars = self.regraft_targets(other, radius), self.regraft_targets(end, radius)
        adjacent = {*self.regraft_targets(other, 1), *self.regraft_targets(end, 1)}
        yield from (Rearrangement(end, None, far) for far in fars if far not in adjacent)
        yield from (Rearrangement(end, near, None) for near in nears if near not in adjacent)
        if moves == "tbr":
            yield from (Rearrangement(end, near, far) for near in nears for far in fars)

    def rearrange(self, move: Rearrangement) -> list[int]:
        """Make an NNI, an SPR or a TBR. Returns the branches that it changed, whose lengths are now guesses."""
        before, changed = self.copy(), [move.end]
        try:
            for subtree, target in ((move.end, move.far), (self.opposite(move.end), move.near)):
                if target is not None:
                    arms = self.siblings(self.opposite(subtree))
                    left_behind = [self.opposite(arm) for arm in arms[:1]]
                    self.regraft(subtree, target)
                    changed += [*arms, *left_behind]
        except PhyloError:
            self.restore(before)
            raise
        return changed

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
        self._connect(joint, tip, max(MIN_LENGTH, min(length, MAX_LENGTH)))

    def _tip(self, name: str) -> int:
        if name not in self.names:
            raise PhyloError(f"There is no taxon named {name!r}. The names are {listing(self.names)}.")
        return self.names.index(name)

    def _close_gap(self, joint: int) -> None:
        first, second = self.siblings(joint)
        joined = np.minimum(self._lengths[first] + self._lengths[second], MAX_LENGTH)
        self._connect(self.opposite(first), self.opposite(second), joined)

    def _split_branch(self, joint: int, target: int, position: float) -> None:
        (first, second), far = self.siblings(joint), self.opposite(target)
        near_piece, far_piece = _bounded(np.multiply.outer((position, 1 - position), self._lengths[target]))
        self._connect(first, target, near_piece)
        self._connect(second, far, far_piece)

    def _connect(self, a: int, b: int, length: float | Floats) -> None:
        self._opposite[a], self._opposite[b] = b, a
        self._lengths[a] = self._lengths[b] = length


def splits_among(sides: Mapping[int, int]) -> frozenset[int]:
    """`Topology.splits`, from its `sides`."""
    first, most = 1 << min(sides), max(sides.values()).bit_count()
    return frozenset(side for side in sides.values() if not side & first and 1 < side.bit_count() < most)


def _bounded(lengths: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(lengths, MIN_LENGTH), MAX_LENGTH))
