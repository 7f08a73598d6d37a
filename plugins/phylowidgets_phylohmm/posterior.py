"""What EM needs from an exact or approximate posterior over the hidden bases."""

from abc import ABC, abstractmethod

from phylowidgets import core
from phylowidgets.core import Floats

from .factors import Factors, Tables

SETTLED = (
    1e-4  # A change in probability that no longer matters: the bound's error is of the order of its square.
)
MOST_SWEEPS = 500


class Posterior(ABC):
    """It keeps its state between calls, so that a small change of parameters costs few sweeps."""

    settled = True  # Whether the last call reached a fixed point.

    @abstractmethod
    def expect(self, factors: Factors) -> tuple[float, Tables]:
        """The E-step: the log-likelihood or its stand-in, and how often each entry of each factor is used."""

    @abstractmethod
    def site_terms(self, factors: Factors) -> Floats:
        """(sites,) each site's part of the log-likelihood or its stand-in."""

    def gradient(self, factors: Factors) -> core.Gradient:
        """At a fixed point, the posterior's own change adds nothing: this is the M-step's gradient."""
        return factors.gradient_of_counts(*self.expect(factors))
