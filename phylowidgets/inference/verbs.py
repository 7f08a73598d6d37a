"""The verbs that run a method: `infer`, `fit` and `start`."""

from collections.abc import Iterable
from os import PathLike
from typing import Any, overload

from phylowidgets.core import Alignment, PhyloError, Tree
from phylowidgets.host import Method
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import as_alignment, as_tree, as_trees
from phylowidgets.io.messages import about
from phylowidgets.runtime.checkpoint import CheckpointPath
from phylowidgets.runtime.progress import showing
from phylowidgets.runtime.settings import check_count

from .fit_result import Fit
from .many_searches import best_of_searches, search_each
from .model_choice import with_model_chosen
from .request import Request
from .run import Run


@overload
def infer(alignment: Alignment, model: ModelLike | None = None, **settings: Any) -> Fit: ...
@overload
def infer(
    alignment: list[Any] | tuple[Any, ...], model: ModelLike | None = None, **settings: Any
) -> list[Fit | None]: ...
@overload
def infer(alignment: object, model: ModelLike | None = None, **settings: Any) -> Fit: ...
def infer(
    alignment: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start: Any = None,
    start_model: ModelLike | None = None,
    constraint: Any = None,
    outgroup: str | Iterable[str] | None = None,
    searches: int | None = None,
    executor: Any = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit | list[Fit | None]:
    """Search for the tree, branch lengths and parameters that explain an alignment best.

    Interrupting it returns the best result so far, with `converged` False.

    Args:
        alignment: one, or a list of them, such as genes. A list gives a list of fits, with None for any that an
            interrupt came before.
        model: such as "HKY+G4". By default GTR+G4 for DNA and LG+G4 for protein, or the method's own choice.
            `pw.partitioned` gives each gene its own. "auto" takes the best by BIC, and keeps the comparison in
            `fit.details["model_selection"]`.
        method: "ml" unless the model needs another. `pw.plugins()` lists them.
        start: a tree to search from, or a list of trees for a search from each.
        start_model: values for the free parameters to start from, such as an earlier `fit.model`.
        constraint: a tree whose splits the result must have. It may have polytomies, and taxa that it lacks are free.
        outgroup: a taxon or several, to root the result on those that are present. The search is the same.
        searches: how many independent ones to make. The best is returned, and `fit.details["searches"]` lists all.
        executor: a `concurrent.futures` executor or a Dask `Client` for the searches and the candidate models.
        seed: one seed gives one result, whatever the threads. With none, one is drawn and kept in `fit.seed`.
        threads: by default this machine's cores, up to four.
        time_limit: seconds after which a search ends with its best result so far, and `converged` False.
        checkpoint: a file for the progress. After a crash or a stop, the same call goes on from there.
        progress: by default it shows in a notebook and on a terminal.
        options: those of the method, such as `effort="fast"` for "ml".
    """
    starts = _starts(start, searches)

    def request_for(data: Any) -> Request:
        return Request.of(
            as_alignment(data),
            model,
            method,
            start_model,
            start=starts[0],
            constraint=constraint,
            fixed_topology=False,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            checkpoint=checkpoint,
            options=options,
            outgroup=outgroup,
            one_of_many=is_collection(alignment),
        )

    if is_collection(alignment):
        if starts != [None]:
            raise PhyloError(
                "start= and searches= are for one alignment. Leave them out, or infer one at a time."
            )
        requests = {}
        for number, data in enumerate(alignment, start=1):
            with about(label := f"Alignment {number}"):
                requests[label] = request_for(data)
        return search_each(requests, executor, progress) if requests else []
    if len(starts) > 1 or executor is not None:
        return best_of_searches(request_for(alignment), starts, executor, progress)
    return _wait_for(request_for(alignment), progress)


def fit(
    alignment: Any,
    tree: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start_model: ModelLike | None = None,
    outgroup: str | Iterable[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Estimate the branch lengths and the free parameters on a given topology.

    The tree's own lengths, if it has any, are only a starting point. The other arguments are those of `infer`.
    """
    request = Request.of(
        as_alignment(alignment),
        model,
        method,
        start_model,
        start=as_tree(tree),
        fixed_topology=True,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        checkpoint=checkpoint,
        options=options,
        outgroup=outgroup,
    )
    return _wait_for(request, progress)


def start(
    alignment: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start: Any = None,
    start_model: ModelLike | None = None,
    constraint: Any = None,
    outgroup: str | Iterable[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    **options: Any,
) -> Run:
    """Begin `infer` in the background and return at once.

    The `Run` displays live, with a Stop button. `run.stop()` ends it, and `run.result()` waits for its `Fit`.
    For several searches or alignments in the background, use `pw.start_job(pw.infer, ...)`.
    """
    given = None if start is None else as_tree(start)
    request = Request.of(
        as_alignment(alignment),
        model,
        method,
        start_model,
        start=given,
        constraint=constraint,
        fixed_topology=False,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        checkpoint=checkpoint,
        options=options,
        outgroup=outgroup,
    )
    run = Run._of(request)
    run._carry_out_in_background(run._work)
    return run


def _wait_for(request: Request, progress: bool | None) -> Fit:
    run = Run._of(with_model_chosen(request, None, progress))
    with showing(run, progress):
        run._drive()
    return run.result()


def _starts(start: Any, searches: int | None) -> list[Tree | None]:
    """For each search, the tree that it begins from."""
    count = None if searches is None else check_count(searches, "searches", most=10_000)
    if not isinstance(start, list | tuple):
        return [None if start is None else as_tree(start)] * (count or 1)
    if not start or count not in (None, len(start)):
        raise PhyloError(
            "A list for start= holds one tree for each search. Give one or more, and leave out searches=."
        )
    return [*as_trees(start)]


def is_collection(value: object) -> bool:
    """Whether it is several alignments, and not one as a list of records or of (name, sequence) pairs."""
    return isinstance(value, list | tuple) and (
        not value or isinstance(value[0], str | PathLike) or _is_alignment(value[0])
    )


def _is_alignment(value: object) -> bool:
    try:
        as_alignment(value)
    except PhyloError:
        return False
    return True
