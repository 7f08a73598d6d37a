"""Pattern log-likelihoods of the trees around a fit, under its model, reversible or not."""

from typing import Literal

from phylowidgets.core import Engine, Floats, Likelihood, Tree, engine_memory, require_memory
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import maximise


def check_engine_memory(fit: Fit, title: str, precision: Literal["double", "single"]) -> float:
    needed = engine_memory(fit.alignment, fit.model, precision=precision, least=True)
    require_memory(needed, title, "Use part of the alignment, or a machine with more memory.")
    return needed


def engine_for(fit: Fit, precision: Literal["double", "single"], tree: Tree | None = None) -> Engine:
    """The engine has no root, so for a non-reversible model it only proposes trees."""
    return Engine(
        fit.alignment,
        fit.tree if tree is None else tree,
        fit.model.numbers.symmetrised(),
        precision=precision,
        constraint=fit.constraint,
    )


def pattern_logs(engine: Engine, fit: Fit) -> Floats:
    """(patterns,) for the engine's tree. A non-reversible model gets it rooted like the fit's, and fitted again."""
    if fit.model.reversible:
        return engine.pattern_log_likelihoods()
    tree = maximise(fit.alignment, drawn_like(engine.tree, fit.tree), fit.model, tolerance=0.01).tree
    return Likelihood(fit.alignment, tree).evaluate(fit.model).pattern_log_likelihoods
