"""The verbs that run a method: `infer`, `fit` and `start`."""

import threading
from typing import Any

from phylowidgets.host import Method
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import as_alignment, as_tree

from .checkpoint import CheckpointPath
from .preparation import prepare_run
from .progress import showing_progress
from .result import Fit
from .resuming import with_checkpoint
from .run import Run


def infer(
    alignment: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start: Any = None,
    start_model: ModelLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Search for the tree, branch lengths and parameters that explain an alignment best.

    Interrupting it returns the best result so far, with `converged` False.

    Args:
        model: such as "HKY+G4". By default GTR+G4 for DNA and LG+G4 for protein, or the method's own choice.
        method: "ml" unless the model needs another. `pw.plugins()` lists them.
        start: a tree to search from.
        start_model: values for the free parameters to start from, such as an earlier `fit.model`.
        seed: one seed gives one result, whatever the threads. With none, one is drawn and kept in `fit.seed`.
        threads: by default this machine's cores, up to four.
        time_limit: seconds after which the best result so far is returned, with `converged` False.
        checkpoint: a file for the progress. After a crash or a stop, the same call goes on from there.
        progress: by default it shows in a notebook and on a terminal.
        options: those of the method, such as `effort="fast"` for "ml".
    """
    run = prepare_run(
        as_alignment(alignment),
        model=model,
        method=method,
        start=None if start is None else as_tree(start),
        start_model=start_model,
        fixed_topology=False,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        options=options,
    )
    return _wait_for(with_checkpoint(run, checkpoint, seed), progress)


def fit(
    alignment: Any,
    tree: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start_model: ModelLike | None = None,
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
    run = prepare_run(
        as_alignment(alignment),
        model=model,
        method=method,
        start=as_tree(tree),
        start_model=start_model,
        fixed_topology=True,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        options=options,
    )
    return _wait_for(with_checkpoint(run, checkpoint, seed), progress)


def start(
    alignment: Any,
    model: ModelLike | None = None,
    *,
    method: Method | str | None = None,
    start: Any = None,
    start_model: ModelLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    **options: Any,
) -> Run:
    """Begin `infer` in the background and return at once.

    The `Run` displays live, with a Stop button. `run.stop()` ends it, and `run.result()` waits for its `Fit`.
    """
    run = prepare_run(
        as_alignment(alignment),
        model=model,
        method=method,
        start=None if start is None else as_tree(start),
        start_model=start_model,
        fixed_topology=False,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        options=options,
    )
    run = with_checkpoint(run, checkpoint, seed)
    threading.Thread(target=run._drive, name="phylowidgets run", daemon=True).start()
    return run


def _wait_for(run: Run, progress: bool | None) -> Fit:
    with showing_progress(run, progress):
        run._drive()
    return run.result()
