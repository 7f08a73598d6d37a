"""Turns a search's progress into steps, without letting that take much of its time."""

import time
from collections.abc import Generator, Iterable
from dataclasses import replace
from typing import TypeVar

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Topology

Result = TypeVar("Result")

_LONGEST_SILENCE = 0.25  # Seconds. A run can be stopped only at a step.


class Reporter:
    """Every step holds the true log-likelihood of its tree, in double precision."""

    def __init__(self, problem: pw.Problem) -> None:
        self._problem, self.model = problem, problem.start_model
        self._last: pw.Step | None = None
        self._next_tree = self._next_step = 0.0

    def tree(self, stage: str, tree: pw.Tree, log_likelihood: float | None = None) -> pw.Step:
        began = time.perf_counter()
        self._last = self._problem.step(stage, tree, self.model, log_likelihood)
        now = time.perf_counter()
        self._next_tree, self._next_step = now + 10 * (now - began), now + _LONGEST_SILENCE
        return self._last

    def estimates(
        self, stage: str, estimates: Iterable[core.Estimate]
    ) -> Generator[pw.Step, None, core.Estimate]:
        shown = None
        for estimate in estimates:
            if estimate is not shown or time.perf_counter() > self._next_step:
                shown, self.model = estimate, estimate.model
                yield self.tree(stage, estimate.tree, estimate.log_likelihood)
        return estimate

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
            now = time.perf_counter()
            if topology is not None and now > self._next_tree:
                yield self.tree(stage, topology.to_tree())
            elif now > self._next_step and self._last is not None:
                self._next_step = now + _LONGEST_SILENCE
                yield replace(self._last, stage=stage)
