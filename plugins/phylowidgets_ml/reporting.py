"""Turns a search's progress into steps, without letting that take much of its time."""

from collections.abc import Generator
from dataclasses import replace
from typing import TypeVar

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Topology

from .twins import Twins

Result = TypeVar("Result")

_LONGEST_SILENCE = 0.25  # Seconds.
_ROUGH = 0.1


class Reporter:
    """Every step holds a tree of all the taxa, and its true log-likelihood in double precision.

    The trees that it takes and returns lack the `twins`.
    """

    estimate: core.Estimate  # The last, of all the taxa.

    def __init__(self, problem: pw.Problem) -> None:
        self._problem, self.model, self.twins = problem, problem.start_model, Twins(problem)
        self._last: pw.Step | None = None
        self._next_tree = self._next_step = self._began = self._work_done = 0.0

    def tree(self, stage: str, tree: pw.Tree) -> pw.Step:
        return self._step(stage, self.twins.restored(tree), None)

    def fit(self, stage: str, tree: pw.Tree, *, tolerance: float) -> Generator[pw.Step, None, pw.Tree]:
        """Fit the model and the lengths."""
        problem, shown = self._problem, None
        if tolerance >= _ROUGH:  # A rough fit need be no closer in each part than it would be for one.
            tolerance *= len(problem.model.parts)
        for estimate in core.optimise_steps(
            problem.alignment,
            self.twins.restored(tree),
            problem.model,
            start=self.model,
            tolerance=tolerance,
            threads=problem.threads,
        ):
            if estimate is not shown or self._problem.seconds > self._next_step:
                shown, self.estimate, self.model = estimate, estimate, estimate.model
                yield self._step(stage, shown.tree, shown.log_likelihood)
        return self.twins.without(self.estimate.tree)

    def begin_timing(self) -> None:
        self._began, self._work_done = self._problem.seconds, 0.0

    def expect(self, *, done: float, left: float) -> None:
        """Count some more work as done, and tell how long the rest will take at the pace so far."""
        self._work_done += done
        self._problem.expect((self._problem.seconds - self._began) * left / self._work_done)

    def following(
        self, stage: str, work: Generator[None, None, Result], topology: Topology | None = None
    ) -> Generator[pw.Step, None, Result]:
        """Drive some work. Its steps show `topology` as it changes, or else repeat the last tree."""
        if self._last is not None and self._last.stage != stage:  # Every stage shows, however short it is.
            self._last = replace(self._last, stage=stage)
            yield self._last
        while True:
            try:
                next(work)
            except StopIteration as end:
                result: Result = end.value
                return result
            now = self._problem.seconds
            if topology is not None and now > self._next_tree:
                yield self.tree(stage, topology.to_tree())
            elif now > self._next_step and self._last is not None:
                self._next_step = now + _LONGEST_SILENCE
                yield replace(self._last, stage=stage)

    def _step(self, stage: str, tree: pw.Tree, log_likelihood: float | None) -> pw.Step:
        began = self._problem.seconds
        self._last = self._problem.step(stage, tree, self.model, log_likelihood)
        now = self._problem.seconds
        self._next_tree, self._next_step = now + 10 * (now - began), now + _LONGEST_SILENCE
        return self._last
