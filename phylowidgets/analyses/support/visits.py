"""Trees that the ultrafast bootstrap has judged, in a form that is cheap to make, as most are soon beaten."""

from typing import NamedTuple

from phylowidgets.core import Interchange, Topology, Tree
from phylowidgets.core.likelihood.engine import make_interchange, topology_key
from phylowidgets.core.trees.topology import splits_among


class Visit(NamedTuple):
    """The tree that `move` makes of `centre`, or without a move that tree itself."""

    key: int
    splits: frozenset[int]
    centre: Topology
    move: Interchange | None

    def to_tree(self) -> Tree:
        topology = self.centre.copy()
        if self.move:
            make_interchange(topology, self.move)
        return topology.to_tree()


class Neighbourhood:
    """A tree as it is now, and those one interchange from it."""

    def __init__(self, topology: Topology) -> None:
        self._centre, self._sides = topology.copy(), topology.sides()
        self._splits = splits_among(self._sides)

    def visit(self, move: Interchange | None) -> Visit:
        if not move:
            return Visit(topology_key(self._centre), self._splits, self._centre, None)
        moved, sides = self._centre.copy(), self._sides
        moved.interchange(move.end, move.which)
        _, (first, _), (second, _), (third, _), (fourth, _) = move.lengths
        # A split is named by its side without the first taxon, which is the even one.
        lost = {sides[move.end], sides[moved.opposite(move.end)]}
        gained = {s for s in (sides[first] | sides[second], sides[third] | sides[fourth]) if not s & 1}
        return Visit(topology_key(moved), self._splits - lost | gained, self._centre, move)
