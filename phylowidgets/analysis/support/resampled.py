"""Support from resampling the sites."""

from dataclasses import asdict, replace
from typing import Any, Literal

from phylowidgets.core import Alignment, PhyloError, Tree, suggest
from phylowidgets.core.errors import listing
from phylowidgets.core.memory import engine_memory, require_memory

from ..checkpoint import Checkpoint, CheckpointPath
from ..parallel.task import generator_for
from ..parallel.work import Work, check_count, working
from ..refitting import Recipe, check_site_fit
from ..resampling import resampled, site_counts
from ..result import Fit
from .arbitrary import without_arbitrary_branches
from .neighbours import check_engine_memory
from .support_result import KINDS, Support, counted_support
from .ultrafast import ultrafast_standings, ultrafast_support

USUAL_REPLICATES = {"ultrafast": 1000, "standard": 100, "jackknife": 100}


def bootstrap(
    fit: Fit,
    *,
    kind: Literal["ultrafast", "standard", "jackknife"] = "ultrafast",
    replicates: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    checkpoint: CheckpointPath = None,
    progress: bool | None = None,
    **options: Any,
) -> Support:
    """How often each branch of a fit comes back when the sites are resampled.

    Interrupting it returns what the finished replicates say, with `converged` False.

    Args:
        kind: "standard" repeats the fit's search on each resampled alignment, and "jackknife" on half of the
            sites. "ultrafast" lets the replicates choose by likelihood among trees from one shared search.
        replicates: by default 1,000 for "ultrafast" and 100 for the others.
        seed: one seed gives one result, wherever the work is done. With none, one is drawn and kept.
        executor: a `concurrent.futures` executor or a Dask `Client`. By default, this machine's cores.
        threads: how many cores to use when there is no executor.
        time_limit: seconds after which it stops.
        checkpoint: a file for the progress. After a crash or a stop, the same call goes on from there.
        progress: by default it shows in a notebook and on a terminal.
        options: changes to the options of the fit's method, such as `effort="fast"`; not for "ultrafast".
    """
    fit = check_site_fit(fit, "pw.bootstrap")
    if str(kind) not in USUAL_REPLICATES:
        raise PhyloError(f"Unknown kind of bootstrap {kind!r}. {suggest(kind, USUAL_REPLICATES)}")
    count = USUAL_REPLICATES[kind] if replicates is None else check_count(replicates, "replicates")
    if fit.tree.n_tips < 4:
        raise PhyloError(
            f"A tree of {fit.tree.n_tips} taxa has no inner branch to support. It takes four or more."
        )
    if kind == "ultrafast" and options:
        raise PhyloError(
            f"The ultrafast bootstrap runs no method, so it has no option {listing(options)}. Leave it out, or use "
            "kind='standard'."
        )
    site_counts(fit.alignment)
    recipe = None if kind == "ultrafast" else Recipe.of(fit, **options)
    settings: dict[str, Any] = {"kind": kind, "replicates": count, "model": fit.model, "tree": fit.tree}
    settings |= {} if recipe is None else {"method": fit.method, **asdict(recipe.options)}
    saved = Checkpoint(checkpoint, "bootstrap", fit.alignment, seed=seed, settings=settings)
    if saved.finished:
        finished: Support = saved.state
        return finished
    title = KINDS[kind][0].capitalize()
    with working(title, executor=executor, threads=threads, time_limit=time_limit, progress=progress) as work:
        if recipe is None:
            work.task_bytes = check_engine_memory(fit, "The ultrafast bootstrap", "single")
            require_memory(
                8 * count * len(fit.alignment.patterns), "The ultrafast bootstrap", "Use fewer replicates."
            )
            result = ultrafast_support(ultrafast_standings(work, fit, count, saved), fit, saved.seed)
        else:
            work.task_bytes = engine_memory(fit.alignment, fit.model)
            trees = _searched_trees(work, (fit.alignment, recipe, kind, saved.seed), count, saved)
            notices = work.shortfall(len(trees), count, "replicates")
            result = replace(
                counted_support(kind, fit, trees, saved.seed), converged=not notices, notices=notices
            )
    if result.converged:
        saved.save(result, finished=True)
    return result


def _searched_trees(
    work: Work, shared: tuple[Alignment, Recipe, str, int], count: int, saved: Checkpoint
) -> list[Tree]:
    trees: dict[int, Tree] = dict(saved.state or {})
    missing = [number for number in range(count) if number not in trees]
    work.begin(count, "replicates", completed=len(trees))
    try:
        for position, tree in work.each(_search_replicate, shared, missing):
            trees[missing[position]] = tree
            if saved.due:
                saved.save(trees)
    finally:
        if 0 < len(trees) < count:
            saved.save(trees)
    return [trees[number] for number in sorted(trees)]


def _search_replicate(shared: tuple[Alignment, Recipe, str, int], number: int) -> Tree:
    alignment, recipe, kind, seed = shared
    rng = generator_for(seed, number)
    data = resampled(alignment, rng, jackknife=kind == "jackknife")
    # In a new order of the taxa, since a method may break its ties by that order.
    data = data.select(taxa=[data.names[row] for row in rng.permutation(data.n_taxa)])
    return without_arbitrary_branches(recipe.fit(data, int(rng.integers(2**31))).tree, data)
