"""Support from resampling the sites."""

from dataclasses import asdict, replace
from typing import Any, Literal

from phylowidgets.core import PhyloError, Tree, engine_memory, require_memory, suggest
from phylowidgets.core.errors import listing
from phylowidgets.inference.constraints import constraint_text
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, repeat, require_movable_branches
from phylowidgets.inference.request import Request
from phylowidgets.runtime.checkpoint import Checkpoint, CheckpointPath
from phylowidgets.runtime.settings import check_count
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import Work, working

from ..resampling import Unit, check_unit, draw_sites, site_counts
from .nearby_likelihoods import check_engine_memory
from .search_space import check_search_space
from .support_result import KINDS, Support, counted_support
from .ultrafast import ultrafast_standings, ultrafast_support
from .unresolved_branches import without_arbitrary_branches

USUAL_REPLICATES = {"ultrafast": 1000, "standard": 100, "jackknife": 100}
_BOUND = (
    "Every replicate kept to the fit's constraint, so the support of a branch that it imposes means nothing."
)


def bootstrap(
    fit: Fit,
    *,
    kind: Literal["ultrafast", "standard", "jackknife"] = "ultrafast",
    replicates: int | None = None,
    resample: Unit = "sites",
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
        resample: for a partitioned fit. "sites" are drawn within each part. "genes" draws whole parts, which shows
            whether a branch rests on a few of them, and "genes_and_sites" then draws sites within those.
        seed: one seed gives one result, wherever the work is done. With none, one is drawn and kept.
        executor: a `concurrent.futures` executor or a Dask `Client`. By default, this machine's cores.
        threads: how many cores to use when there is no executor.
        time_limit: seconds after which it stops.
        checkpoint: a file for the progress. After a crash or a stop, the same call goes on from there.
        progress: by default it shows in a notebook and on a terminal.
        options: changes to the options of the fit's method, such as `effort="fast"`; not for "ultrafast".
    """
    fit = check_site_fit(fit, "pw.bootstrap", repeats=kind != "ultrafast")
    require_movable_branches(fit, "pw.bootstrap")
    check_unit(resample, fit.alignment)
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
    search = None if kind == "ultrafast" else Request.behind(fit, **options)
    settings: dict[str, Any] = {"kind": kind, "replicates": count, "resample": resample}
    settings |= {"model": str(fit.model), "tree": fit.tree.to_newick() + constraint_text(fit.constraint)}
    settings |= {} if search is None else {"method": fit.method, **asdict(search.options)}
    saved = Checkpoint(checkpoint, "bootstrap", fit.alignment.fingerprint, seed=seed, settings=settings)
    if saved.finished:
        finished: Support = saved.state
        return finished
    title = KINDS[kind][0].capitalize()
    with working(title, executor=executor, threads=threads, time_limit=time_limit, progress=progress) as work:
        if search is None:
            work.task_bytes = check_engine_memory(fit, "The ultrafast bootstrap", "single")
            require_memory(
                8 * count * len(fit.alignment.patterns), "The ultrafast bootstrap", "Use fewer replicates."
            )
            doubts = check_search_space(work, fit, "The ultrafast bootstrap")
            result = ultrafast_support(
                ultrafast_standings(work, fit, count, resample, saved), fit, saved.seed
            )
            result = replace(result, notices=(*doubts, *result.notices))
        else:
            work.task_bytes = engine_memory(fit.alignment, fit.model)
            trees = _searched_trees(work, (search, kind, resample, saved.seed), count, saved)
            notices = work.shortfall(len(trees), count, "replicates")
            result = replace(
                counted_support(kind, fit, trees, saved.seed), converged=not notices, notices=notices
            )
    result = replace(result, resampled=resample, notices=result.notices + (_BOUND,) * bool(fit.constraint))
    if result.converged:
        saved.save(result, finished=True)
    return result


def _searched_trees(
    work: Work, shared: tuple[Request, str, Unit, int], count: int, saved: Checkpoint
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


def _search_replicate(shared: tuple[Request, str, Unit, int], number: int) -> Tree:
    search, kind, unit, seed = shared
    rng = generator_for(seed, number)
    # Real columns and not weights, so that a method that overlooks weights still sees other data.
    search = search.on_sites(draw_sites(search.alignment, rng, jackknife=kind == "jackknife", unit=unit))
    # In a new order of the taxa, since a method may break its ties by that order.
    names = search.alignment.names
    data = search.alignment.select(taxa=[names[row] for row in rng.permutation(len(names))])
    return without_arbitrary_branches(
        repeat(search, alignment=data, seed=int(rng.integers(2**31))).tree, data
    )
