"""Fitch's parsimony on a `Topology`: the score of a tree, and what any insertion or move would add to it."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats, Ints
from .data.alignment import Alignment
from .errors import PhyloError
from .interruption import is_overdue
from .kernels import layout
from .trees.topology import Moves, Rearrangement, Topology

_TIPS_AT_ONCE = 256
_SAMPLED = 500  # Places on each side of a cut, among which a join is sought first.


class FitchSets:
    """Rows of state sets for Fitch's algorithm, 512 patterns at a time. The first rows are the alignment's taxa.

    For a caller that `may_hurry`, and so can do with wrong scores once it is overdue, some may then be left empty.
    """

    def __init__(
        self,
        alignment: Alignment,
        n_rows: int,
        *,
        pattern_weights: Floats | None = None,
        may_hurry: bool = False,
    ) -> None:
        from .kernels.fitch import Sets

        patterns, k = alignment.patterns, alignment.alphabet.n_states
        weights = patterns.weights if pattern_weights is None else pattern_weights
        columns, word_weights = _words(weights * ~patterns.common_states.any(axis=1))
        n_groups, padding = len(word_weights), np.flatnonzero(columns < 0)
        self.sets = Sets(layout.vectors(n_rows * n_groups * k, np.uint64), word_weights, k)
        tips = self.sets.bits.reshape(n_rows, n_groups, k, 8)[: alignment.n_taxa]
        for first in range(0, len(tips), _TIPS_AT_ONCE):
            if may_hurry and is_overdue():
                break
            codes = patterns.codes[first : first + _TIPS_AT_ONCE].take(columns, axis=1)
            codes[:, padding] = alignment.alphabet.missing_code
            planes = layout.bit_planes(codes, patterns.masks > 0).view(np.uint64)
            tips[first : first + len(codes)] = planes.reshape(k, len(codes), n_groups, 8).transpose(
                1, 2, 0, 3
            )

    def combine(self, jobs: Sequence[tuple[int, ...]]) -> float:
        """For each job (target, a, b) in turn, make the target the node above two rows. Returns the changes."""
        from .kernels.fitch import combine

        return combine(self.sets, np.array(jobs, dtype=np.int64).reshape(-1, 3))

    def joining_costs(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        """(rows, columns): the changes on a branch between each of some rows and each of some others."""
        from .kernels.fitch import joining_costs

        costs = np.empty((len(rows), len(columns)))
        joining_costs(self.sets, np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64), costs)
        return costs


class Fitch:
    """Parsimony scores of topologies whose `names` are the alignment's, and of the moves on them."""

    def __init__(self, alignment: Alignment) -> None:
        self._names, self._n_ends = alignment.names, 4 * alignment.n_taxa - 6
        # A row for each end: the states at its node, given its subtree. Then those at a root on each branch.
        sets = FitchSets(alignment, 2 * self._n_ends)
        self._combine, self._costs = sets.combine, sets.joining_costs

    def changes(self, topology: Topology) -> float:
        """The fewest changes that the tree needs."""
        end = topology.branches(radius=0)[0]
        jobs = self._inwards(topology, topology.opposite(end))
        return self._combine([*jobs, (self._n_ends + end, end, topology.opposite(end))])

    def insertions(self, topology: Topology, name: str) -> list[tuple[float, int]]:
        """For each branch, the changes that the tree would need with a taxon on it; and the branch."""
        changes, branches = self.changes(topology), topology.branches()
        self._combine(self._outwards(topology, branches[1:]))
        added = self._costs([topology.names.index(name)], [self._n_ends + end for end in branches])[0]
        return list(zip((changes + added).tolist(), branches, strict=True))

    def best_moves(
        self,
        topology: Topology,
        end: int,
        moves: Moves,
        *,
        radius: int | None = None,
        most: int = 1,
    ) -> list[tuple[float, Rearrangement]]:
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
            (float(added[index]), Rearrangement(end, nears[index // len(fars)], fars[index % len(fars)]))
            for index in np.argsort(added, kind="stable")[:most].tolist()
            if added[index] < np.inf
        ]

    def shorter_join(self, topology: Topology, end: int) -> Rearrangement | None:
        """A TBR at a branch that saves changes. On a large tree it is quicker than `best_moves`, but may miss one."""
        nears, near_rows = self._roots(topology, end, None)
        fars, far_rows = self._roots(topology, topology.opposite(end), None)
        stride = 1 + len(nears) // _SAMPLED
        sampled = self._costs(near_rows[::stride], far_rows[:: 1 + len(fars) // _SAMPLED])
        far = int(self._costs([near_rows[stride * int(sampled.min(axis=1).argmin())]], far_rows).argmin())
        costs = self._costs(near_rows, [far_rows[far]])
        return (
            Rearrangement(end, nears[costs.argmin()], fars[far])
            if costs.min() < sampled[0, 0] - 1e-7
            else None
        )

    def _roots(self, topology: Topology, end: int, radius: int | None) -> tuple[list[int | None], list[int]]:
        """The places where an end's subtree, once cut off, can be joined on again, and the rows of their sets."""
        targets = topology.regraft_targets(topology.opposite(end), radius)
        jobs = self._inwards(topology, end)
        if arms := topology.siblings(end):  # With the cut branch gone, each arm leads straight to the other.
            a, b = map(topology.opposite, arms)
            jobs += [(arms[0], b, b), (arms[1], a, a), *self._outwards(topology, targets)]
        self._combine(jobs)
        return [None, *targets], [end, *(self._n_ends + target for target in targets)]

    def _inwards(self, topology: Topology, end: int) -> list[tuple[int, ...]]:
        """From the tips of an end's subtree to that end."""
        if topology.names != self._names:
            raise PhyloError(
                "The taxa are not in the alignment's order. Use Topology(tree, alignment.names)."
            )
        ends = [*map(topology.opposite, reversed(topology.beyond(end))), end]
        return [(end, *map(topology.opposite, arms)) for end in ends if (arms := topology.siblings(end))]

    def _outwards(self, topology: Topology, branches: Sequence[int]) -> list[tuple[int, ...]]:
        """Back out along some branches, each given by its nearer end; and a root on each."""
        jobs: list[tuple[int, ...]] = []
        for end in branches:
            jobs.append((end, *map(topology.opposite, topology.siblings(end))))
            jobs.append((self._n_ends + end, end, topology.opposite(end)))
        return jobs


def _words(weights: Floats) -> tuple[Ints, Floats]:
    """Patterns in words of 64, padded with −1, and (groups, 8) weights. One of weight 5 is in words of 1 and 4."""
    scale = next((2**bits for bits in range(12) if not (weights * 2**bits % 1).any()), None)
    if scale is None:
        kinds = {value: weights == value for value in np.unique(weights[weights > 0]).tolist()}
    else:
        whole = (weights * scale).astype(np.int64)
        kinds = {(1 << bit) / scale: whole >> bit & 1 for bit in range(int(whole.max()).bit_length())}
    columns = [
        layout.padded(np.flatnonzero(has), -(-has.sum() // 64) * 64, fill=-1) for has in kinds.values()
    ]
    word_weights = np.repeat(np.array(list(kinds), dtype=float), [len(own) // 64 for own in columns])
    n_words = -(-len(word_weights) // 8) * 8
    joined = np.concatenate([np.empty(0, dtype=int), *columns])
    return layout.padded(joined, 64 * n_words, fill=-1), layout.padded(word_weights, n_words).reshape(-1, 8)
