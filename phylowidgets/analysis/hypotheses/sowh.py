"""The SOWH test of a topology (Swofford et al. 1996; Goldman, Anderson and Rodrigo 2000)."""

from dataclasses import replace
from typing import Any

from phylowidgets.core import Alignment, Model, PhyloError, Tree, parsimony_lengths
from phylowidgets.core.names import match_names
from phylowidgets.host import Method
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import as_alignment, as_tree

from ..parallel.task import generator_for
from ..parallel.work import check_count, working
from ..preparation import choose_model_and_method, choose_seed
from ..refitting import Recipe, require_independent_sites, require_root
from ..resampling import simulated_like, site_counts
from ..result import Fit
from .hypothesis import Hypothesis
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
    chosen, method = choose_model_and_method(data, model, method)
    require_independent_sites(chosen, "pw.sowh_test")
    if not chosen.reversible:
        require_root(given, "the tree")
    check_count(replicates, "replicates")
    site_counts(data)
    search, seed = Recipe(method, method.make_options(**options), chosen), choose_seed(seed)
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


def _both_fits(data: Alignment, tree: Tree, start: Model, search: Recipe, seed: int) -> tuple[Fit, Fit]:
    hypothesis = Hypothesis(search.model)
    null = hypothesis.fit(data, tree, start)
    found = replace(search, start_model=null.model).fit(data, seed)
    if not found.tree.rf_distance(tree) and not hypothesis.needs_root:
        return null, null
    best = hypothesis.fit(data, found.tree, found.model)  # Not every method ends at a maximum.
    return null, best if best.log_likelihood > null.log_likelihood else null


def _observed(shared: tuple[Alignment, Tree, Recipe], seed: int) -> tuple[Fit, Fit]:
    data, tree, search = shared
    return _both_fits(data, tree, search.model.starting_point(data), search, seed)


def _simulated_statistic(shared: tuple[Fit, Recipe], key: tuple[int, int]) -> float:
    (truth, search), rng = shared, generator_for(*key)
    data = simulated_like(truth.alignment, truth.tree, truth.model, rng)
    null, best = _both_fits(data, truth.tree, truth.model, search, int(rng.integers(2**31)))
    return 2 * (best.log_likelihood - null.log_likelihood)
