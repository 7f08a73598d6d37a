"""How fast each site evolves, by empirical Bayes (Yang and Wang 1995)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phylowidgets.core import Floats, Likelihood, PhyloError
from phylowidgets.core.arrays import frozen
from phylowidgets.io import Saveable

from ..answer import Answer
from ..refitting import check_site_fit
from ..result import Fit

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SiteRates(Answer, Saveable, saved_as="site_rates"):
    """The result of `pw.site_rates`.

    Attributes:
        categories: their numbers, from 1 for the slowest; 0 is the invariant class.
        category_rates: relative to a mean of 1.
        posteriors: (sites, categories): the probability that a site is in each.
    """

    fit: Fit
    categories: tuple[int, ...]
    category_rates: Floats
    posteriors: Floats

    @property
    def rates(self) -> Floats:
        """(sites,): the posterior mean rates."""
        return np.asarray(self.posteriors @ self.category_rates)

    @property
    def table(self) -> "pd.DataFrame":
        """For each site (from 1): its mean rate, its most probable category, and p_0, p_1, … for each category."""
        import pandas as pd

        return pd.DataFrame(
            {
                "site": np.arange(1, len(self.posteriors) + 1),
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
    model, process = fit.model, fit.model.process
    if not (model.invariant or model.heterogeneity):
        raise PhyloError(
            f"Under {model.name} all sites have one rate. Fit a model that lets it vary, such as "
            f"pw.fit(fit.alignment, fit.tree, '{model.name}+G4')."
        )
    by_pattern = Likelihood(fit.alignment, fit.tree).evaluate(model).category_posteriors
    # The invariant class, which is last in the likelihood, comes first here.
    order = [-1] * model.invariant + np.argsort(process.rates, kind="stable").tolist()
    return SiteRates(
        fit=fit,
        categories=tuple(range(1 - model.invariant, 1 + len(process.rates))),
        category_rates=frozen(np.append(process.rates, 0.0)[order]),
        posteriors=frozen(by_pattern[order].T[fit.alignment.patterns.of_site]),
    )
