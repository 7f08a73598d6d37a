"""One excursion of the ultrafast bootstrap: it visits trees, and lets every replicate judge each by RELL."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phylowidgets.core import Engine, Floats, Ints, Topology, Tree
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.inference.fit_result import Fit
from phylowidgets.runtime.stopping import leave_if_stopped
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import batches

from ..resampling import Unit, batch_size, draw_patterns
from .nearby_likelihoods import engine_for, pattern_logs

_HOPELESS = 20.0  # Log units behind a tree at which its neighbour wins about one replicate in a thousand.
_GAIN = 0.05
_TIE = (
    0.25  # Each tree gets up to this much at random in each replicate, so that ties do not go to the first.
)


@dataclass(frozen=True, eq=False)
class Replicates(FrozenValue):
    """Only the seed travels to a worker, which draws the weights itself."""

    fit: Fit
    count: int
    unit: Unit
    seed: int

    @cached_property
    def weights(self) -> Floats:
        """(replicates, patterns)."""
        alignment = self.fit.alignment
        parts = batches(self.count, batch_size(alignment, 100))
        return np.vstack(
            [
                draw_patterns(alignment, len(p), generator_for(self.seed, 0, p.start), unit=self.unit)
                for p in parts
            ]
        )

    @cached_property
    def reference(self) -> Floats:
        """Scores are taken relative to the fit's, so that single precision is enough for their sums."""
        return pattern_logs(engine_for(self.fit, "single"), self.fit)

    @cached_property
    def taxon_keys(self) -> list[int]:
        return list(generator_for(self.seed, 1).integers(2**62, size=self.fit.alignment.n_taxa).tolist())


class Excursion(NamedTuple):
    start: Tree
    guide: int | None  # The replicate on whose weights to climb first.
    scores: Floats  # (replicates,): those to beat.
    explored: frozenset[int]  # The trees whose neighbours have been judged.


class Findings(NamedTuple):
    scores: Floats  # (replicates,)
    winners: Ints  # (replicates,): positions in `trees`, or -1 where the score was not beaten.
    trees: list[tuple[int, Topology]]  # With their keys.
    explored: set[int]
    gain: float  # Of the most likely tree that was seen, over the fit.
    most_likely: Tree


def explore(replicates: Replicates, excursion: Excursion) -> Findings:
    """Climb under one replicate's weights, and then back under the real ones, judging all trees on the way back.

    IQ-TREE perturbs at random. A replicate leads straight to trees that can win replicates.
    """
    engine = engine_for(replicates.fit, "single")
    engine.topology.set_tree(excursion.start)
    if excursion.guide is not None:
        engine.set_weights(replicates.weights[excursion.guide])
        engine.optimise_lengths(tolerance=0.05)
        for _ in engine.regraft_subtrees(radius=5, tolerance=_GAIN):
            leave_if_stopped()
        engine.set_weights(replicates.fit.alignment.patterns.weights)
    judge = _Judge(replicates, engine, excursion.scores)
    explored, value = set[int](), -np.inf
    while (reached := engine.optimise_lengths(passes=3, tolerance=0.01)) > value + _GAIN / 2:
        leave_if_stopped()
        key, value = judge.key(), reached
        if key in excursion.explored:
            break
        explored.add(key)
        _judge_neighbours_and_climb(engine, judge)
    return judge.findings(explored)


def _judge_neighbours_and_climb(engine: Engine, judge: "_Judge") -> None:
    topology, here = engine.topology, engine.topology.copy()
    judge.note()
    moves = sorted(engine.score_interchanges(margin=_HOPELESS, tolerance=0.05), reverse=True)
    for move in moves:
        if move.gain > -_HOPELESS:
            engine.apply(move)
            judge.note(changed=move.end)
            topology.restore(here)
    judge.score()
    for move in engine.compatible(moves, _GAIN):
        engine.apply(move)


class _Judge:
    """Keeps the best tree so far for each replicate. Trees are noted one by one, and scored together."""

    def __init__(self, replicates: Replicates, engine: Engine, scores: Floats) -> None:
        self._replicates, self._engine, self._scores = replicates, engine, scores.copy()
        self._winners = np.full(len(scores), -1)
        self._kept: list[tuple[int, Topology]] = []
        self._noted: list[tuple[int, Topology, Floats]] = []
        self._gain, self._most_likely = -np.inf, engine.topology.copy()
        self._sides: dict[int, int] = {}
        self._everyone = self._key = 0

    def key(self) -> int:
        """A number for the present topology: a sum over its splits, each of which is a sum over its taxa."""
        topology, keys = self._engine.topology, self._replicates.taxon_keys
        self._everyone, self._sides = sum(keys), dict(enumerate(keys))
        for near in reversed([0, *topology.beyond(topology.opposite(0))]):
            far = topology.opposite(near)
            self._sides[far] = self._side(far)
            self._sides[near] = self._everyone - self._sides[far]
        self._key = sum(self._split_key(self._sides[end]) for end in topology.inner_branches())
        return self._key

    def note(self, changed: int | None = None) -> None:
        """The engine's tree: that of the last `key`, or one interchange from it."""
        key, topology = self._key, self._engine.topology
        if changed is not None:
            key += self._split_key(self._side(changed)) - self._split_key(self._sides[changed])
        logs = pattern_logs(self._engine, self._replicates.fit) - self._replicates.reference
        self._noted.append((key, topology.copy(), logs))

    def score(self) -> None:
        replicates, (keys, topologies, logs) = self._replicates, zip(*self._noted, strict=True)
        self._noted = []
        gains = np.array(logs) @ replicates.fit.alignment.patterns.weights
        if gains.max() > self._gain:
            self._gain, self._most_likely = float(gains.max()), topologies[gains.argmax()]
        scores = np.array(logs, dtype=np.float32) @ replicates.weights.T
        for row in np.flatnonzero((scores + _TIE > np.maximum(self._scores, scores.max(axis=0))).any(axis=1)):
            luck = _TIE * np.random.default_rng(keys[row]).random(len(self._scores))
            if (better := scores[row] + luck > self._scores).any():
                self._scores[better], self._winners[better] = (scores[row] + luck)[better], len(self._kept)
                self._kept.append((keys[row], topologies[row]))

    def findings(self, explored: set[int]) -> Findings:
        used, winners = np.unique(np.append(self._winners, -1), return_inverse=True)
        trees = [self._kept[position] for position in used[1:]]
        return Findings(
            self._scores, winners[:-1] - 1, trees, explored, self._gain, self._most_likely.to_tree()
        )

    def _side(self, end: int) -> int:
        topology = self._engine.topology
        if topology.is_tip(end):
            return self._sides[end]
        return sum(self._sides[topology.opposite(sibling)] for sibling in topology.siblings(end))

    def _split_key(self, side: int) -> int:
        # The product is the same from either side; the power keeps sums of different splits from coinciding.
        return pow(side * (self._everyone - side), 17, 2**47 - 115)
