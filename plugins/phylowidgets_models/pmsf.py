"""Posterior mean site frequencies (Wang, Minh, Susko and Roger 2018).

A mixture of profiles is fitted once, on a guide tree. Each site then keeps the mean of the profiles, weighted by its
posterior over them, so that a search needs one matrix for a site and not sixty.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Likelihood, Mixture, Model


@dataclass(frozen=True)
class Pmsf(pw.Term):
    """The term as it is written. `prepare` turns the model into one with `SiteFrequencies`."""

    name = "PMSF"
    aspect = "preparation"
    summary = (
        "Each site gets its posterior mean frequencies under a mixture such as +C60, for a far quicker search"
    )

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        shapes = np.array([np.maximum(p.rate_matrix, 0) / p.frequencies for p in mixture.processes])
        shapes /= shapes.sum(axis=(1, 2), keepdims=True)
        alike = (
            np.allclose(shapes, shapes[0])
            and model.reversible
            and not any(p.marked for p in mixture.processes)
        )
        if len(shapes) < 2 or not alike or mixture.variable_only or model.substitution.terms:
            raise pw.PhyloError(
                "+PMSF needs classes of sites that differ only in their frequencies, as in 'LG+C60+F+G4+PMSF', and "
                "cannot be combined with +ASC."
            )
        return replace(Mixture.of(mixture.processes[:1], [1.0]), profiles=_unprepared)

    def prepare(
        self, model: Model, alignment: pw.Alignment, tree: pw.Tree | None, context: "pw.AnalysisContext"
    ) -> Model:
        family, of_rates = (
            model.substitution,
            [term for term in model.terms if term.aspect in ("rates", "invariant")],
        )
        mixture = Model(family, terms=[term for term in model.terms if term != self], fixed=model.fixed)
        if tree is None:
            plain = Model(family, terms=of_rates, frequency_kind="counted")
            tree = pw.infer(alignment, plain, effort="fast", **context.settings(pw.infer)).tree
        fit = pw.fit(alignment, tree, mixture, **context.settings(pw.fit))
        kept = {name for term in of_rates for name in term.in_braces(family)}
        fixed = {name: value for name, value in model.fixed.items() if name in kept}
        fixed |= {parameter.name: fit.model.parameters[parameter.name] for parameter in family.parameters}
        return Model(family, terms=[SiteFrequencies(fit.tree, fit.model), *of_rates], fixed=fixed)


@dataclass(frozen=True)
class SiteFrequencies(pw.Term, pw.Saveable, saved_as="models.site_frequencies"):
    """A column's frequencies depend on that column alone, so they carry over to resampled data."""

    guide: pw.Tree
    mixture: Model
    name = "PMSF"
    aspect = "frequencies"

    def __post_init__(self) -> None:
        if self.mixture.features != {"mixtures"}:
            raise pw.PhyloError(f"Site frequencies come from a mixture, which {self.mixture.name} is not.")

    @property
    def description(self) -> str:
        return f"posterior mean site frequencies (Wang et al. 2018), from a fit of {self.mixture.name} on a guide tree"

    def spelt(self, family: pw.SubstitutionModel, fixed: Mapping[str, float]) -> str:
        own = (term for term in self.mixture.terms if term.aspect in ("classes", "frequencies"))
        return "".join(f"+{term.name}" for term in own if term.name != "FU") + "+PMSF"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        return replace(mixture, profiles=self._frequencies_of)

    def _frequencies_of(self, data: pw.Alignment) -> Floats:
        guide = self.guide.select(data.names) if data.n_taxa < self.guide.n_tips else self.guide
        (classes,) = self.mixture.numbers.parts
        posteriors = Likelihood(data, guide).evaluate(self.mixture).category_posteriors
        mean = posteriors[:-1].T @ [each.frequencies for each in classes.processes for _ in each.rates]
        # An invariant site's posterior is shared among the processes as they share in the chance of its states.
        invariant = np.array([each.frequencies * each.p_invariant for each in classes.processes])
        chances = data.patterns.common_states @ invariant.T
        shares = chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300) * posteriors[-1][:, None]
        return np.asarray(mean + shares @ [each.frequencies for each in classes.processes])


def _unprepared(data: pw.Alignment) -> NoReturn:
    raise pw.PhyloError(
        "+PMSF has no site frequencies until it is fitted. Give it to pw.infer or pw.fit, and use the fit's "
        "requested_model here."
    )
