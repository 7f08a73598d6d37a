"""The two sides of a likelihood-ratio test, and how each is brought to its maximum on any data."""

from dataclasses import dataclass, replace

from phylowidgets.core import Alignment, Estimate, Likelihood, Model, PhyloError, Tree
from phylowidgets.host import lookup

from ..orientation import drawn_like
from ..refitting import Recipe, fit_from, has_independent_sites, maximise
from ..result import Fit
from .heights import maximise_with_clock
from .nesting import counts_frequencies, embed, with_optimised_frequencies

TOLERANCE = 0.01  # Log units within which a fit counts as being at its maximum.
_CLOCK = "strict_clock"  # In `fit.details`.


@dataclass(frozen=True)
class Hypothesis:
    """A model with its free parameters, on a fixed topology. `recipe` is for models with a method of their own."""

    model: Model
    clock: bool = False
    recipe: Recipe | None = None

    @classmethod
    def of(cls, fit: Fit) -> "Hypothesis":
        if has_independent_sites(fit.model):
            return cls(fit.requested_model, has_clock(fit))
        if not lookup("method", fit.method).fits_topology:
            raise PhyloError(f"The method {fit.method!r} cannot fit a given topology, which a test needs.")
        return cls(fit.requested_model, recipe=Recipe.of(fit))

    @property
    def name(self) -> str:
        plain = self.model.name if len(self.model.fixed) > 8 else str(self.model)
        return plain + " with a clock" * self.clock

    @property
    def needs_root(self) -> bool:
        return self.clock or not self.model.reversible or self.model.substitution.word_length > 1

    def fit(self, alignment: Alignment, tree: Tree, start: Model) -> Fit:
        if self.recipe is not None:
            return replace(self.recipe, model=self.model, start_model=start).fit(alignment, 0, tree=tree)
        climb = maximise_with_clock if self.clock else maximise
        return self.result(alignment, climb(alignment, tree, self.model, start=start))

    def result(self, alignment: Alignment, estimate: Estimate) -> Fit:
        fit = fit_from(alignment, self.model, estimate)
        if not self.clock:
            return fit
        return replace(
            fit,
            n_parameters=fit.tree.n_nodes - fit.tree.n_tips + self.model.n_parameters,
            details={_CLOCK: True},
            method_summary="Maximum likelihood on a fixed topology, under a strict clock",
        )

    def at_least(self, fit: Fit, null: Fit) -> Fit:
        """`fit` or, if it scored below a model that it contains, the best that is reached from that one's optimum."""
        if fit.log_likelihood >= null.log_likelihood:
            return fit
        alignment, start = fit.alignment, embed(null.model, self.model)
        tree = null.tree
        if not (self.needs_root and replace(self, model=null.model, clock=has_clock(null)).needs_root):
            tree = drawn_like(tree.unroot(), fit.tree)
        fit = max(fit, self.fit(alignment, tree, start), key=_score)
        if fit.log_likelihood >= null.log_likelihood:
            return fit
        if counts_frequencies(self.model) and not counts_frequencies(null.requested_model):
            # Counted frequencies are not the most likely ones, and can be worse than the null's.
            return replace(self, model=with_optimised_frequencies(self.model)).at_least(fit, null)
        if self.recipe is None:  # The optimum may lie beyond the bounds of a fit, as an infinite alpha does.
            value = Likelihood(alignment, tree).log_likelihood(start)
            return max(fit, self.result(alignment, Estimate(tree, start, value)), key=_score)
        return fit


def has_clock(fit: Fit) -> bool:
    return bool(fit.details.get(_CLOCK))


def _score(fit: Fit) -> float:
    return fit.log_likelihood
