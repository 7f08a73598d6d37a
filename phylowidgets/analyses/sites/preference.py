"""Which sites favour one fit over another."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Floats, PhyloError
from phylowidgets.host.kinds import WORDINGS
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_comparable, check_fit

from ..result import AnalysisResult, site_columns

if TYPE_CHECKING:
    import pandas as pd

_NO_PREFERENCE = 0.01  # Log units.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SiteComparison(AnalysisResult, saved_as="site_comparison"):
    """The result of `pw.compare_sites`.

    Attributes:
        labels: the names of the two fits in the table and the reading.
    """

    first: Fit
    second: Fit
    labels: tuple[str, str]
    notices: tuple[str, ...] = ()

    @property
    def differences(self) -> Floats:
        """(sites,): the log-likelihood under the second fit, less that under the first."""
        first, second = self._logs
        return second - first

    @property
    def table(self) -> "pd.DataFrame":
        """For each site (from 1): any part, the fit that it favours, the difference, its log-likelihood under the
        first and the second, and p_second, its probability of following the second if both are equally likely."""
        import pandas as pd
        from scipy.special import expit

        first, second = self._logs
        divided = self.second.alignment if self.second.alignment.partition else self.first.alignment
        return pd.DataFrame(
            {
                **site_columns(divided),
                "favours": self._favoured(second - first),
                "difference": second - first,
                "first": first,
                "second": second,
                "p_second": expit(second - first),
            }
        )

    @property
    def parts(self) -> "pd.DataFrame":
        """For each part of either model, or else each of the alignment's charsets: its number of sites, the sum of
        their differences, and the fit that it favours."""
        import pandas as pd

        data, weighted = self.first.alignment, self._weighted
        partition = self.second.alignment.partition or data.partition
        sites: dict[str, Any] = (
            {name: partition.sites(name) for name in partition}
            if partition
            else {name: list(own) for name, own in data.charsets.items()} or {"all": range(data.n_sites)}
        )
        sums = np.array([weighted[own].sum() for own in sites.values()])
        sizes = list(map(len, sites.values()))
        return pd.DataFrame(
            {"part": list(sites), "sites": sizes, "difference": sums, "favours": self._favoured(sums)}
        )

    @property
    def reading(self) -> str:
        """Which fit is ahead, how many sites side with each, and how few of them decide it."""
        total = float(self._weighted.sum())
        if abs(total) < _NO_PREFERENCE:
            return f"{self.labels[0]} and {self.labels[1]} explain the alignment equally well."
        ahead, fits = int(total > 0), (self.first, self.second)
        winner, loser, better, worse = (
            self.labels[ahead],
            self.labels[1 - ahead],
            fits[ahead],
            fits[1 - ahead],
        )
        gains, weights = self.differences * np.sign(total), self.first.alignment.site_weights
        agree, differ = (np.average(side > _NO_PREFERENCE, weights=weights) for side in (gains, -gains))
        largest_first = np.sort(self._weighted * np.sign(total))[::-1]
        deciding = 1 + int(np.argmax(largest_first.cumsum() >= abs(total) * (1 - 1e-9)))
        text = (
            f"{winner} is {abs(total):,.2f} log units ahead of {loser}. {agree:.0%} of the sites favour it, and "
            f"{differ:.0%} favour {loser}. Without the {deciding:,} site{'s' * (deciding > 1)} at which it gains "
            "most, it would not be ahead."
        )
        if (extra := better.n_parameters - worse.n_parameters) > 0:
            verdict = "prefers it all the same" if better.aic < worse.aic else f"prefers {loser}"
            text += f" It has {extra} more parameter{'s' * (extra > 1)}, and AIC {verdict}."
        return text

    @property
    def _logs(self) -> tuple[Floats, Floats]:
        return np.asarray(self.first.site_log_likelihoods), np.asarray(self.second.site_log_likelihoods)

    @property
    def _weighted(self) -> Floats:
        weights = self.first.alignment.site_weights
        return self.differences if weights is None else np.where(weights > 0, self.differences, 0.0) * weights

    def _favoured(self, differences: Floats) -> Any:
        labels = np.array(self.labels, dtype=object)[(differences > 0).astype(int)]
        return np.where(np.abs(differences) > _NO_PREFERENCE, labels, None)


def compare_sites(first: Fit, second: Fit) -> SiteComparison:
    """Show which sites favour one fit over another. The fits may differ in their model, their tree or both.

    This describes where a difference in likelihood comes from. To test it, use `pw.lrt` or `pw.compare_trees`.
    """
    fits = first, second = check_fit(first, "pw.compare_sites"), check_fit(second, "pw.compare_sites")
    check_comparable(first, second)
    notices = []
    for fit in fits:
        if fit.likelihood_kind != "exact" or fit.site_log_likelihoods is None:
            fault = WORDINGS[fit.likelihood_kind].caveat or "not given by site"
            raise PhyloError(
                f"pw.compare_sites needs the exact likelihood of each site, and that of {fit.model.name} is "
                f"{fault}. For a dinucleotide model, fit with approximation='exact'."
            )
        if not fit.model.independent_sites:
            notices.append(f"Under {fit.model.name}, each site's value is given the sites before it.")
        if not fit.converged:
            notices.append(f"The fit of {fit.model.name} has not converged, which counts against it.")
    if not np.array_equal(*map(_conditioned_sites, fits)):
        raise PhyloError(
            "One fit is conditioned on variable sites where the other is not, so their likelihoods are of different "
            "events. Use +ASC in both or in neither."
        )
    labels = first.requested_model.label, second.requested_model.label
    if labels[0] == labels[1]:
        labels = "the first fit", "the second fit"
    return SiteComparison(first=first, second=second, labels=labels, notices=tuple(notices))


def _conditioned_sites(fit: Fit) -> Any:
    by_part = np.array(["conditioning" in part.features for part in fit.model.parts.values()])
    partition = fit.alignment.partition
    return (
        by_part[partition.part_of_site]
        if len(by_part) > 1 and partition
        else by_part.repeat(fit.alignment.n_sites)
    )
