"""The SOWH test of a topology (Swofford et al. 1996; Goldman, Anderson and Rodrigo 2000)."""

from dataclasses import replace
from typing import Any

from phylowidgets.core import Alignment, Model, PhyloError, Tree, parsimony_lengths
from phylowidgets.core.names import match_names
from phylowidgets.host import Method
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.preparation import settled
from phylowidgets.inference.refitting import maximum, repeat, require_independent_sites, require_root
from phylowidgets.inference.request import Request
from phylowidgets.io import as_alignment, as_tree
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import working

from ..resampling import imitated_sites, simulated_like, site_counts
from .hypothesis import needs_root
from .ratio import with_statistics
from .ratio_result import LikelihoodRatioTest


def sowh_test(
    alignment: Any,
    tree: Any,
    model: ModelLike | None = None,
    *,
    replicates: int = 100,
    method: Method | str | None = None,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> LikelihoodRatioTest:
    """Test a topology, chosen before seeing the data, against the best one that a search finds.

    Each replicate is simulated on the given tree, and gets the same fit and the same search as the real data.
    The test is powerful, but trusts the model: with a poor one it rejects true trees.

    Args:
        method, options: of the search, as for `pw.infer`.
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    data, given = as_alignment(alignment), as_tree(tree)
    match_names(given.names, data.names, "the tree", "the alignment")
    if data.n_taxa < 4:
        raise PhyloError("Fewer than four taxa have only one unrooted topology, so there is nothing to test.")
    search = Request.of(
        data, settled(model, "pw.sowh_test"), method, options=options, threads=1, repetition=True
    )
    data, chosen = search.alignment, search.model
    require_independent_sites(chosen, "pw.sowh_test")
    if not chosen.reversible:
        require_root(given, "the tree")
    check_count(replicates, "replicates")
    site_counts(data)
    seed = choose_seed(seed)
    given = given.with_lengths(parsimony_lengths(data, given))
    with working(
        "SOWH test", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        ((null, best),) = work.all(_observed, (data, given, search), [seed], "searches")
        test = LikelihoodRatioTest(
            title="SOWH test",
            null=null,
            alternative=best,
            null_name="the given tree",
            alternative_name="the best tree",
            df=None,
            mixture=(),
        )
        return with_statistics(work, test, _simulated_statistic, (null, search), replicates, seed)


def _both_fits(data: Alignment, tree: Tree, start: Model, search: Request, seed: int) -> tuple[Fit, Fit]:
    null = maximum(search, data, tree, start)
    found = repeat(search, alignment=data, start_model=null.model, seed=seed)
    if not found.tree.rf_distance(tree) and not needs_root(search):
        return null, null
    best = maximum(search, data, found.tree, found.model)  # Not every method ends at a maximum.
    return null, best if best.log_likelihood > null.log_likelihood else null


def _observed(shared: tuple[Alignment, Tree, Request], seed: int) -> tuple[Fit, Fit]:
    data, tree, search = shared
    return _both_fits(data, tree, search.model.starting_point(data), search, seed)


def _simulated_statistic(shared: tuple[Fit, Request], key: tuple[int, int]) -> float:
    (truth, search), rng = shared, generator_for(*key)
    data = simulated_like(truth.alignment, truth.tree, truth.model, rng)
    search = replace(search, model=search.model.on_sites(imitated_sites(truth.alignment)))
    null, best = _both_fits(data, truth.tree, truth.model, search, int(rng.integers(2**31)))
    return 2 * (best.log_likelihood - null.log_likelihood)
