"""Fitting again, inside the tasks of an analysis: on one thread, and heeding a stop."""

from dataclasses import replace
from typing import Any, Literal

from phylowidgets.core import Alignment, Estimate, Likelihood, Model, PhyloError, Tree, optimise_steps, warn
from phylowidgets.core.arrays import frozen
from phylowidgets.host import Step, registered
from phylowidgets.runtime.stopping import leave_if_stopped

from .fit_result import Fit
from .preparation import is_pruned
from .request import Request
from .run import Run
from .trace import Trace


def fixed_topology_request(fit: Fit) -> Request:
    """What brings a tree to its maximum under a fit's own likelihood: by its own method, if it has to be."""
    if has_own_likelihood(fit):
        request = Request.behind(fit)
        if not request.method.fits_topology:
            raise PhyloError(
                f"The method {fit.method!r} has a likelihood of its own, and cannot fit a given topology, which this "
                "needs."
            )
    else:
        request = Request.behind(replace(fit, method="ml", options={}))
    return replace(request, start=fit.tree, fixed_topology=True, clock=fit.clock, seed=0)


def repeat(request: Request, **changes: Any) -> Fit:
    """The fit that a request, with some changes, comes to."""
    return Run._of(replace(request, **changes))._drive().result()


def maximum(request: Request, alignment: Alignment, tree: Tree, start: Model | None) -> Fit:
    """The best fit of one topology, with its root where it is, under a request's model and likelihood."""
    if request.method.score is not None:
        return repeat(request, alignment=alignment, start=tree, start_model=start, fixed_topology=True)
    estimate = maximise(
        alignment, tree, request.model, start=start, lengths="clock" if request.clock else True
    )
    return replace(
        fit_from(alignment, request.model, estimate, clock=request.clock), constraint=request.constraint
    )


def maximise(
    alignment: Alignment,
    tree: Tree,
    model: Model,
    *,
    start: Model | None = None,
    lengths: bool | Literal["clock", "scaled"] = True,
    tolerance: float = 1e-4,
) -> Estimate:
    """`core.optimise`, which a stop can end. The tree keeps nothing that another fit gave it."""
    for estimate in optimise_steps(  # noqa: B007
        alignment, tree._bare(), model, start=start, lengths=lengths, tolerance=tolerance
    ):
        leave_if_stopped()
    return estimate


def fit_from(
    alignment: Alignment, requested: Model, estimate: Estimate, *, seed: int = 0, clock: bool = False
) -> Fit:
    """The `Fit` of a maximum on a fixed topology."""
    (tree, model, value), alignment = estimate, alignment.divided(requested.partition)
    return Fit(
        alignment=alignment,
        tree=tree,
        model=model,
        requested_model=requested,
        log_likelihood=value,
        likelihood_kind="exact",
        site_log_likelihoods=frozen(Likelihood(alignment, tree).site_log_likelihoods(model)),
        n_parameters=model.count_lengths(alignment, tree, clock=clock) + requested.n_parameters,
        converged=True,
        seed=seed,
        method="ml",
        options={},
        fixed_topology=True,
        trace=Trace((Step("optimise", tree, model, value, log_likelihood=value),), (0.0,)),
        method_summary="Maximum likelihood on a fixed topology" + ", under a strict clock" * clock,
        method_citation="Felsenstein 1981",
        method_account=f"The likelihood (Felsenstein 1981) was maximised{' under a strict clock' * clock}.",
        all_trees=True,
        clock=clock,
        details={"strict_clock": True} if clock else {},
    )


def check_fit(value: Any, verb: str) -> Fit:
    if not isinstance(value, Fit):
        mend = "Give its .result()" if isinstance(value, Run) else "Make one with pw.infer or pw.fit"
        raise PhyloError(f"{verb} takes a fit, not an object of type {type(value).__name__}. {mend}.")
    return value


def check_comparable(first: Fit, second: Fit) -> None:
    """Two likelihoods can be compared only if they are of the same data, and computed in the same way."""
    if first.alignment.fingerprint != second.alignment.fingerprint:
        raise PhyloError(
            f"The fits are to different data ({first.alignment!r} and {second.alignment!r}), so their "
            "likelihoods cannot be compared. Fit both models to one alignment."
        )
    if is_pruned(first.model) and is_pruned(second.model):
        one, other = (
            Request.behind(fit).method.score if has_own_likelihood(fit) else None for fit in (first, second)
        )
        if one is not other:
            raise PhyloError(
                f"The methods {first.method!r} and {second.method!r} compute different likelihoods, which cannot be "
                "compared. Fit both models by one method."
            )


def has_own_likelihood(fit: Fit) -> bool:
    """Whether the fit's likelihood is its method's, and not that of the model alone."""
    scoring = (method.name for method in registered("method") if method.score)  # Older files do not say.
    return (
        fit.own_likelihood
        or fit.likelihood_kind != "exact"
        or not is_pruned(fit.model)
        or fit.method in scoring
    )


def require_independent_sites(model: Model, what: str) -> None:
    if not is_pruned(model):
        raise PhyloError(
            f"{what} needs an exact likelihood for each site on its own, which {model.name} does not give. "
            "Use a model of independent sites, such as 'GTR+G4'."
        )


def require_root(tree: Tree, what: str) -> None:
    if not tree.rooted:
        raise PhyloError(
            f"The model is not reversible, so the root matters, and {what} has none. Root it with "
            "tree.reroot(outgroup)."
        )


def check_site_fit(value: Any, verb: str, *, refits: bool = False, repeats: bool = False) -> Fit:
    """A fit whose likelihood is exact, and a sum over independent sites.

    `refits`: the caller brings it to its maximum. `repeats`: the caller runs the fit's own method again.
    """
    fit = check_fit(value, verb)
    require_independent_sites(fit.model, verb)
    if fit.likelihood_kind != "exact":
        raise PhyloError(
            f"{verb} needs an exact likelihood, and that of this fit by {fit.method!r} is not. Fit its tree "
            "again with pw.fit(fit.alignment, fit.tree, fit.requested_model)."
        )
    if has_own_likelihood(fit) and not repeats:
        raise PhyloError(
            f"The method {fit.method!r} has a likelihood of its own, which {verb} cannot compute. To use that of the "
            "model alone, fit the tree again with pw.fit(fit.alignment, fit.tree, fit.requested_model)."
        )
    if not (fit.converged or refits):
        warn(
            f"The fit has not converged, and {verb} takes its tree and parameters as they stand. Finish it first, "
            "with pw.infer(fit.alignment, fit.requested_model, start=fit.tree)."
        )
    return fit


def require_movable_branches(fit: Fit, verb: str) -> None:
    if "marked branches" in fit.model.features:
        raise PhyloError(
            f"{verb} tries other trees, which lack the branches that {fit.model.name} treats apart. Use a fit under "
            "a model that is the same on all branches."
        )


def refuse_site_profiles(model: Model, verb: str) -> None:
    if "site profiles" in model.features:
        raise PhyloError(
            f"{verb} cannot use the frequencies that {model.name} has for each site. Use the mixture that they "
            "come from."
        )
