"""The search: climb from several starts, perturb the best peaks, and fit the winner exactly."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from typing import TypeAlias

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Engine

from .climbing import SMALLEST_GAIN, Climb, Peak, climb_by_nni, climb_by_spr, perturb
from .effort import Effort, Options, Reach
from .reporting import Reporter
from .rooting import find_root
from .workers import Workers, count_engines

Stage: TypeAlias = Generator[pw.Step, None, Peak]

_MOST_TAXA_FOR_BIONJ = 500  # Its time grows with the cube of the taxa, and it cannot be stopped halfway.
_REAL_GAIN = 0.1  # A smaller one is kept, but is no reason to go on.


def run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    report, tree = Reporter(problem), problem.start or _parsimony_start(problem, problem.rng)
    if not problem.fixed_topology:
        tree = yield from _search(problem, Effort.of(options, tree.n_tips), tree, report)
    estimate = yield from report.estimates("optimise", _fit(problem, tree, report.model, tolerance=1e-4))
    if not problem.model.reversible and not (problem.fixed_topology and tree.rooted):
        yield from find_root(problem, estimate)


def memory(problem: pw.Problem) -> float:
    if problem.fixed_topology:
        return 0
    alignment, model = problem.alignment, problem.model
    engines = count_engines(alignment, model, problem.threads)
    bionj = core.distance_memory(alignment.n_taxa) if alignment.n_taxa <= _MOST_TAXA_FOR_BIONJ else 0
    return engines * core.engine_memory(alignment, model, precision="single") + bionj


def _search(
    problem: pw.Problem, effort: Effort, tree: pw.Tree, report: Reporter
) -> Generator[pw.Step, None, pw.Tree]:
    problem.memo.setdefault("starts", 0 if problem.start else effort.starts)  # A resumed run has a start too.
    yield report.tree("start", tree)
    tree = core.Topology(tree).to_tree()
    if problem.constraint and problem.constraint.objection(
        tree
    ):  # A polytomy was resolved the forbidden way.
        tree = _parsimony_start(problem, problem.rng)
    if tree.n_tips == 3:
        return tree
    tree, model, _ = yield from report.estimates(
        "parameters", _fit(problem, tree, report.model, tolerance=1.0)
    )
    engine = Engine(
        problem.alignment,
        tree,
        model.numbers.symmetrised(),
        precision="single",
        constraint=problem.constraint,
    )
    with closing(Workers(engine, model, problem.threads)) as workers:
        search = _Search(problem, effort, report, engine, workers, Reach.of(problem.alignment, tree))
        peaks, best = [(yield from search.first_climb())], None
        if "finalists" in problem.memo:  # Resumed from a checkpoint that was past the starts.
            best, peaks = peaks[0], [search.peak_at(tree) for tree in problem.memo["finalists"]]
        else:
            yield from search.add_starts(peaks)
            peaks = _distinct(peaks)[: effort.finalists]
            problem.memo["finalists"] = [peak.topology.to_tree() for peak in peaks]
        for peak in peaks:
            peak = yield from search.escape(peak, best)
            best = peak if best is None or peak.value > best.value + SMALLEST_GAIN else best
            del problem.memo["finalists"][0]
        assert best is not None
        return (yield from search.polish(best)).topology.to_tree()


class _Search:
    """The stages that share the engines. Peaks hold single-precision values under the reporter's model."""

    def __init__(
        self,
        problem: pw.Problem,
        effort: Effort,
        report: Reporter,
        engine: Engine,
        workers: Workers,
        reach: Reach,
    ) -> None:
        self.problem, self.effort, self.report = problem, effort, report
        self.engine, self.workers, self.reach = engine, workers, reach

    def first_climb(self) -> Stage:
        """Climb in full view, and fit the model again on the better tree."""
        engine, report = self.engine, self.report
        peak = yield from report.following("SPR", climb_by_spr(engine, self.reach), engine.topology)
        return (yield from self.refit(peak))

    def refit(self, peak: Peak) -> Stage:
        estimates = _fit(self.problem, peak.topology.to_tree(), self.report.model, tolerance=0.1)
        tree, model, _ = yield from self.report.estimates("parameters", estimates)
        self.workers.set_model(model.numbers.symmetrised())
        return self.peak_at(tree)

    def peak_at(self, tree: pw.Tree) -> Peak:
        self.engine.topology.set_tree(tree)
        return Peak(self.engine.optimise_lengths(passes=2), self.engine.topology.copy())

    def add_starts(self, peaks: list[Peak]) -> Iterator[pw.Step]:
        """Climb from the BioNJ tree and from parsimony trees, unless the user said where to start."""
        generators = self.problem.rng.spawn(self.problem.memo["starts"])
        small = self.problem.alignment.n_taxa <= _MOST_TAXA_FOR_BIONJ and not self.problem.constraint
        stages = ["BioNJ" if small and not index else "restart" for index in range(len(generators))]
        climbs = [
            self.workers.submit(partial(self._climb_anew, rng, stage == "BioNJ"))
            for rng, stage in zip(generators, stages, strict=True)
        ]
        for stage, climb in zip(stages, climbs, strict=True):
            peak = yield from self.report.following(stage, climb)
            if peak.value > max(earlier.value for earlier in peaks) + SMALLEST_GAIN:
                yield self.report.tree(stage, peak.topology.to_tree())
            peaks.append(peak)

    def escape(self, peak: Peak, rival: Peak | None) -> Stage:
        """Perturb a peak, moving to any that is higher, until `patience` tries in a row have gained nothing."""
        entropy, memo = int(self.problem.rng.integers(2**63)), self.problem.memo
        tries, failures = memo.get("perturbations", (0, 0))
        waiting: deque[Climb] = deque()
        while (left := min(self.effort.patience - failures, self.effort.most_tries - tries)) > 0:
            while len(waiting) < min(self.workers.ahead, left):
                rng = np.random.default_rng([entropy, tries + len(waiting)])
                waiting.append(self.workers.submit(partial(perturb, peak=peak, reach=self.reach, rng=rng)))
            found = yield from self.report.following("perturb", waiting.popleft())
            tries, failures = tries + 1, 0 if found.value > peak.value + _REAL_GAIN else failures + 1
            memo["perturbations"] = tries, failures
            if found.value > peak.value + SMALLEST_GAIN:
                peak = found
                self.workers.cancel()  # What was begun ahead started from the old peak.
                waiting.clear()
                if memo["finalists"]:
                    memo["finalists"][0] = peak.topology.to_tree()
                if rival is None or peak.value > rival.value:
                    yield self.report.tree("perturb", peak.topology.to_tree())
        memo["perturbations"] = 0, 0
        return peak

    def polish(self, peak: Peak) -> Stage:
        """With the model fitted to the best tree, make the moves that the quicker stages pass over."""
        engine, report = self.engine, self.report
        while True:
            peak = yield from self.refit(peak)
            yield from report.following("NNI", climb_by_nni(engine), engine.topology)
            if not self.effort.wide:
                return Peak(engine.log_likelihood(), engine.topology.copy())
            found = yield from report.following(
                "SPR", climb_by_spr(engine, self.reach.widened()), engine.topology
            )
            if found.value < peak.value + 1:
                return found
            peak = yield from self.escape(found, None)

    def _climb_anew(self, rng: np.random.Generator, bionj: bool, engine: Engine) -> Climb:
        alignment = engine.alignment
        if bionj:
            distances = core.ml_distances(alignment, self.report.model)
            engine.topology.set_tree(core.neighbour_joining(distances, alignment.names, bionj=True))
            yield from climb_by_nni(engine)
        else:
            engine.topology.set_tree(_parsimony_start(self.problem, rng))
        return (yield from climb_by_spr(engine, self.reach))


def _parsimony_start(problem: pw.Problem, rng: np.random.Generator) -> pw.Tree:
    tree = core.parsimony_tree(problem.alignment, rng, constraint=problem.constraint)
    return tree.with_lengths(core.parsimony_lengths(problem.alignment, tree))


def _fit(problem: pw.Problem, tree: pw.Tree, start: pw.Model, *, tolerance: float) -> Iterator[core.Estimate]:
    if tolerance >= _REAL_GAIN:  # A rough fit need be no closer in each part than it would be for one.
        tolerance *= len(problem.model.parts)
    return core.optimise_steps(
        problem.alignment, tree, problem.model, start=start, tolerance=tolerance, threads=problem.threads
    )


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """Best first, and one of each height."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.value):
        if not kept or peak.value < kept[-1].value - _REAL_GAIN:
            kept.append(peak)
    return kept
