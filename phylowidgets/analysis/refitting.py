"""Fitting again, inside the tasks of an analysis: on one thread, and heeding a stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from phylowidgets.core import Alignment, Estimate, Likelihood, Model, PhyloError, Tree, optimise_steps, warn
from phylowidgets.core.arrays import frozen
from phylowidgets.host import Method, Problem, Step, lookup

from .parallel.task import leave_if_stopped
from .preparation import usable_start, without_idle_categories
from .result import Fit, count_branches
from .run import Run
from .trace import Trace


@dataclass(frozen=True)
class Recipe:
    """A method with its options and model. It holds the method itself, so a worker needs no registry."""

    method: Method
    options: Any
    model: Model
    start_model: Model | None = None

    @classmethod
    def of(cls, fit: Fit, **options: Any) -> "Recipe":
        """What made a fit, with some options changed."""
        method = lookup("method", fit.method)
        return cls(
            method,
            method.make_options(**{**fit.options, **options}),
            fit.requested_model,
            without_idle_categories(fit.model),
        )

    def fit(self, alignment: Alignment, seed: int, *, tree: Tree | None = None) -> Fit:
        """Search or, given a tree, keep its topology."""
        problem = Problem(
            alignment,
            self.model,
            start_model=self.model.starting_point(alignment, like=self.start_model),
            fixed_topology=tree is not None,
            seed=seed,
        )
        if tree is not None:
            problem = replace(problem, start=usable_start(problem, tree))
        run = Run(problem, replace(self.method, run=self._steps), self.options, None)
        run._drive()
        return run.result()

    def _steps(self, problem: Problem, options: Any) -> Iterator[Step]:
        for step in self.method.run(problem, options):
            leave_if_stopped()
            yield step


def maximise(
    alignment: Alignment, tree: Tree, model: Model, *, start: Model | None = None, tolerance: float = 1e-4
) -> Estimate:
    """`core.optimise`, which a stop can end."""
    for estimate in optimise_steps(alignment, tree, model, start=start, tolerance=tolerance):  # noqa: B007
        leave_if_stopped()
    return estimate


def fit_from(alignment: Alignment, requested: Model, estimate: Estimate, *, seed: int = 0) -> Fit:
    """The `Fit` of a maximum on a fixed topology."""
    tree, model, value = estimate
    return Fit(
        alignment=alignment,
        tree=tree,
        model=model,
        requested_model=requested,
        log_likelihood=value,
        likelihood_kind="exact",
        site_log_likelihoods=frozen(Likelihood(alignment, tree).site_log_likelihoods(model)),
        n_parameters=count_branches(tree, model) + requested.n_parameters,
        converged=True,
        seed=seed,
        method="ml",
        options={},
        fixed_topology=True,
        trace=Trace((Step("optimise", tree, model, value, log_likelihood=value),), (0.0,)),
        method_summary="Maximum likelihood on a fixed topology",
        method_citation="Felsenstein 1981",
    )


def check_fit(value: Any, verb: str) -> Fit:
    if not isinstance(value, Fit):
        mend = "Give its .result()" if isinstance(value, Run) else "Make one with pw.infer or pw.fit"
        raise PhyloError(f"{verb} takes a fit, not an object of type {type(value).__name__}. {mend}.")
    return value


def has_independent_sites(model: Model) -> bool:
    return model.substitution.word_length == 1 and model.substitution.method is None


def require_independent_sites(model: Model, what: str) -> None:
    if not has_independent_sites(model):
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


def check_site_fit(value: Any, verb: str, *, refits: bool = False) -> Fit:
    """A fit whose likelihood is exact, and a sum over independent sites. `refits`: the caller finishes it."""
    fit = check_fit(value, verb)
    require_independent_sites(fit.model, verb)
    if fit.likelihood_kind != "exact":
        raise PhyloError(
            f"{verb} needs an exact likelihood, and that of this fit by {fit.method!r} is not. Fit its tree "
            "again with pw.fit(fit.alignment, fit.tree, fit.requested_model)."
        )
    if not (fit.converged or refits):
        warn(
            f"The fit has not converged, and {verb} takes its tree and parameters as they stand. Finish it first, "
            "with pw.infer(fit.alignment, fit.requested_model, start=fit.tree)."
        )
    return fit
