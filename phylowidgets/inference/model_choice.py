"""What comes before the method runs: the choice of a model for "auto", and a term's preparation, as for +PMSF."""

from dataclasses import replace
from typing import Any

from phylowidgets.core import PartitionedModel, warn
from phylowidgets.core.compilation import working_time
from phylowidgets.core.errors import silenced
from phylowidgets.host import lookup
from phylowidgets.runtime.context import AnalysisContext, analysing
from phylowidgets.runtime.stopping import Stopped

from .request import Request


def with_model_chosen(request: Request, executor: Any, progress: bool | None) -> Request:
    """The request with its model settled, and the record of the choice for its fit."""
    if request.is_settled:
        return request
    started, complete = working_time(), False
    try:
        # Always the same seed, so that a search that goes on from a checkpoint comes to the same model.
        with analysing(
            "Model selection" if request.candidates else "Preparing the model",
            seed=0,
            executor=executor,
            threads=request.threads,
            time_limit=request.time_limit,
            progress=progress,
        ) as context:
            request = (_chosen if request.candidates else _prepared)(request, context)
            selection = request.details.get("model_selection")
            complete = selection.converged if selection else not context.stopped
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
    return replace(request, time_limit=max(request.time_limit - (working_time() - started), 0.0))


def _chosen(request: Request, context: AnalysisContext) -> Request:
    analysis = lookup("analysis", "select_model")
    options = analysis.options(
        tree=request.start if request.fixed_topology else None,
        candidates=request.candidates,
        exhaustive=False,
        partitions=request.pending,
    )
    selection = analysis.run(request.alignment, options, context)
    return replace(
        request,
        alignment=selection.best.alignment,
        model=selection.best.requested_model,
        start_model=selection.best.model.without_idle_values(),
        details={"model_selection": selection},
    )


def _prepared(request: Request, context: AnalysisContext) -> Request:
    whole, models = request.model, {}
    for (name, model), data in zip(whole.parts.items(), request.alignment.parts, strict=True):
        term = model.term("preparation")
        with silenced():  # The run itself gives the notices on the data.
            models[name] = term.prepare(model, data, request.start, context) if term else model
    if isinstance(whole, PartitionedModel):
        return replace(request, model=whole.with_parts(models, None if whole.free_rates else whole.rates))
    return replace(request, model=models["all"])
