"""The result of a method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Constraint, Floats, Model, Tree
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.core.display import Displayable
from phylowidgets.host.kinds import WORDINGS, LikelihoodKind
from phylowidgets.io import Saveable
from phylowidgets.io.saved.archive import package_versions

from .methods_paragraph import describe
from .trace import Trace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(FrozenValue, Displayable, Saveable, saved_as="fit"):
    """A tree and a model estimated from an alignment, by `pw.infer`, `pw.fit` or `pw.start`.

    Attributes:
        model: with every parameter fixed at its estimate.
        requested_model: as it was asked for, with the estimated parameters still free.
        log_likelihood: of `tree` under `model`, whatever the method optimised.
        likelihood_kind: "exact", or "lower_bound", "approximate" or "composite" where the true value is out of reach.
        site_log_likelihoods: (sites,), or None if the likelihood is no sum over sites.
        n_parameters: branch lengths, estimated parameters and counted frequencies.
        converged: False if the run was stopped, or ran out of time or iterations.
        seed: repeats the run.
        fixed_topology: whether the topology was given, not searched for.
        details: further results of the method, by name.
        notices: what the run warned of.
        start: the tree that was given, if one was.
        versions: of the packages that computed it.
        clock: whether the branch lengths were bound by a strict clock.
        own_likelihood: whether the method has a likelihood of its own, in place of that of the model alone.
        method_account: what the method did, in its own words.
        all_trees: as the method declared it.
        constraint: what the search kept to. Bootstraps and edits keep to it too.
    """

    alignment: Alignment
    tree: Tree
    model: Model
    requested_model: Model
    log_likelihood: float
    likelihood_kind: LikelihoodKind
    site_log_likelihoods: Floats | None
    n_parameters: int
    converged: bool
    seed: int
    method: str
    options: Mapping[str, Any]
    fixed_topology: bool
    trace: Trace
    details: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    start: Tree | None = None
    method_summary: str = ""
    method_citation: str = ""
    versions: Mapping[str, str] = field(default_factory=package_versions)
    clock: bool = False
    own_likelihood: bool = False
    method_account: str = ""
    all_trees: bool | None = None
    constraint: Constraint | None = None

    def __post_init__(self) -> None:
        if self.details.get("strict_clock"):  # How format version 1 said it.
            self._set("clock", True)

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return self._criteria["aic"]

    @property
    def aicc(self) -> float:
        """AIC corrected for the number of sites; infinite if they do not outnumber the parameters."""
        return self._criteria["aicc"]

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of sites as the sample size."""
        return self._criteria["bic"]

    @property
    def _criteria(self) -> dict[str, float]:
        return information_criteria(self.log_likelihood, self.n_parameters, self.alignment.total_weight)

    @property
    def table(self) -> "pd.DataFrame":
        """The model's parameters: each one's value, and whether it was estimated, counted or fixed."""
        import pandas as pd

        asked = self.requested_model
        counted = asked.counted
        rows = [
            (name, value, "fixed" if name in asked.fixed else "counted" if name in counted else "estimated")
            for name, value in self.model.parameters.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "source"])

    @property
    def parts(self) -> "pd.DataFrame":
        """A row for each part of the model: its sites, the taxa that have data in it, its model, its rate relative
        to the mean of all sites, and its share of the log-likelihood."""
        import pandas as pd

        data, logs = self.alignment.divided(self.model.partition), self.site_log_likelihoods
        values = sums_by_part(data, logs) if logs is not None and data.partition else [self.log_likelihood]
        rows = []
        for (name, model), own, rate, value in zip(
            self.model.parts.items(), data.parts, self.model.numbers.rates, values, strict=True
        ):
            if name in self.tree.part_lengths:
                rate = float(self.tree.part_lengths[name].sum() / self.tree.lengths.sum())
            rows.append((name, own.n_sites, int(own.has_data.sum()), model.name, rate, float(value)))
        return pd.DataFrame(rows, columns=["part", "sites", "taxa", "model", "rate", "log_likelihood"])

    def describe(self) -> str:
        """A methods paragraph for a paper: the data, model, method, settings, seed, version and citations."""
        return describe(self)

    def __repr__(self) -> str:
        relation = WORDINGS[self.likelihood_kind].sign
        return (
            f"<Fit: {self.model.name} by {self.method}, {self.tree.n_tips} taxa, log-likelihood "
            f"{relation}{self.log_likelihood:.3f}{'' if self.converged else ', not converged'}>"
        )


def sums_by_part(alignment: Alignment, by_site: Floats) -> Floats:
    """(..., sites) values to (parts, ...) sums, each site counted by its weight."""
    if (weights := alignment.site_weights) is not None:
        by_site = np.where(weights > 0, by_site, 0.0) * weights
    partition = alignment.partition
    sites = [partition.sites(name) for name in partition] if partition else [np.arange(alignment.n_sites)]
    return np.array([by_site[..., own].sum(axis=-1) for own in sites])


def information_criteria(log_likelihood: float, n_parameters: int, n_sites: float) -> dict[str, float]:
    k, aic = n_parameters, 2 * n_parameters - 2 * log_likelihood
    aicc = aic + 2 * k * (k + 1) / (n_sites - k - 1) if n_sites > k + 1 else math.inf
    return {"aic": aic, "aicc": aicc, "bic": k * math.log(n_sites) - 2 * log_likelihood}
