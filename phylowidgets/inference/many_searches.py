"""Independent searches side by side: several of one alignment, or one for each of many."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from phylowidgets.core import PhyloError, Tree, engine_memory, warn
from phylowidgets.core.errors import silenced
from phylowidgets.io.messages import about
from phylowidgets.runtime.settings import choose_seed
from phylowidgets.runtime.work import working

from .fit_result import Fit
from .model_choice import with_model_chosen
from .request import Request
from .run import Run

_MOST_WARNINGS = 10  # The rest are in each fit's notices.


def best_of_searches(
    request: Request, starts: list[Tree | None], executor: Any, progress: bool | None
) -> Fit:
    """Search i has the seed `seed + i`, so the fit's own seed repeats the one that won."""
    request = with_model_chosen(request, executor, progress)
    requests = [
        _numbered(
            replace(request, start=start, seed=None if request.seed is None else request.seed + number),
            number,
        )
        for number, start in enumerate(starts)
    ]
    fits = list(
        _search_all(
            {f"Search {n + 1}": r for n, r in enumerate(requests)}, "searches", executor, progress
        ).values()
    )
    if len(fits) == 1 == len(starts):
        return fits[0]
    import pandas as pd

    best = max(fits, key=lambda fit: fit.log_likelihood)
    rows = [(fit.seed, fit.log_likelihood, fit.tree.rf_distance(best.tree), fit.converged) for fit in fits]
    table = pd.DataFrame(rows, columns=["seed", "log_likelihood", "rf_distance", "converged"])
    converged = len(fits) == len(starts) and best.converged
    return replace(best, details={**best.details, "searches": table}, converged=converged)


def search_each(requests: Mapping[str, Request], executor: Any, progress: bool | None) -> list[Fit | None]:
    """A fit for each request, or None where a stop came first."""
    numbered = {label: _numbered(request, number) for number, (label, request) in enumerate(requests.items())}
    fits = _search_all(numbered, "alignments", executor, progress)
    return [fits.get(position) for position in range(len(requests))]


def _numbered(request: Request, number: int) -> Request:
    """With a checkpoint of its own: search.phylo becomes search.1.phylo."""
    if request.checkpoint is None:
        return request
    try:
        path = Path(request.checkpoint).expanduser().absolute()
        return replace(request, checkpoint=path.with_name(f"{path.stem}.{number + 1}{path.suffix}"))
    except (TypeError, ValueError):
        raise PhyloError(
            f"checkpoint= is a path such as 'search.phylo', not {request.checkpoint!r}."
        ) from None


def _search_all(
    requests: Mapping[str, Request], unit: str, executor: Any, progress: bool | None
) -> dict[int, Fit]:
    tasks = []
    for label, request in requests.items():
        with about(label), silenced():  # A fault in the last alignment should not come out after hours.
            Run._of(
                replace(request, candidates=(), checkpoint=None if request.candidates else request.checkpoint)
            )
        seed = request.seed if request.checkpoint else choose_seed(request.seed)  # A task may be run twice.
        tasks.append((label, replace(request, seed=seed, threads=1)))
    threads = next(iter(requests.values())).threads
    with working(
        "Tree searches", executor=executor, threads=threads, time_limit=None, progress=progress
    ) as work:
        work.task_bytes = max(engine_memory(request.alignment, request.model) for _, request in tasks)
        fits = work.finished(_search, None, tasks, unit)
        for notice in work.shortfall(len(fits), len(tasks), unit):
            warn(notice)
    first_with = {
        notice: tasks[position][0] for position in reversed(fits) for notice in fits[position].notices
    }
    for notice, label in list(first_with.items())[-_MOST_WARNINGS:]:
        warn(f"{label}: {notice}")
    return fits


def _search(_: None, task: tuple[str, Request]) -> Fit:
    label, request = task
    with about(label):
        return Run._of(request)._drive().result()
