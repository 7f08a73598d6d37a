"""How fast each site evolves, by empirical Bayes (Yang and Wang 1995)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phylowidgets.core import Floats, Likelihood, PhyloError
from phylowidgets.core.arrays import frozen
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit

from ..result import AnalysisResult, site_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SiteRates(AnalysisResult, saved_as="site_rates"):
    """The result of `pw.site_rates`.

    Attributes:
        categories: their numbers, from 1 for the slowest; 0 is the invariant class.
        category_rates: relative to a mean of 1 over all sites. For a partitioned fit, a row for each part.
        posteriors: (sites, categories): the probability that a site is in each.
    """

    fit: Fit
    categories: tuple[int, ...]
    category_rates: Floats
    posteriors: Floats

    @property
    def rates(self) -> Floats:
        """(sites,): the posterior mean rates."""
        partition = self.fit.alignment.partition
        own = self.category_rates[partition.part_of_site] if partition else self.category_rates
        return np.asarray((self.posteriors * own).sum(axis=1))

    @property
    def table(self) -> "pd.DataFrame":
        """For each site (from 1): any part, its mean rate, its most probable category, and p_0, p_1, … for each."""
        import pandas as pd

        return pd.DataFrame(
            {
                **site_columns(self.fit.alignment),
                "rate": self.rates,
                "category": np.array(self.categories)[self.posteriors.argmax(axis=1)],
                **{f"p_{number}": p for number, p in zip(self.categories, self.posteriors.T, strict=True)},
            }
        )

    @property
    def reading(self) -> str:
        """How unequal the rates are."""
        rates, weights = self.rates, self.fit.alignment.site_weights
        weights = np.ones(len(rates)) if weights is None else weights
        order = np.argsort(-rates)
        sites, change = (
            np.append(0, np.cumsum(part[order])) / part.sum() for part in (weights, weights * rates)
        )
        return (
            f"Under {self.fit.model.name} the sites evolve at {rates.min():.2g} to {rates.max():.2g} times the mean "
            f"rate. The fastest tenth of them take {np.interp(0.1, sites, change):.0%} of the substitutions."
        )

    def __repr__(self) -> str:
        return f"<SiteRates: {len(self.posteriors):,} sites in {len(self.categories)} categories>"


def site_rates(fit: Fit) -> SiteRates:
    """Each site's posterior over the rate categories of a fit with +G, +R or +I, and its mean rate."""
    fit = check_site_fit(fit, "pw.site_rates")
    data, numbers = fit.alignment, fit.model.numbers
    invariant = any(part.invariant for part in fit.model.parts.values()) or any(
        m.invariant.any() for m in numbers.parts
    )
    speeds = fit.parts["rate"].to_numpy()
    if (
        not invariant
        and len({rate * speed for m, speed in zip(numbers.parts, speeds, strict=True) for rate in m.rates})
        == 1
    ):
        example = "pw.partitioned(parts, 'GTR+G4')" if data.partition else repr(f"{fit.model.name}+G4")
        raise PhyloError(
            f"Under {fit.model.name} all sites have one rate. Fit a model that lets it vary, such as "
            f"pw.fit(fit.alignment, fit.tree, {example})."
        )
    # The classes of a mixture that have one rate are one category.
    groups = [
        np.unique(m.rates, return_inverse=True)
        if len(m.processes) > 1
        else (np.sort(m.rates), m.rates.argsort(kind="stable").argsort())
        for m in numbers.parts
    ]
    width = invariant + max(len(distinct) for distinct, _ in groups)
    rates, posteriors = np.zeros((len(speeds), width)), np.zeros((len(data.patterns), width))
    results = Likelihood(data, fit.tree).evaluate(numbers).parts
    for own, span, (distinct, category), speed, result in zip(
        rates, data.patterns.spans, groups, speeds, results, strict=True
    ):
        own[invariant : invariant + len(distinct)] = distinct * speed
        # The invariant class, which is last in the likelihood, comes first here.
        np.add.at(posteriors[span].T, np.append(category + invariant, 0), result.category_posteriors)
    return SiteRates(
        fit=fit,
        categories=tuple(range(1 - invariant, 1 + width - invariant)),
        category_rates=frozen(rates if data.partition else rates[0]),
        posteriors=frozen(posteriors[data.patterns.of_site]),
    )
