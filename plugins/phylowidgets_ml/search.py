"""The search: climb from several starts, keep the best of each, perturb the result, and fit it exactly."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TypeAlias

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Engine

from .account import difficulty
from .climbing import (
    SMALLEST_GAIN,
    Climb,
    Peak,
    climb_by_nni,
    climb_by_spr,
    count_weak_branches,
    fuse,
    perturb,
)
from .effort import Effort, Options, Reach, Tally
from .genomes import Regions, are_near_identical, centred
from .reporting import Reporter
from .rooting import find_root
from .workers import Workers

Stage: TypeAlias = Generator[pw.Step, None, Peak]

_MOST_TAXA_FOR_BIONJ = 500  # Its time grows with the cube of the taxa, and it cannot be stopped halfway.
_REAL_GAIN = 0.1  # A smaller one is kept, but is no reason to go on.
_REGION_SIZES = (48, 80, 32, 64)  # They take turns, so that the borders move.


def run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    for step in _steps(problem, options):
        verdict = difficulty(Tally.of(problem.memo))
        yield replace(step, details={"difficulty": verdict}) if verdict else step


def memory(problem: pw.Problem) -> float:
    if problem.fixed_topology:
        return 0
    alignment = problem.alignment
    bionj = core.distance_memory(alignment.n_taxa) if alignment.n_taxa <= _MOST_TAXA_FOR_BIONJ else 0
    return core.engine_memory(alignment, problem.model, precision="single", least=True) + bionj


def _steps(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    report, tree = Reporter(problem), problem.start
    if tree is None or not problem.fixed_topology:
        tree = yield from _search(problem, options, report)
    tolerance = 1e-4 if problem.fixed_topology else min(max(1e-4, 1e-6 * tree.n_tips), 0.009)
    yield from report.fit("optimise", tree, tolerance=tolerance)
    if not problem.model.reversible and not (problem.fixed_topology and tree.rooted):
        yield from find_root(problem, report.estimate)


def _search(problem: pw.Problem, options: Options, report: Reporter) -> Generator[pw.Step, None, pw.Tree]:
    """Its trees lack the sequences that the reporter has set aside."""
    memo, alignment = problem.memo, report.twins.alignment
    by_regions = are_near_identical(problem, alignment)
    memo.setdefault("starts", problem.start is None)  # A resumed run has a start too.
    patience = Effort.parsimony_rounds(options) if by_regions else 0
    if problem.start is None or "may be hasty" in memo:  # A stop cuts the building of a tree short.
        tree, memo["may be hasty"] = _parsimony_start(problem, alignment, problem.rng, patience), True
    else:
        tree = report.twins.without(problem.start)
    yield report.tree("start", tree)
    if not memo.pop("may be hasty", False) and by_regions and "sweeps" not in memo:
        # Regions cannot mend a given tree that is far off.
        mended = _parsimony_start(problem, alignment, problem.rng, patience, tree)
        tree = min(
            tree, mended, key=lambda each: alignment.patterns.weights @ core.fitch_changes(alignment, each)
        )
    tree = core.Topology(tree).to_tree()
    if problem.constraint and problem.constraint.objection(tree):
        tree = _parsimony_start(problem, alignment, problem.rng)  # A polytomy was resolved the forbidden way.
    if tree.n_tips == 3:
        return tree
    if by_regions:
        return (yield from _search_by_regions(problem, options, centred(tree), report))
    tree = yield from report.fit("parameters", tree, tolerance=1.0)
    with closing(Workers(problem, alignment, tree, report.model)) as workers:
        search = _Search(problem, report, workers, Reach.of(alignment, tree))
        peak = yield from search.first_climb(options)
        peak = yield from search.add_starts(peak)
        peak = yield from search.escape(peak)
        return (yield from search.polish(peak)).topology.to_tree()


def _search_by_regions(
    problem: pw.Problem, options: Options, tree: pw.Tree, report: Reporter
) -> Generator[pw.Step, None, pw.Tree]:
    """Sweep the tree until some sweeps in a row have gained nothing by the exact likelihood."""
    tree = yield from report.fit("parameters", tree, tolerance=_REAL_GAIN)
    regions, reach = (
        Regions(report.twins.alignment, problem.model.partition),
        Reach.of(problem.alignment, tree),
    )
    best, (done, failures) = report.estimate, problem.memo.get("sweeps", (0, 0))
    report.begin_timing()
    while (left := Effort.sweeps(options) - failures) > 0:
        size, report.model = _REGION_SIZES[done % len(_REGION_SIZES)], best.model
        sweep = regions.sweep(tree, best.model, size, partial(climb_by_spr, reach=reach, rounds=1))
        done, failures = done + 1, failures + 1
        if found := (yield from report.following("regions", sweep)):
            found = yield from report.fit("regions", found, tolerance=_REAL_GAIN)
            if (gain := report.estimate.log_likelihood - best.log_likelihood) > 0:
                tree, best, failures = found, report.estimate, failures * (gain < _REAL_GAIN)
        problem.memo["sweeps"] = done, failures
        report.expect(done=1, left=left - 0.5)
    report.model = best.model
    return tree


class _Search:
    """The stages that share the engines. Peaks hold single-precision values under the reporter's model."""

    effort: Effort

    def __init__(self, problem: pw.Problem, report: Reporter, workers: Workers, reach: Reach) -> None:
        self.problem, self.report, self.workers, self.reach = problem, report, workers, reach
        self.engine, self.tally, self.fitted_at = workers.first, Tally.of(problem.memo), -np.inf

    def first_climb(self, options: Options) -> Stage:
        """Climb in full view, fit the model again on the better tree, and see how hard the data look."""
        engine, report, memo = self.engine, self.report, self.problem.memo
        report.begin_timing()
        peak = yield from report.following("SPR", climb_by_spr(engine, self.reach), engine.topology)
        peak = yield from self.refit(peak)
        if "weak branches" not in memo:
            memo["weak branches"] = yield from report.following("SPR", count_weak_branches(engine))
        self.effort = Effort.of(options, engine.alignment.n_taxa, memo["weak branches"], bool(memo["starts"]))
        self._note(done=1.5)
        return peak

    def refit(self, peak: Peak) -> Stage:
        self.workers.cancel()
        tree = yield from self.report.fit("parameters", peak.topology.to_tree(), tolerance=_REAL_GAIN)
        self.workers.set_model(self.report.model)
        self.engine.topology.set_tree(tree)
        self.fitted_at = self.engine.optimise_lengths()
        return Peak(self.fitted_at, self.engine.topology.copy())

    def add_starts(self, best: Peak) -> Stage:
        """Climb from the BioNJ tree and from parsimony trees, and take what is better in each, while that pays."""
        alignment, tally, first = self.engine.alignment, self.tally, best
        small = self.effort.wide and alignment.n_taxa <= _MOST_TAXA_FOR_BIONJ and not self.problem.constraint
        numbers, waiting = count(tally.climbs), deque[tuple[str, Climb]]()
        while left := self.effort.climbs_left(tally):
            while len(waiting) < min(self.workers.ahead, left):
                number = next(numbers)
                stage = "BioNJ" if small and number == 2 else "restart"
                waiting.append((stage, self.workers.submit(partial(self._climb_anew, stage, number, first))))
            stage, climb = waiting.popleft()
            peak = yield from self.report.following(stage, climb)
            fusion = self.workers.submit(partial(fuse, peak=best, other=peak, reach=self.reach))
            before, best = best, (yield from self.report.following(stage, fusion))
            tally.add_climb(
                gained=best.value > before.value + self.effort.negligible,
                agrees=peak.value > best.value - _REAL_GAIN or peak.is_at(best.topology),
                higher=best.value > before.value + _REAL_GAIN,
            )
            self._note(done=1)
            if best.value > before.value + SMALLEST_GAIN:
                yield self.report.tree(stage, best.topology.to_tree())
        self.workers.cancel()
        return best

    def escape(self, peak: Peak) -> Stage:
        """Perturb a peak, moving to any that is higher, until some tries in a row have gained nothing."""
        tally, waiting = self.tally, deque[Climb]()
        while left := self.effort.tries_left(tally):
            while len(waiting) < min(self.workers.ahead, left):
                rng = np.random.default_rng([self.problem.seed, 1, tally.tries + len(waiting)])
                waiting.append(self.workers.submit(partial(perturb, peak=peak, reach=self.reach, rng=rng)))
            found = yield from self.report.following("perturb", waiting.popleft())
            tally.add_try(
                gained=found.value > peak.value + self.effort.negligible,
                higher=found.value > peak.value + _REAL_GAIN,
            )
            self._note(done=self.effort.work_of_try)
            if found.value > peak.value + SMALLEST_GAIN:
                peak = found
                self.workers.cancel()  # What was begun ahead started from the old peak.
                waiting.clear()
                yield self.report.tree("perturb", peak.topology.to_tree())
        return peak

    def polish(self, peak: Peak) -> Stage:
        """With the model fitted to the best tree, make the moves that the quicker stages pass over."""
        engine, report = self.engine, self.report
        while True:
            if peak.value > self.fitted_at + _REAL_GAIN:
                peak = yield from self.refit(peak)
            engine.topology.restore(peak.topology)
            yield from report.following("NNI", climb_by_nni(engine), engine.topology)
            if not self.effort.wide:
                return Peak(engine.log_likelihood(), engine.topology.copy())
            found = yield from report.following(
                "SPR", climb_by_spr(engine, self.reach.widened()), engine.topology
            )
            if found.value < peak.value + 1:
                return found
            self.tally.add_try(gained=True, higher=True)
            peak = yield from self.escape(found)

    def _note(self, *, done: float) -> None:
        self.tally.keep_in(self.problem.memo)
        self.report.expect(done=done, left=self.effort.work_left(self.tally))

    def _climb_anew(self, stage: str, number: int, known: Peak, engine: Engine) -> Climb:
        alignment, rng = engine.alignment, np.random.default_rng([self.problem.seed, 0, number])
        if stage == "BioNJ":
            distances = core.ml_distances(alignment, self.report.model, threads=self.workers.threads_each)
            engine.topology.set_tree(core.neighbour_joining(distances, alignment.names, bionj=True))
            yield from climb_by_nni(engine)
        else:  # Better starts by parsimony are also more alike, so only every other one is improved.
            engine.topology.set_tree(_parsimony_start(self.problem, alignment, rng, number % 2))
        return (yield from climb_by_spr(engine, self.reach, known=known))


def _parsimony_start(
    problem: pw.Problem,
    alignment: pw.Alignment,
    rng: np.random.Generator,
    patience: int = 0,
    start: pw.Tree | None = None,
) -> pw.Tree:
    constraint = problem.constraint
    tree = core.parsimony_tree(
        alignment, rng, constraint=constraint, patience=0 if constraint else patience, start=start
    )
    return tree.with_lengths(core.parsimony_lengths(alignment, tree))
