"""The outcome of a likelihood-ratio test."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from phylowidgets.core import Floats
from phylowidgets.inference.fit_result import Fit

from ..result import AnalysisResult, check_level, p_text

if TYPE_CHECKING:
    import pandas as pd

Mixture = tuple[tuple[int, float], ...]

ZERO = 2e-3  # A statistic below this is 0 as far as the fits can tell.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodRatioTest(AnalysisResult, saved_as="likelihood_ratio_test"):
    """The result of `pw.lrt`, `pw.clock_test` or `pw.sowh_test`.

    Attributes:
        null, alternative: the two fits, each at its maximum.
        df: how many more parameters the alternative has; None if it differs in topology instead.
        mixture: the statistic's large-sample distribution under the null, as (degrees of freedom, weight) of
            χ² distributions. It has several parts if the null is on a boundary, and none if it is unknown.
        simulated: the statistics of the parametric bootstrap, if there was one. They then give the p-value.
        seed: repeats the simulation.
    """

    title: str
    null: Fit
    alternative: Fit
    null_name: str
    alternative_name: str
    df: int | None
    mixture: Mixture
    simulated: Floats | None = None
    seed: int | None = None
    notices: tuple[str, ...] = ()

    @property
    def statistic(self) -> float:
        """Twice the gain in log-likelihood."""
        return max(0.0, 2 * (self.alternative.log_likelihood - self.null.log_likelihood))

    @property
    def p_value(self) -> float:
        """The chance of so large a statistic if the null is true."""
        if self.simulated is None:
            return mixture_tail(self.mixture, self.statistic)
        return float(1 + (self.simulated >= self.statistic - ZERO).sum()) / (1 + len(self.simulated))

    @property
    def asymptotic_p_value(self) -> float | None:
        """The p-value from `mixture`, also after a simulation."""
        return mixture_tail(self.mixture, self.statistic) if self.mixture else None

    @property
    def distribution(self) -> str:
        """Where the p-value comes from, such as "½ χ²(0) + ½ χ²(1)"."""
        if self.simulated is not None:
            return f"{len(self.simulated):,} simulated data sets"
        shares = {1.0: "", 0.5: "½ ", 0.25: "¼ "}
        return " + ".join(f"{shares.get(weight, f'{weight:g} ')}χ²({df})" for df, weight in self.mixture)

    def critical_value(self, level: float = 0.05) -> float:
        """The statistic above which the null is rejected; infinite if the replicates are too few for this level."""
        from scipy.optimize import brentq

        check_level(level)
        if self.simulated is not None:
            rank = math.floor(level * (len(self.simulated) + 1) + 1e-9)
            return float(np.sort(self.simulated)[-rank]) + ZERO if rank else math.inf
        if mixture_tail(self.mixture, ZERO) <= level:
            return ZERO
        highest = 1500 + 20 * self.mixture[-1][0]
        return float(brentq(lambda value: mixture_tail(self.mixture, value) - level, ZERO, highest))

    def density(self, statistics: ArrayLike) -> Floats:
        """The density of `mixture`, without its mass at 0."""
        from scipy.special import gammaln, xlogy  # Importing scipy.stats takes seconds.

        half = np.asarray(statistics, dtype=float) / 2
        terms = (
            weight / 2 * np.exp(xlogy(df / 2 - 1, np.abs(half)) - np.abs(half) - gammaln(df / 2))
            for df, weight in self.mixture
            if df
        )
        return np.where(half < 0, 0.0, sum(terms, np.zeros(half.shape)))

    @property
    def reading(self) -> str:
        """What follows at the 5% level, in a sentence."""
        return self.reading_at(0.05)

    def reading_at(self, level: float) -> str:
        """What follows at a significance level."""
        figures = f"2ΔlnL = {self.statistic:.2f}, {p_text(self.p_value)}"
        at = f"at the {100 * check_level(level):g}% level"
        if self.p_value <= level:
            sentence = f"{self.null_name} is rejected {at}: {self.alternative_name} fits better ({figures})."
        elif math.isinf(self.critical_value(level)):
            sentence = f"{self.distribution} are too few to reject anything {at} ({figures})."
        else:
            sentence = (
                f"{self.null_name} is not rejected {at}: {self.alternative_name} does not fit significantly "
                f"better ({figures})."
            )
        return sentence[0].upper() + sentence[1:] if sentence.startswith("the ") else sentence

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each fit: hypothesis, name, log_likelihood, n_parameters, aic and bic."""
        import pandas as pd

        sides = [
            ("null", self.null_name, self.null),
            ("alternative", self.alternative_name, self.alternative),
        ]
        rows: list[Any] = [
            (side, name, f.log_likelihood, f.n_parameters, f.aic, f.bic) for side, name, f in sides
        ]
        return pd.DataFrame(
            rows, columns=["hypothesis", "name", "log_likelihood", "n_parameters", "aic", "bic"]
        )

    def __repr__(self) -> str:
        df = "" if self.df is None else f", df {self.df}"
        return (
            f"<LikelihoodRatioTest: {self.null_name} against {self.alternative_name}, statistic "
            f"{self.statistic:.3f}{df}, {p_text(self.p_value)}>"
        )


def boundary_mixture(df: int, n_boundaries: int) -> Mixture:
    """Each parameter at a bound stays there in half of all samples (Self and Liang 1987).

    For several it is exact if their estimates are uncorrelated, and conservative for +I with +G.
    """
    n = min(n_boundaries, df)
    return tuple((df - n + moved, math.comb(n, moved) / 2**n) for moved in range(n + 1))


def mixture_tail(mixture: Mixture, statistic: float) -> float:
    from scipy.special import chdtrc

    if statistic < ZERO and mixture[0][0] == 0:
        return 1.0
    return float(sum(weight * chdtrc(df, statistic) for df, weight in mixture if df))
