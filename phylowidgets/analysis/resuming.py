"""A run that keeps a checkpoint, and goes on from one. Any method gets this without code of its own."""

from dataclasses import asdict, replace

from phylowidgets.host import Problem, Step

from .checkpoint import Checkpoint, CheckpointPath
from .preparation import usable_start
from .result import Fit
from .run import Run


def with_checkpoint(run: Run, path: CheckpointPath, seed: int | None) -> Run:
    """A run like this one, which has not begun, that saves its progress at `path`. `seed` is the user's."""
    if path is None:
        return run
    problem = run.problem
    settings = {
        "model": problem.model,
        "method": run.method.name,
        "tree" if problem.fixed_topology else "start": run._given_start,
        **asdict(run._options),
    }
    task = "fit" if problem.fixed_topology else "search"
    return _ResumableRun(run, Checkpoint(path, task, problem.alignment, seed=seed, settings=settings))


class _ResumableRun(Run):
    def __init__(self, fresh: Run, checkpoint: Checkpoint) -> None:
        problem = replace(fresh.problem, seed=checkpoint.seed)
        super().__init__(problem, fresh.method, fresh._options, fresh._time_limit, start=fresh._given_start)
        self._checkpoint = checkpoint
        if (state := checkpoint.state) is None:
            return
        trace = state.trace if checkpoint.finished else state["trace"]
        self._history = list(zip(trace.steps, trace.seconds, strict=True))
        self._started -= trace.seconds[-1]
        self._time_limit += trace.seconds[-1]  # Each call has its own time.
        if checkpoint.finished:
            self._best = self._last = trace.steps[-1]
            return
        self._best, self._last = state["best"], state["last"]
        problem.notices.extend(notice for notice in state["notices"] if notice not in problem.notices)
        problem.memo.update(state["memo"])
        self.problem = self._resumed_problem(state["best"])

    def _resumed_problem(self, best: Step) -> Problem:
        problem = self.problem
        return replace(
            problem,
            start=usable_start(problem, best.tree),
            start_model=problem.model.starting_point(problem.alignment, like=best.model),
        )

    def _follow_steps(self) -> bool:
        if self._checkpoint.finished:
            return True
        finished = False
        try:
            finished = super()._follow_steps()
        finally:
            if not finished and self._best:  # Stopped, out of time or failed: nothing is lost either way.
                self._save()
        return finished

    def _record(self, step: Step) -> None:
        super()._record(step)
        if self._best and self._checkpoint.due:
            self._save()

    def _make_fit(self, *, finished: bool) -> Fit:
        if self._checkpoint.finished:
            fit: Fit = self._checkpoint.state
            return fit
        fit = super()._make_fit(finished=finished)
        if finished:
            self._checkpoint.save(fit, finished=True)
        return fit

    def _save(self) -> None:
        steps = {"best": self._best, "last": self._last, "trace": self.trace}
        self._checkpoint.save(steps | {"notices": self.problem.notices, "memo": self.problem.memo})
