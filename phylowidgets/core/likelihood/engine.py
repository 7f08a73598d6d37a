"""The likelihood of a tree that keeps changing: only what a change has touched is computed again."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..errors import PhyloError
from ..kernels import layout
from ..models.binding import Valued, numbers_for, parts_for
from ..trees.constraint import Constraint
from ..trees.topology import Topology
from ..trees.tree import Tree
from .engine_store import Store

# Multiplications before a kernel hands control back: a twentieth of a second for DNA, half a second for large mixtures.
_WORK_PER_CALL = 1.5e9
_MOST_PASSES = 100


class Interchange(NamedTuple):
    """A scored NNI: `topology.interchange(end, which)`, and the best lengths of the branches around it.

    Under separate lengths, each of those is a list with one for each part.
    """

    gain: float
    end: int
    which: int
    lengths: tuple[tuple[int, float], ...]


class Engine:
    """Likelihood state for searches over unrooted binary trees, under any reversible model.

    Rearrange `engine.topology` in any way; the engine sees what changed. The tree may lack some of the
    alignment's taxa. `precision="single"` is about twice as fast and good to about 0.01 log units: enough to
    screen moves, not to report. Only one thread may call it at a time.

    A long alignment is shared among some `threads`, which changes no digit. Nor does `memory`, the bytes for its
    conditional likelihoods: where not all fit, some are computed again. By default it takes up to 60% of what is free.

    With a `constraint`, which the tree must meet and have all the taxa of, its own moves keep to it.
    """

    def __init__(
        self,
        alignment: Alignment,
        tree: Tree,
        model: Valued,
        *,
        precision: Literal["double", "single"] = "double",
        constraint: Constraint | None = None,
        threads: int = 1,
        memory: float | None = None,
    ) -> None:
        if constraint and (objection := constraint.objection(tree)):
            raise PhyloError(f"The tree breaks the constraint: it {objection}.")
        self.constraint = constraint
        if precision not in ("double", "single"):
            raise PhyloError(f"The precision is 'double' or 'single', not {precision!r}.")
        numbers = numbers_for(model, alignment)
        self.alignment = alignment.divided(numbers.partition) if numbers.partition else alignment
        self._partition, parts = numbers.partition, parts_for(numbers, self.alignment)
        sizes = dict(zip(numbers.partition or (), (data.total_weight for data in parts), strict=False))
        self._topology = Topology(tree, alignment.names, parts=sizes if numbers.separate else None)
        self._separate, self._focus = numbers.separate, 0
        dtype = np.float64 if precision == "double" else np.float32
        self._store = Store(parts, numbers, self._topology, dtype, constraint, threads=threads, memory=memory)
        self.set_model(numbers)

    @property
    def topology(self) -> Topology:
        """The tree as it is rearranged. Edit it freely."""
        return self._topology

    @property
    def tree(self) -> Tree:
        """A snapshot of the topology and its lengths."""
        return self._topology.to_tree()

    def set_model(self, model: Valued) -> None:
        """Change the model, to one with the same parts. Everything is computed anew."""
        numbers = numbers_for(model, self.alignment)
        if not numbers.symmetric:
            raise PhyloError(
                "The engine has no root, so it needs a reversible model with one matrix for all branches. Screen "
                "trees under model.numbers.symmetrised(), and score rooted ones with Likelihood."
            )
        if (numbers.partition, numbers.separate) != (self._partition, self._separate):
            raise PhyloError("That model divides the sites or the lengths in another way. Make a new Engine.")
        self._store.set_numbers(numbers)

    def set_weights(self, pattern_weights: ArrayLike) -> None:
        """Weigh the patterns differently, as a bootstrap replicate does. No partial is lost."""
        weights, n_patterns = np.array(pattern_weights, dtype=float), len(self.alignment.patterns)
        if weights.shape != (n_patterns,) or not 0 <= weights.min() <= weights.max() < np.inf:
            raise PhyloError(f"Give {n_patterns} finite pattern weights, none negative.")
        self._store.set_weights(weights)

    def log_likelihood(self, *, at: int | None = None) -> float:
        """It is the same at any branch, but quickest to compute `at` the one that has just changed."""
        if at is not None:
            self._focus = self._topology.opposite(at)
        return self.optimise_lengths([])

    def pattern_log_likelihoods(self) -> Floats:
        """(patterns,), not multiplied by their weights."""
        self.log_likelihood()
        return self._store.pattern_log_likelihoods()

    def optimise_lengths(
        self, branches: Sequence[int] | None = None, *, passes: int = 1, tolerance: float = 1e-3
    ) -> float:
        """Optimise some branches, or all, one after another, and return the log-likelihood.

        Further passes leave out the branches that have settled. `tolerance` is in log units, for each branch.
        """
        from ..kernels.branch import optimise_branches

        ends = self._ends(self._topology.branches() if branches is None else branches)
        for _ in range(max(passes, 1)):
            gains = np.empty(len(ends))
            for some in self._batches(len(ends), work=4):
                if len(ends):
                    self._focus = int(ends[some][-1])
                elif self._store.state.opposite[self._focus] < 0:
                    self._focus = self._topology.branches(radius=0)[0]
                value = self._store.team.run(
                    optimise_branches, ends[some], gains[some], self._focus, float(tolerance)
                )
            if not len(ends := ends[gains > tolerance]):
                break
        return value

    def score_interchanges(
        self, branches: Sequence[int] | None = None, *, margin: float = np.inf, tolerance: float = 1e-2
    ) -> list[Interchange]:
        """Both NNIs of some inner branches, or of all, each with its five branches optimised once.

        An NNI that is more than `margin` worse with only its middle branch optimised gets no more work. One that
        the constraint forbids has a gain of minus infinity.
        """
        return self._score_interchanges(branches, margin, tolerance, patterns=False)[0]

    def _score_interchanges(
        self, branches: Sequence[int] | None, margin: float, tolerance: float, *, patterns: bool
    ) -> tuple[list[Interchange], Floats]:
        """With `patterns`, also their (NNIs, patterns) log-likelihoods."""
        from ..kernels.interchange import score_interchanges

        state = self._store.state
        ends = self._ends(self._topology.inner_branches() if branches is None else branches)
        opposite, turn, n_blocks = state.opposite, state.turn, len(state.flat) * patterns
        if (np.minimum(ends, opposite[ends]) < state.n_tips).any():
            raise PhyloError(
                "An interchange needs an inner branch. Take them from topology.inner_branches()."
            )
        gains, lengths = np.empty((len(ends), 2)), np.zeros((len(ends), 2, 5, state.lengths.shape[1]))
        logs = layout.vectors(2 * len(ends) * n_blocks, state.sites.dtype)
        for some in self._batches(len(ends), work=40):
            arguments = ends[some], float(margin), float(tolerance), gains[some], lengths[some]
            own_logs = logs[2 * n_blocks * some.start : 2 * n_blocks * some.stop]
            self._store.team.run(score_interchanges, *arguments, shared=(own_logs,))
        found = zip(gains.tolist(), (lengths if self._separate else lengths[..., 0]).tolist(), strict=True)
        arms = opposite[
            np.column_stack([turn[ends], turn[turn[ends]], turn[opposite[ends]], turn[turn[opposite[ends]]]])
        ]
        moves = [
            Interchange(
                gain,
                end,
                which,
                tuple(zip((end, a, beyond[which], b, beyond[1 - which]), five, strict=True)),
            )
            for end, (a, b, *beyond), both in zip(ends.tolist(), arms.tolist(), found, strict=True)
            for which, (gain, five) in enumerate(zip(*both, strict=True))
        ]
        return moves, logs.reshape(len(moves), -1).take(self._store.lane_of_pattern, axis=1) if len(
            logs
        ) else logs

    def allows_interchange(self, end: int, which: int) -> bool:
        """Whether the constraint, if there is one, allows `topology.interchange(end, which)`."""
        return not self.constraint or self.score_interchanges([end], margin=-np.inf)[which].gain > -np.inf

    def compatible(self, moves: Iterable[Interchange], least_gain: float = 0.0) -> list[Interchange]:
        """The NNIs that gain more than `least_gain`, best first, without those that share a node with a better one."""
        topology, kept, touched = self._topology, [], set[int]()
        for move in sorted(moves, reverse=True):
            ends = {move.end, topology.opposite(move.end)}
            if move.gain > least_gain and not ends & touched:
                kept.append(move)
                touched |= {other for end in ends for other in (end, *topology.siblings(end))}
        return kept

    def climb_by_interchanges(
        self, *, least_gain: float = 0.02, radius: int | None = 2, passes: int = 1
    ) -> Iterator[float]:
        """Score all NNIs, make all the good ones that do not touch, and repeat (Guindon and Gascuel 2003).

        Yields the log-likelihood after each round. A round optimises the branches within `radius` of its moves in
        some `passes`, and the next looks only there. None takes the whole tree each time.
        """
        topology, value = self._topology, self.optimise_lengths(passes=passes, tolerance=0.01)
        branches = topology.branches()
        while True:
            inner = [end for end in branches if not topology.is_tip(min(end, topology.opposite(end)))]
            moves = self.compatible(self.score_interchanges(inner, margin=5.0), least_gain)
            before = topology.copy()
            while moves:
                for move in moves:
                    self.apply(move)
                branches = topology.branches()
                if radius is not None:
                    near = {end for move in moves for end in topology.branches(move.end, radius)}
                    branches = [end for end in branches if end in near or topology.opposite(end) in near]
                reached = self.optimise_lengths(branches, passes=passes, tolerance=0.01)
                if reached > value + least_gain / 2:
                    break
                # The gains were scored one by one and need not add up: try the better half.
                topology.restore(before)
                moves = moves[: len(moves) // 2]
            if not moves:
                return
            yield (value := reached)

    def apply(self, move: Interchange) -> None:
        """Make a scored NNI, with its branch lengths. No other move may have touched its two nodes since."""
        make_interchange(self._topology, move)

    def regraft_subtrees(
        self,
        branches: Sequence[int] | None = None,
        *,
        radius: int = 10,
        cutoff: float = 30.0,
        margin: float = 5.0,
        shortlist: int = 2,
        tolerance: float = 0.02,
        reach: int = 1,
        slack: float = np.inf,
        most: int | None = None,
        until: Iterable[Topology] = (),
    ) -> Iterator[int]:
        """Lazy SPR until no move gains `tolerance`. Yields often, with the number of moves made so far.

        Each subtree at one of `branches` (by default all) is tried on the branches within `radius`, with no
        length optimised, going no farther where the log-likelihood drops by `cutoff`. The best `shortlist`
        places within `margin` of the present value get their three branches optimised, and the best is taken.
        The subtrees within `reach` nodes of a move are then tried again.

        Parsimony can choose the branches to try, at a hundredth of the cost: those on which the subtree adds at most
        `slack` changes more than where it is, and of those the best, at `most` so many. The search ends early at any of
        the trees in `until`.
        """
        from ..kernels.regraft import Limits, Scratch, regraft_subtrees
        from ..kernels.state import MAX_RADIUS

        if not 1 <= radius <= MAX_RADIUS or shortlist < 1 or (most is not None and most < 1):
            raise PhyloError(f"The radius is 1 to {MAX_RADIUS}, and the shortlist and `most` are 1 or more.")
        if slack < np.inf or most is not None:
            self._store.keep_fitch_sets(self.alignment)
        opposite, n_moves = self._store.state.opposite, 0
        pending, most = np.zeros(len(opposite), dtype=np.int64), int(most or len(opposite))
        ends = self._ends(self._topology.branches() if branches is None else branches)
        pending[ends] = pending[opposite[ends]] = 1
        pending[: self._store.state.n_tips] = 0
        work, known = self._at_once(work=4), np.array([topology_key(each) for each in until], dtype=np.int64)
        limits = Limits(
            int(radius),
            float(cutoff),
            float(margin),
            max(float(tolerance), 1e-6),
            int(reach),
            float(slack),
            most,
            known,
        )
        targets = np.empty((len(opposite), 5), dtype=np.int64)
        scratch = Scratch(targets, np.empty(len(opposite)), np.empty(most), np.empty((shortlist, 2)))
        while pending.any():
            # Neighbours follow each other, so that few partials have to be turned round.
            order = np.column_stack([ends, opposite[ends]]).ravel()
            joints = np.concatenate([order, np.flatnonzero(pending)])
            while len(joints := joints[np.argmax(pending[joints]) :]) and pending[joints[0]]:
                self._store.notice_taxa()
                done, moves = self._store.team.run(regraft_subtrees, joints, pending, limits, work, scratch)
                joints, n_moves = np.append(joints[done:], 0), n_moves + moves
                yield n_moves

    def _at_once(self, work: float) -> int:
        """How many tasks make one call of a kernel, if each takes some times the work along one branch."""
        return int(_WORK_PER_CALL / (work * self._store.multiplications)) + 1

    def _batches(self, count: int, work: float) -> list[slice]:
        size = self._at_once(work)
        return [slice(first, first + size) for first in range(0, max(count, 1), size)]

    def _ends(self, branches: Sequence[int]) -> Ints:
        """Checked ends for a kernel."""
        ends, opposite = np.array(branches, dtype=np.int64), self._store.state.opposite
        if len(ends) and (ends.min() < 0 or ends.max() >= len(opposite) or opposite[ends].min() < 0):
            raise PhyloError(
                "Not all of those are ends of branches of this tree. Take them from topology.branches()."
            )
        self._store.notice_taxa()
        return ends


def make_interchange(topology: Topology, move: Interchange) -> None:
    topology.interchange(move.end, move.which)
    for end, length in move.lengths:
        topology._connect(end, topology.opposite(end), length)


def topology_key(topology: Topology) -> int:
    """A number that is the same for equal topologies on the same `names`, and all but surely differs otherwise."""
    from ..kernels.tree_key import tree_key

    opposite = topology._opposite
    return tree_key(opposite, topology._turn, len(topology.names), np.empty_like(opposite))


def settle_lengths(engine: Engine, branches: Sequence[int], tolerance: float = 1e-3) -> float:
    """Optimise these branches in turn until a whole pass gains less than `tolerance`."""
    value = -np.inf
    for _ in range(_MOST_PASSES):
        before, value = value, engine.optimise_lengths(branches, tolerance=tolerance / 10)
        if value - before < tolerance:
            break
    return value
