"""The likelihood-ratio test of nested models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from phylowidgets.core import PhyloError, Split, Tree
from phylowidgets.core.arrays import frozen
from phylowidgets.core.models.nesting import (
    Nesting,
    counts_what_is_optimised,
    nesting,
    with_frequencies_as_in,
)
from phylowidgets.host.kinds import WORDINGS
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_comparable, check_fit, fixed_topology_request, maximum
from phylowidgets.inference.request import Request
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import Work, working

from ..resampling import imitated_sites, simulated_like, site_counts
from .hypothesis import TOLERANCE, at_least, name_of, needs_root
from .ratio_result import LikelihoodRatioTest, boundary_mixture

Shared = TypeVar("Shared")
Sides = tuple[tuple[Request, Fit], tuple[Request, Fit]]


def lrt(
    null: Fit,
    alternative: Fit,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> LikelihoodRatioTest:
    """Test a model against one that contains it, both fitted to the same data on the same topology.

    The degrees of freedom are worked out, and a null on a boundary (no +G, no +I) gets its χ² mixture. A fit that
    is not at its maximum is first brought there; `notices` says so.

    Args:
        replicates: take the p-value from this many data sets simulated under the null, instead of from χ².
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    null, alternative = check_fit(null, "pw.lrt"), check_fit(alternative, "pw.lrt")
    check_comparable(null, alternative)
    _check_testable(null, alternative)
    smaller, larger = fixed_topology_request(null), fixed_topology_request(alternative)
    how = _check_nested(smaller, null, larger, alternative)
    check_replicates(replicates, null)
    with working(
        "Likelihood-ratio test", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        (test,) = work.all(judge_sides, ((smaller, null), (larger, alternative)), [how], "pairs of fits")
        if not how.regular and replicates is None:
            doubt = "Under the null some parameters have no effect, so χ² is only a rough guide: pass replicates=200."
            test = replace(test, notices=(*test.notices, doubt))
        return test if replicates is None else with_simulation(work, test, replicates, seed)


def judge_sides(sides: Sides, how: Nesting) -> LikelihoodRatioTest:
    """Bring both fits to their maxima, and test them."""
    (smaller, given_null), (larger, given_alternative) = sides
    notices = []
    if (optimised := with_frequencies_as_in(larger.model, smaller.model)) != smaller.model:
        smaller = replace(smaller, model=optimised)
        notices.append(
            "The alternative estimates its frequencies, so the null's were estimated too (+FO): with counted "
            "ones it would be rejected too often."
        )
    null, alternative = _polished(smaller, given_null), _polished(larger, given_alternative)
    if given_alternative.log_likelihood < given_null.log_likelihood - TOLERANCE:
        restarted = at_least(larger, given_alternative, null)
        alternative = max(alternative, restarted, key=lambda fit: fit.log_likelihood)
    alternative = at_least(larger, alternative, null)
    for side, old, new in (("null", given_null, null), ("alternative", given_alternative, alternative)):
        if new.log_likelihood > old.log_likelihood + TOLERANCE:
            below = side == "alternative" and old.log_likelihood < null.log_likelihood
            cause = "scored below the null" if below else "was not at its maximum"
            gain = new.log_likelihood - old.log_likelihood
            notices.append(
                f"The {side} {cause}, and was fitted again as {new.model.name}, gaining {gain:.3f}."
            )
    if alternative.log_likelihood < null.log_likelihood - 10 * TOLERANCE:
        raise PhyloError(
            f"{name_of(larger)} stays below {name_of(smaller)}, which it contains, even from that model's optimum. "
            "Check the bounds of its parameters, or compare the fits by their .aic."
        )
    df = alternative.n_parameters - null.n_parameters
    return LikelihoodRatioTest(
        title="Likelihood-ratio test",
        null=null,
        alternative=alternative,
        null_name=name_of(smaller),
        alternative_name=name_of(replace(larger, model=alternative.requested_model)),
        df=df,
        mixture=boundary_mixture(df, len(how.boundaries)),
        notices=tuple(notices),
    )


def check_replicates(replicates: int | None, null: Fit) -> None:
    if replicates is not None:
        check_count(replicates, "replicates")
        site_counts(null.alignment)


def with_simulation(
    work: Work, test: LikelihoodRatioTest, replicates: int, seed: int | None
) -> LikelihoodRatioTest:
    sides = tuple((fixed_topology_request(fit), fit) for fit in (test.null, test.alternative))
    return with_statistics(work, test, _simulated_statistic, sides, replicates, choose_seed(seed))


def with_statistics(
    work: Work,
    test: LikelihoodRatioTest,
    statistic: Callable[[Shared, tuple[int, int]], float],
    shared: Shared,
    replicates: int,
    seed: int,
) -> LikelihoodRatioTest:
    """The test with a simulated null distribution. `statistic` gets `shared` and (seed, replicate)."""
    found = work.finished(_of_replicate, (statistic, shared, seed), range(replicates), "replicates")
    notices = test.notices + work.shortfall(len(found), replicates, "replicates")
    return replace(test, simulated=frozen(list(found.values())), seed=seed, notices=notices)


def _of_replicate(task: tuple[Callable[[Any, tuple[int, int]], float], Any, int], number: int) -> float:
    statistic, shared, seed = task
    return statistic(shared, (seed, number))


def _simulated_statistic(sides: Any, key: tuple[int, int]) -> float:
    (smaller, truth), (larger, observed) = sides
    data = simulated_like(truth.alignment, truth.tree, truth.model, generator_for(*key))
    smaller, larger = (
        replace(side, model=side.model.on_sites(imitated_sites(truth.alignment)))
        for side in (smaller, larger)
    )
    null = maximum(smaller, data, truth.tree, truth.model.without_idle_values())
    alternative = at_least(
        larger, maximum(larger, data, observed.tree, observed.model.without_idle_values()), null
    )
    return max(0.0, 2 * float(alternative.log_likelihood - null.log_likelihood))


def _polished(hypothesis: Request, fit: Fit) -> Fit:
    """The fit itself if it is at its maximum. One by a distance method, or a stopped one, is not."""
    again = maximum(hypothesis, fit.alignment, fit.tree, fit.model)
    same = hypothesis.model == fit.requested_model and again.log_likelihood < fit.log_likelihood + TOLERANCE
    return fit if same else again


def _check_testable(null: Fit, alternative: Fit) -> None:
    if {null.likelihood_kind, alternative.likelihood_kind} != {"exact"}:
        raise PhyloError(_inexact(null, alternative))
    if distance := null.tree.rf_distance(alternative.tree):
        raise PhyloError(
            f"The fits have different topologies ({distance} splits differ), and topologies are not nested. To "
            "test the models, fit both on one tree with pw.fit(alignment, tree, model), or compare their .aic. "
            "To test the trees, use pw.compare_trees or pw.sowh_test."
        )
    if all("marked branches" in fit.model.features for fit in (null, alternative)) and _marks(
        null.tree
    ) != _marks(alternative.tree):
        raise PhyloError(
            "The fits have their marks on different branches, so the models are not nested. Fit both on one marked "
            "tree, or compare their .aic."
        )


def _marks(tree: Tree) -> set[tuple[Split, str]]:
    return {(tree.split(node), mark) for node, mark in tree.marks.items()}


def _inexact(null: Fit, alternative: Fit) -> str:
    words = {kind: f"only {each.caveat}" if each.caveat else kind for kind, each in WORDINGS.items()}
    message = (
        f"A likelihood-ratio test needs exact likelihoods, but that of {null.model.name} is "
        f"{words[null.likelihood_kind]} and that of {alternative.model.name} is "
        f"{words[alternative.likelihood_kind]}. "
    )
    for bound, exact in ((null, alternative), (alternative, null)):
        if (bound.likelihood_kind, exact.likelihood_kind) == (
            "lower_bound",
            "exact",
        ) and bound.aic < exact.aic:
            return (
                f"{message}This much follows: the true AIC of {bound.model.name} is at most {bound.aic:.1f}, "
                f"against {exact.aic:.1f}, so AIC prefers it."
            )
    return f"{message}Nothing follows from their difference, nor from their AIC. Use fits with exact likelihoods."


def _check_nested(smaller: Request, null: Fit, larger: Request, alternative: Fit) -> Nesting:
    how = nesting(smaller.model, larger.model) if smaller.clock >= larger.clock else None
    if how is None:
        if larger.clock >= smaller.clock and nesting(larger.model, smaller.model):
            raise PhyloError(
                f"{name_of(smaller)} contains {name_of(larger)}. The null comes first: swap the two fits."
            )
        raise PhyloError(
            f"{name_of(smaller)} is not a special case of {name_of(larger)}, so the models are not nested and the test "
            f"does not apply. Compare their AIC instead ({null.aic:.1f} and {alternative.aic:.1f}; lower is "
            "better), or use pw.select_model."
        )
    if null.n_parameters >= alternative.n_parameters:
        raise PhyloError(
            f"{name_of(larger)} has no more parameters than {name_of(smaller)}, so there is nothing to test. Free a "
            "parameter in the alternative, or compare their AIC."
        )
    if counts_what_is_optimised(smaller.model, larger.model):
        raise PhyloError(
            f"{name_of(smaller)} estimates its frequencies and {name_of(larger)} counts them, so they are not nested. "
            "Use +FO in both or +F in both, or compare their AIC."
        )
    if needs_root(smaller) and needs_root(larger) and _root(null.tree) != _root(alternative.tree):
        raise PhyloError(
            "Both likelihoods depend on the root, and the fits have different roots. Fit both on one rooted tree, "
            "or compare their AIC."
        )
    # Where the root lies has no effect under a reversible null.
    return how._replace(regular=False) if needs_root(larger) and not needs_root(smaller) else how


def _root(tree: Tree) -> set[frozenset[str]]:
    return {frozenset(tree.clade(child)) for child in tree.children[tree.root]}
