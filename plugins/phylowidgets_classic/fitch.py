"""Fitch's parsimony on a `Topology`: the score of a tree, and what any insertion or move would add to it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

import phylowidgets as pw
from phylowidgets import core


class Fitch:
    """State sets, with a row for each end of the tree: the states at its node, given its subtree."""

    def __init__(self, alignment: pw.Alignment) -> None:
        self._n_ends = 4 * alignment.n_taxa - 6
        # After the ends come rows for the branches: the states at a root that is put on each.
        sets = core.FitchSets(alignment, 2 * self._n_ends)
        self._combine, self._costs = sets.combine, sets.joining_costs
        self.pace = core.Pace(alignment)

    def changes(self, topology: core.Topology) -> float:
        """The fewest changes that the tree needs."""
        end = topology.branches(radius=0)[0]
        jobs = self._inwards(topology, topology.opposite(end))
        return self._combine([*jobs, (self._n_ends + end, end, topology.opposite(end))])

    def insertions(self, topology: core.Topology, name: str) -> list[tuple[float, int]]:
        """For each branch, the changes that the tree would need with a taxon on it; and the branch."""
        changes, branches = self.changes(topology), topology.branches()
        self._combine(self._outwards(topology, branches[1:]))
        added = self._costs([topology.names.index(name)], [self._n_ends + end for end in branches])[0]
        return list(zip((changes + added).tolist(), branches, strict=True))

    def best_moves(
        self,
        topology: core.Topology,
        end: int,
        moves: Literal["nni", "spr", "tbr"],
        *,
        radius: int | None = None,
        most: int = 1,
    ) -> list[tuple[float, core.Rearrangement]]:
        """The best moves that cut a branch, each with the changes that it adds. A gain is negative."""
        radius = 1 if moves == "nni" else radius
        nears, near_rows = self._roots(topology, end, radius)
        fars, far_rows = self._roots(topology, topology.opposite(end), radius)
        if moves == "tbr":
            costs = self._costs(near_rows, far_rows)
        else:
            costs = np.full((len(nears), len(fars)), np.inf)
            costs[:1], costs[:, :1] = (
                self._costs(near_rows[:1], far_rows),
                self._costs(near_rows, far_rows[:1]),
            )
        added = (costs - costs[0, 0]).ravel()
        added[0] = np.inf
        return [
            (float(added[index]), core.Rearrangement(end, nears[index // len(fars)], fars[index % len(fars)]))
            for index in np.argsort(added, kind="stable")[:most].tolist()
            if added[index] < np.inf
        ]

    def _roots(
        self, topology: core.Topology, end: int, radius: int | None
    ) -> tuple[list[int | None], list[int]]:
        """The places where an end's subtree, once cut off, can be joined on again, and the rows of their sets."""
        targets = topology.regraft_targets(topology.opposite(end), radius)
        jobs = self._inwards(topology, end)
        if arms := topology.siblings(end):  # With the cut branch gone, each arm leads straight to the other.
            a, b = map(topology.opposite, arms)
            jobs += [(arms[0], b, b), (arms[1], a, a), *self._outwards(topology, targets)]
        self._combine(jobs)
        return [None, *targets], [end, *(self._n_ends + target for target in targets)]

    def _inwards(self, topology: core.Topology, end: int) -> list[tuple[int, ...]]:
        """From the tips of an end's subtree to that end."""
        ends = [*map(topology.opposite, reversed(topology.beyond(end))), end]
        return [(end, *map(topology.opposite, arms)) for end in ends if (arms := topology.siblings(end))]

    def _outwards(self, topology: core.Topology, branches: Sequence[int]) -> list[tuple[int, ...]]:
        """Back out along some branches, each given by its nearer end; and a root on each."""
        jobs: list[tuple[int, ...]] = []
        for end in branches:
            jobs.append((end, *map(topology.opposite, topology.siblings(end))))
            jobs.append((self._n_ends + end, end, topology.opposite(end)))
        return jobs
