"""One excursion of the ultrafast bootstrap: it visits trees, and lets every replicate judge each by RELL."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from phylowidgets.core import Engine, Floats, Interchange, Ints, Tree
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.core.likelihood.engine import topology_key
from phylowidgets.inference.fit_result import Fit
from phylowidgets.runtime.stopping import leave_if_stopped
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import batches

from ..resampling import Unit, batch_size, draw_patterns
from .nearby_likelihoods import engine_for, pattern_logs
from .visits import Neighbourhood, Visit

# Log units behind a tree, with only its middle branch fitted, at which a neighbour is given up. All that are judged
# need their five branches fitted: with rough lengths a tree wins replicates by chance.
_HOPELESS = 16.0
_GAIN = 0.05
_PLACES = 4  # Those that parsimony prefers are tried for each subtree.
_MOST_LOGS = 10**6  # Held at once.
# Each tree gets up to this much at random in each replicate, so that ties do not go to the first.
_TIE = 0.25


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

    @contextmanager
    def engine_at(self, tree: Tree) -> Iterator[Engine]:
        """An engine that nobody else is using. One whose work was broken off is not used again."""
        try:
            engine = self._idle_engines.get_nowait()
            engine.topology.set_tree(tree)
        except Empty:
            engine = engine_for(self.fit, "single", tree)
        yield engine
        self._idle_engines.put(engine)

    @cached_property
    def _idle_engines(self) -> SimpleQueue[Engine]:
        return SimpleQueue()


class Excursion(NamedTuple):
    start: Tree
    guide: int | None  # The replicate on whose weights to climb first.
    scores: Floats  # (replicates,): those to beat.
    explored: frozenset[int]  # The trees whose neighbours have been judged.


class Findings(NamedTuple):
    scores: Floats  # (replicates,)
    winners: Ints  # (replicates,): positions in `visits`, or -1 where the score was not beaten.
    visits: list[Visit]
    explored: set[int]
    gain: float  # Of the most likely tree that was seen, over the fit.
    most_likely: Visit | None


def explore(replicates: Replicates, excursion: Excursion) -> Findings:
    """Climb under one replicate's weights, and then back under the real ones, judging all trees on the way back.

    IQ-TREE perturbs at random. A replicate leads straight to trees that can win replicates.
    """
    with replicates.engine_at(excursion.start) as engine:
        if excursion.guide is not None:
            engine.set_weights(replicates.weights[excursion.guide])
            engine.optimise_lengths(tolerance=_GAIN)
            for _ in engine.regraft_subtrees(
                radius=5, cutoff=15, margin=3, shortlist=1, tolerance=_GAIN, most=_PLACES
            ):
                leave_if_stopped()
            engine.set_weights(replicates.fit.alignment.patterns.weights)
        return _climb_back(replicates, engine, excursion)


def _climb_back(replicates: Replicates, engine: Engine, excursion: Excursion) -> Findings:
    judge = _Judge(replicates, engine, excursion.scores)
    explored, value = set[int](), -np.inf
    while (key := topology_key(engine.topology)) not in excursion.explored and key not in explored:
        leave_if_stopped()
        before, value = value, engine.optimise_lengths(passes=2, tolerance=_GAIN)
        if value <= before + _GAIN / 2:
            break
        explored.add(key)
        for move in engine.compatible(judge.with_neighbours(), _GAIN):
            engine.apply(move)
    return judge.findings(explored)


class _Judge:
    """Keeps the best tree so far for each replicate."""

    def __init__(self, replicates: Replicates, engine: Engine, scores: Floats) -> None:
        self._replicates, self._engine, self._scores = replicates, engine, scores.copy()
        self._winners = np.full(len(scores), -1)
        self._kept: list[Visit] = []
        self._gain = -np.inf
        self._most_likely: Visit | None = None

    def with_neighbours(self) -> list[Interchange]:
        """Judge the engine's tree and those one interchange from it. Returns the interchanges that have a hope."""
        engine, fit = self._engine, self._replicates.fit
        own, near = pattern_logs(engine, fit), Neighbourhood(engine.topology)
        inner, hopeful = engine.topology.inner_branches(), list[Interchange]()
        for some in batches(len(inner), 1 + _MOST_LOGS // len(fit.alignment.patterns)):
            moves, logs = engine._score_interchanges(
                inner[some.start : some.stop], _HOPELESS, _GAIN, patterns=True
            )
            rows = [row for row, move in enumerate(moves) if move.gain > -_HOPELESS]
            for row in () if fit.model.reversible else rows:
                logs[row] = self._logs_after(moves[row])
            # The tree itself goes with them, as one product of matrices is quicker than two.
            self._judge(near, [None, *(moves[row] for row in rows)], np.vstack([own, logs[rows]]))
            hopeful += [moves[row] for row in rows]
        return hopeful

    def _logs_after(self, move: Interchange) -> Floats:
        before = self._engine.topology.copy()
        self._engine.apply(move)
        logs = pattern_logs(self._engine, self._replicates.fit)
        self._engine.topology.restore(before)
        return logs

    def _judge(self, near: Neighbourhood, moves: list[Interchange | None], logs: Floats) -> None:
        replicates, logs = self._replicates, (logs - self._replicates.reference).astype(np.float32)
        gains = logs @ replicates.fit.alignment.patterns.weights
        if gains.max() > self._gain:
            self._gain, self._most_likely = float(gains.max()), near.visit(moves[gains.argmax()])
        scores = logs @ replicates.weights.T
        rows = np.flatnonzero((scores > np.maximum(self._scores, scores.max(axis=0)) - _TIE).any(axis=1))
        visits = [near.visit(moves[row]) for row in rows]
        luck = np.array([np.random.default_rng(visit.key).random(len(self._scores)) for visit in visits])
        if visits:
            scores = scores[rows] + _TIE * luck
            better = scores.max(axis=0) > self._scores
            self._scores[better] = scores[:, better].max(axis=0)
            self._winners[better] = len(self._kept) + scores[:, better].argmax(axis=0)
            self._kept += visits

    def findings(self, explored: set[int]) -> Findings:
        used, winners = np.unique(np.append(self._winners, -1), return_inverse=True)
        visits = [self._kept[position] for position in used[1:]]
        return Findings(self._scores, winners[:-1] - 1, visits, explored, self._gain, self._most_likely)
