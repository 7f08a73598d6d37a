"""`model="auto"`: choose the model by BIC, then run the method under it."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from phylowidgets.core import warn
from phylowidgets.host import Problem, Step

from .parallel.job import Job, current_job
from .parallel.task import Stopped
from .request import Request
from .result import Fit
from .run import Run
from .trace import Trace


def choose_model(
    request: Request, executor: Any, progress: bool | None
) -> tuple[Request, Callable[[Fit], Fit]]:
    """The request with its model settled, and a function that records the choice in the fit."""
    if not request.candidates:
        return request, lambda fit: fit
    from .selection.choice import select_model

    started, details = time.perf_counter(), {}
    try:
        # Always the same seed, so that a search that goes on from a checkpoint comes to the same model.
        selection = select_model(
            request.alignment,
            request.start if request.fixed_topology else None,
            request.candidates,
            seed=0,
            executor=executor,
            threads=request.threads,
            time_limit=request.time_limit,
            progress=progress,
        )
        request = replace(request, model=selection.best.requested_model, start_model=selection.best.model)
        details["model_selection"], complete = selection, len(selection.candidates) == len(request.candidates)
    except Stopped:
        complete = False
    request = replace(request.after(time.perf_counter() - started), candidates=())
    notices: tuple[str, ...] = ()
    if not complete:
        notices = (f"The choice of a model was stopped early, so {request.model.name} may not be the best.",)
        warn(notices[0])
        # A checkpoint under this model would refuse the one that a full selection gives.
        request = replace(request, time_limit=0.0, checkpoint=None)

    def record(fit: Fit) -> Fit:
        return replace(fit, details={**fit.details, **details}, notices=fit.notices + notices)

    return request, record


class ChoosingRun(Run):
    """A background run that begins by choosing its model. Until then, `problem` has the default model."""

    def __init__(self, request: Request) -> None:
        problem = Problem(request.alignment, request.model, start_model=request.model)
        super().__init__(problem, request.method, None, None)
        self._request = request
        self._search: Run | None = None

    @property
    def latest(self) -> Step | None:
        return self._search.latest if self._search else None

    @property
    def best(self) -> Step | None:
        return self._search.best if self._search else None

    @property
    def trace(self) -> Trace:
        return self._search.trace if self._search else Trace((), ())

    def _follow_steps(self) -> bool:
        job = Job("Model selection")
        job._stop_asked = self._stop_asked
        current_job.set(job)
        request, self._record_choice = choose_model(self._request, None, False)
        search = request.prepare()
        search._stop_asked, self.problem, self._search = self._stop_asked, search.problem, search
        search._drive()
        return True

    def _make_fit(self, *, finished: bool) -> Fit:
        assert self._search is not None
        return self._record_choice(self._search.result())
