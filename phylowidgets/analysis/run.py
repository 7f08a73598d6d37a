"""Drives a method: keeps its steps, stops it when asked, and makes the `Fit`."""

import math
from collections.abc import Generator, Iterator
from dataclasses import asdict, replace
from typing import Any

from phylowidgets.core import Likelihood, Model, PhyloError, Tree, parsimony_lengths, usable_lengths
from phylowidgets.core.arrays import frozen
from phylowidgets.host import Method, Problem, Score, Step

from .result import Fit, count_branches
from .stoppable import Stoppable
from .trace import Trace


class Run(Stoppable[Fit]):
    """A method at work, from `pw.start`. Any thread may look at it or stop it."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        options: Any,
        time_limit: float | None,
        *,
        start: Tree | None = None,
    ) -> None:
        super().__init__()
        self.problem, self.method = problem, method
        self._given_start = start
        self._options, self._time_limit = options, math.inf if time_limit is None else time_limit
        self._history: list[tuple[Step, float]] = []
        self._best: Step | None = None
        self._last: Step | None = None

    @property
    def latest(self) -> Step | None:
        """The newest step, if there is one yet."""
        return self._last

    @property
    def best(self) -> Step | None:
        """The step that would be the result if it were stopped now."""
        return self._best

    @property
    def trace(self) -> Trace:
        """The steps so far."""
        history = self._history[:]
        return Trace(tuple(step for step, _ in history), tuple(seconds for _, seconds in history))

    def __repr__(self) -> str:
        state = (
            "failed" if self.error else "done" if self.done else "stopping" if self.stopping else "running"
        )
        where = f", {self._last.stage} {self._last.objective:.3f}" if self._last else ""
        return (
            f"<Run: {self.problem.model.name} by {self.method.name}, {state} at {self.seconds:.1f} s{where}>"
        )

    def _drive(self) -> None:
        """Run on this thread to the end; the outcome, good or bad, is kept for `result`."""
        self._carry_out(lambda: self._make_fit(finished=self._follow_steps()))

    def _follow_steps(self) -> bool:
        """Whether the method came to its own end."""
        steps = self.method.run(self.problem, self._options)
        if not isinstance(steps, Iterator):
            raise PhyloError(f"The method {self.method.name!r} must yield its steps, not return them.")
        try:
            for step in steps:
                self._record(step)
                # Until there is a tree of all taxa, there is nothing to stop with.
                if self._best and (self._stop_asked.is_set() or self.seconds >= self._time_limit):
                    return False
        except KeyboardInterrupt:
            if self._best is None:
                raise
            return False
        finally:
            if isinstance(steps, Generator):
                steps.close()
        return True

    def _record(self, step: Step) -> None:
        if not isinstance(step, Step):
            raise PhyloError(f"The method {self.method.name!r} yielded {step!r}. Yield problem.step(...).")
        if math.isnan(step.objective):
            raise PhyloError(f"The objective of {self.method.name!r} became NaN in its stage {step.stage!r}.")
        # Details can be large, so the trace does without them.
        self._history.append((replace(step, details={}) if step.details else step, self.seconds))
        self._last = step
        if self._is_whole(step) and (self._best is None or _at_least_as_good(step, self._best)):
            self._best = step

    def _is_whole(self, step: Step) -> bool:
        return step.tree.n_tips == self.problem.alignment.n_taxa

    def _make_fit(self, *, finished: bool) -> Fit:
        problem, step = self.problem, self._last if finished else self._best
        if not finished and problem._summaries:
            self._record(step := problem._summaries[0]())
        if step is None or not self._is_whole(step):
            raise PhyloError(
                f"The method {self.method.name!r} ended without yielding a tree of all the taxa."
            )
        tree, model = step.tree, step.model.starting_point(problem.alignment)
        if not tree.has_lengths:
            tree = tree.with_lengths(parsimony_lengths(problem.alignment, tree))
        elif tree.lengths.min() < 0:
            tree = tree.with_lengths(usable_lengths(tree))
        if not (model.reversible or tree.rooted) and model.substitution.word_length == 1:
            problem.notice(
                f"{model.name} is not reversible, and no root was chosen: the likelihood is for the node that the "
                "tree is drawn from. pw.fit(fit.alignment, fit.tree, fit.requested_model) finds the best root."
            )
        result = score(problem, self.method, self._options, tree, model)
        sites = result.site_log_likelihoods
        return Fit(
            alignment=problem.alignment,
            tree=tree,
            model=model,
            requested_model=problem.model,
            log_likelihood=float(result.log_likelihood),
            likelihood_kind=result.kind,
            site_log_likelihoods=None if sites is None else frozen(sites),
            n_parameters=count_branches(tree, model) + problem.model.n_parameters,
            converged=finished and step.converged,
            seed=problem.seed,
            method=self.method.name,
            options=asdict(self._options),
            fixed_topology=problem.fixed_topology,
            trace=self.trace,
            details=dict(step.details),
            notices=tuple(problem.notices),
            start=self._given_start,
            method_summary=self.method.summary,
            method_citation=self.method.citation,
        )


def score(problem: Problem, method: Method, options: Any, tree: Tree, model: Model) -> Score:
    if method.score is not None:
        return method.score(problem, options, tree, model)
    result = Likelihood(problem.alignment, tree, threads=problem.threads).evaluate(model)
    return Score(
        result.log_likelihood, "exact", result.pattern_log_likelihoods[problem.alignment.patterns.of_site]
    )


def _at_least_as_good(new: Step, old: Step) -> bool:
    if new.log_likelihood is not None and old.log_likelihood is not None:
        return new.log_likelihood >= old.log_likelihood
    if new.kind != old.kind or new.kind == "other":
        return True  # They cannot be compared, and methods tend to improve.
    return new.objective <= old.objective if new.kind == "parsimony" else new.objective >= old.objective
