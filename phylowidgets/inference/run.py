"""Drives a method: keeps its steps, stops it when asked, saves its progress, and makes the `Fit`."""

import math
from collections.abc import Generator, Iterator
from dataclasses import asdict, replace
from typing import Any

from phylowidgets.core import Model, PhyloError, Tree, parsimony_lengths, usable_lengths
from phylowidgets.core.arrays import frozen
from phylowidgets.core.compilation import working_time
from phylowidgets.core.interruption import interruptible
from phylowidgets.host import Method, Problem, Score, Step
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.runtime.checkpoint import Checkpoint
from phylowidgets.runtime.job import Job
from phylowidgets.runtime.stopping import Token, leave_if_stopped
from phylowidgets.runtime.task import one_blas_thread

from .fit_result import Fit
from .methods_paragraph import account_of
from .model_choice import with_model_chosen
from .outgroup import oriented
from .preparation import usable_start
from .request import Request
from .trace import Trace


class Run(Job[Fit]):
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
        super().__init__(method.name)
        self.problem, self.method = problem, method
        self._request = Request(
            alignment=problem.alignment,
            model=problem.model,
            method=method,
            options=options,
            start=start,
            time_limit=time_limit,
        )
        self._checkpoint: Checkpoint | None = None
        self._history: list[tuple[Step, float]] = []
        self._best: Step | None = None
        self._last: Step | None = None

    @classmethod
    def _of(cls, request: Request) -> "Run":
        """A run that has not begun. If its model is still to be chosen, `problem` has the usual one until then."""
        run = cls(
            Problem(request.alignment, request.model, start_model=request.model), request.method, None, None
        )
        run._take_up(request)
        return run

    @property
    def status(self) -> str:
        """One line on where it stands."""
        if self._is_compiling:
            return super().status
        step = self._last
        where = f"{step.stage}: {KIND_LABELS[step.kind]} {step.objective:.3f}" if step else "starting"
        return (
            f"[{self.seconds:6.1f} s] {self.method.name}, {self.problem.model.name}, {where}{self._outlook}"
        )

    @property
    def seconds_left(self) -> float | None:
        """About how long it still needs, if the method has said. A search takes longer if it finds better trees."""
        if self.done or not self.problem._expected_end:
            return None
        limit = math.inf if self._request.time_limit is None else self._request.time_limit - self.seconds
        return max(0.0, min(self.problem._expected_end[0] - working_time(), limit))

    @property
    def _outlook(self) -> str:
        if (left := self.seconds_left or 0.0) < 2 or self.stopping:
            return ""
        unit, size = ("s", 1) if left < 100 else ("min", 60) if left < 6000 else ("h", 3600)
        return f", about {left / size:.0f} {unit} left"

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

    def _take_up(self, request: Request) -> None:
        """Check a request and make its problem, going on from its checkpoint if there is one."""
        self._request = request
        if not request.is_settled:
            return
        self._checkpoint = checkpoint = request.open_checkpoint()
        self.problem = problem = request.problem(checkpoint.seed)
        if (state := checkpoint.state) is None:
            return
        trace = state.trace if checkpoint.finished else state["trace"]
        self._history = list(zip(trace.steps, trace.seconds, strict=True))
        self._started -= trace.seconds[-1]
        if checkpoint.finished:
            self._best = self._last = trace.steps[-1]
            return
        self._best, self._last = state["best"], state["last"]
        problem.notices.extend(notice for notice in state["notices"] if notice not in problem.notices)
        problem.memo.update(state["memo"])
        start_model = problem.model.starting_point(problem.alignment, like=state["best"].model)
        self.problem = replace(
            problem, start=usable_start(problem, state["best"].tree), start_model=start_model
        )

    def _drive(self) -> "Run":
        """Run on this thread to the end; the outcome, good or bad, is kept for `result`."""
        self._carry_out(self._work)
        return self

    def _work(self) -> Fit:
        if not self._request.is_settled:
            self._take_up(with_model_chosen(self._request, None, False))
        checkpoint, request, finished = self._checkpoint, self._request, False
        if checkpoint and checkpoint.finished:
            fit: Fit = checkpoint.state
        else:
            try:
                with one_blas_thread():  # The matrices are small, and its threads would fight with ours.
                    finished = self._follow_steps()
            finally:
                if not finished and self._best:  # Stopped, out of time or failed: nothing is lost either way.
                    self._save()
            fit = self._make_fit(finished=finished)
            if finished and checkpoint:
                checkpoint.save(fit, finished=True)
        if request.details or request.notices:
            fit = replace(
                fit, details={**fit.details, **request.details}, notices=fit.notices + request.notices
            )
        return oriented(fit, request.outgroup) if request.outgroup else fit

    def _follow_steps(self) -> bool:
        """Whether the method came to its own end."""
        token = Token(self._request.time_limit)
        steps = self.method.run(self.problem, self._request.options)
        if not isinstance(steps, Iterator):
            raise PhyloError(f"The method {self.method.name!r} must yield its steps, not return them.")
        try:
            with interruptible(lambda: token.overdue, lambda: self._best is not None):
                for step in steps:
                    self._record(step)
                    if self._request.repetition:
                        leave_if_stopped()
                    if self._best and self._checkpoint and self._checkpoint.due:
                        self._save()
                    # Until there is a tree of all taxa, there is nothing to stop with.
                    if self._best and token.stopped:
                        return False
        except KeyboardInterrupt:
            if self._request.repetition:
                leave_if_stopped()
            if self._best is None:
                raise
            return False
        finally:
            if isinstance(steps, Generator):
                steps.close()
        return True

    def _save(self) -> None:
        if self._checkpoint:
            steps = {"best": self._best, "last": self._last, "trace": self.trace}
            self._checkpoint.save(steps | {"notices": self.problem.notices, "memo": self.problem.memo})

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
        if problem.constraint and (objection := problem.constraint.objection(tree)):
            raise PhyloError(f"The method {self.method.name!r} broke the constraint: its tree {objection}.")
        if not tree.has_lengths:
            tree = tree.with_lengths(parsimony_lengths(problem.alignment, tree))
        elif tree.lengths.min() < 0:
            tree = tree.with_lengths(usable_lengths(tree))
        if tree.part_lengths and not model.numbers.separate:
            tree = replace(tree, part_lengths={})
        if not (model.reversible or tree.rooted) and model.independent_sites:
            problem.notice(
                f"{model.name} is not reversible, and no root was chosen: the likelihood is for the node that the "
                "tree is drawn from. pw.fit(fit.alignment, fit.tree, fit.requested_model) finds the best root."
            )
        result = score(problem, self.method, self._request.options, tree, model)
        sites = result.site_log_likelihoods
        fit = Fit(
            alignment=problem.alignment,
            tree=tree,
            model=model,
            requested_model=problem.model,
            log_likelihood=float(result.log_likelihood),
            likelihood_kind=result.kind,
            site_log_likelihoods=None if sites is None else frozen(sites),
            n_parameters=model.count_lengths(problem.alignment, tree) + problem.model.n_parameters,
            converged=finished and step.converged,
            seed=problem.seed,
            method=self.method.name,
            options=asdict(self._request.options),
            fixed_topology=problem.fixed_topology,
            trace=self.trace,
            details=dict(step.details),
            notices=tuple(problem.notices),
            start=self._request.start,
            method_summary=self.method.summary,
            method_citation=self.method.citation,
            constraint=problem.constraint,
            own_likelihood=self.method.score is not None,
            all_trees=self.method.all_trees,
        )
        return replace(fit, method_account=account_of(fit, self.method, self._request.options))


def score(problem: Problem, method: Method, options: Any, tree: Tree, model: Model) -> Score:
    if method.score is not None:
        return method.score(problem, options, tree, model)
    return problem._exact_score(tree, model)


def _at_least_as_good(new: Step, old: Step) -> bool:
    if new.log_likelihood is not None and old.log_likelihood is not None:
        return new.log_likelihood >= old.log_likelihood
    if new.kind != old.kind or new.kind == "other":
        return True  # They cannot be compared, and methods tend to improve.
    return new.objective <= old.objective if new.kind == "parsimony" else new.objective >= old.objective
