"""The test of a strict molecular clock (Felsenstein 1981)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from phylowidgets.core import Estimate, PhyloError, Tree
from phylowidgets.core.errors import listing
from phylowidgets.core.models.nesting import Nesting
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, fixed_topology_request, maximise, maximum
from phylowidgets.runtime.work import Work, working

from .hypothesis import needs_root
from .ratio import check_replicates, judge_sides, with_simulation
from .ratio_result import LikelihoodRatioTest

_FIRST_ROOTS = 40  # The branches nearest the midpoint: all of them up to 21 taxa.
_WORTH_PURSUING = 25.0  # Log units below the best root within which a branch's neighbours are tried too.
_WORTH_FITTING = 3.0  # The same, for a fit with the model's parameters free.


def clock_test(
    fit: Fit,
    *,
    outgroup: str | Iterable[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> LikelihoodRatioTest:
    """Test a strict clock, with all tips sampled at one time, against the fit's free branch lengths.

    `test.null` is the fit under the clock: its tree is rooted and ultrametric.

    Args:
        outgroup: a name or several, which fix the root. Without it, the root is the most likely one under the clock.
        replicates, seed, executor, threads, time_limit, progress: as for `pw.lrt`.
    """
    fit = check_site_fit(fit, "pw.clock_test", refits=True)
    if fit.tree.n_tips < 3:
        raise PhyloError("Any two sequences agree with a clock. The test needs three or more.")
    check_replicates(replicates, fit)
    rooted = None if outgroup is None else fit.tree.reroot(outgroup)
    with working(
        "Clock test", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        roots = _likely_roots(work, fit) if rooted is None else [rooted]
        tests = work.all(test_at_root, fit, roots, "fits under the clock")
        test = max(tests, key=lambda test: test.null.log_likelihood)
        if rooted is None:
            tree = test.null.tree
            side = min((tree.clade(child) for child in tree.children[tree.root]), key=len)
            found = f"The most likely root under the clock parts {listing(side)} from the other taxa."
            test = replace(test, notices=(found, *test.notices))
        return test if replicates is None else with_simulation(work, test, replicates, seed)


def test_at_root(fit: Fit, rooted: Tree) -> LikelihoodRatioTest:
    clock, free = (replace(fixed_topology_request(fit), clock=bound) for bound in (True, False))
    null = maximum(clock, fit.alignment, rooted, fit.model)
    if needs_root(free) or fit.clock:
        fit = maximum(free, fit.alignment, rooted, fit.model)
    test = judge_sides(((clock, null), (free, fit)), Nesting((), regular=True))
    return replace(
        test, title="Clock test", null_name="the strict clock", alternative_name="a free rate on each branch"
    )


def _likely_roots(work: Work, fit: Fit) -> list[Tree]:
    """Try roots outwards from the midpoint, with the model as it is, for as long as they are nearly the best."""
    tree = fit.tree.unroot().midpoint_root()
    top = tree.children[tree.root]  # These two are one branch.

    def neighbours(node: int) -> list[int]:
        parent = int(tree.parents[node])
        found = [*tree.children[node], *tree.children[parent], parent]
        found += tree.children[top[1]] if node == top[0] else ()
        return [top[0] if other in (top[1], tree.root) else other for other in found]

    wave = [top[0]]
    for node in wave:  # Breadth first: the list grows as it is read.
        if len(wave) < _FIRST_ROOTS:
            wave += [other for other in dict.fromkeys(neighbours(node)) if other not in wave]
    tried: dict[int, Estimate] = {}
    while wave:
        tried |= zip(wave, work.all(_fit_heights, (fit, tree), wave, "roots"), strict=True)
        best = max(estimate.log_likelihood for estimate in tried.values())
        near = [node for node in tried if tried[node].log_likelihood > best - _WORTH_PURSUING]
        wave = sorted({other for node in near for other in neighbours(node)} - tried.keys())
    ranked = sorted(tried.values(), key=lambda estimate: -estimate.log_likelihood)
    return [estimate.tree for estimate in ranked[:5] if estimate.log_likelihood > best - _WORTH_FITTING]


def _fit_heights(shared: tuple[Fit, Tree], branch: int) -> Estimate:
    fit, tree = shared
    return maximise(fit.alignment, tree.root_on_branch(branch), fit.model, lengths="clock", tolerance=0.02)
