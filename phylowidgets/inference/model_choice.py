"""`model="auto"`: choose the model by BIC, before the method runs under it."""

import time
from dataclasses import replace
from typing import Any

from phylowidgets.core import warn
from phylowidgets.host import lookup
from phylowidgets.runtime.context import analysing
from phylowidgets.runtime.stopping import Stopped

from .request import Request


def with_model_chosen(request: Request, executor: Any, progress: bool | None) -> Request:
    """The request with its model settled, and the record of the choice for its fit."""
    if not request.candidates:
        return request
    analysis, started, complete = lookup("analysis", "select_model"), time.perf_counter(), False
    options = analysis.options(
        tree=request.start if request.fixed_topology else None,
        candidates=request.candidates,
        partitions=request.pending,
    )
    try:
        # Always the same seed, so that a search that goes on from a checkpoint comes to the same model.
        with analysing(
            analysis.title,
            seed=0,
            executor=executor,
            threads=request.threads,
            time_limit=request.time_limit,
            progress=progress,
        ) as context:
            selection = analysis.run(request.alignment, options, context)
        best, complete = selection.best, selection.converged
        request = replace(
            request,
            alignment=best.alignment,
            model=best.requested_model,
            start_model=best.model.without_idle_values(),
            details={"model_selection": selection},
        )
    except Stopped:
        pass
    request = replace(request, candidates=(), pending=None)
    if not complete:
        warn(
            notice := f"The choice of a model was stopped early, so {request.model.name} may not be the best."
        )
        # A checkpoint under this model would refuse the one that a full selection gives.
        return replace(request, notices=(notice,), time_limit=0.0, checkpoint=None)
    if request.time_limit is None:
        return request
    return replace(request, time_limit=max(request.time_limit - (time.perf_counter() - started), 0.0))
