"""The outcome of comparing topologies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Floats, PhyloError, Tree, suggest
from phylowidgets.core.errors import listing
from phylowidgets.inference.fit_result import Fit, sums_by_part

from ..result import AnalysisResult, check_level

if TYPE_CHECKING:
    import pandas as pd

_TESTS, _WEIGHTS = ("p_au", "p_sh", "p_kh"), ("elw", "bp", "posterior")
_NO_PREFERENCE = 0.01  # Log units.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TreeComparison(AnalysisResult, saved_as="tree_comparison"):
    """The result of `pw.compare_trees`. There is one entry for each distinct topology, in the order given.

    Attributes:
        best: the fit on the most likely tree. In `pw.compare_trees`, its model serves for all.
        labels: the trees' keys, or their numbers from 1.
        trees: with fitted branch lengths.
        duplicates: for a label that has no entry, that of the same topology.
        site_log_likelihoods: (trees, sites).
        statistics: the columns of `table` that come from resampling.
    """

    best: Fit
    labels: tuple[str, ...]
    trees: tuple[Tree, ...]
    duplicates: Mapping[str, str]
    site_log_likelihoods: Floats
    statistics: Mapping[str, Floats]
    replicates: int
    seed: int
    notices: tuple[str, ...] = ()

    @property
    def table(self) -> "pd.DataFrame":
        """Columns tree, log_likelihood, delta (behind the best), bp (RELL proportion), p_kh, p_sh, p_au, elw
        (expected likelihood weight), posterior (under equal priors) and in_confidence_set (AU, 95%)."""
        import pandas as pd

        kept = self.confidence_set()
        return pd.DataFrame({"tree": self.labels, **self._columns}).assign(
            in_confidence_set=[label in kept for label in self.labels]
        )

    @property
    def sites(self) -> "pd.DataFrame":
        """For each site (from 1): the tree that it favours, if any, its margin over the next in log units, and
        its log-likelihood under each tree."""
        logs = self.site_log_likelihoods
        return self._preferences("site", np.arange(1, logs.shape[1] + 1), logs)

    @property
    def parts(self) -> "pd.DataFrame":
        """For each part of the model: the tree that it favours, if any, its margin over the next in log units, and
        its log-likelihood under each tree."""
        sums = sums_by_part(self.best.alignment, self.site_log_likelihoods)
        return self._preferences("part", list(self.best.model.parts), sums.T)

    def confidence_set(self, level: float = 0.95, *, by: str = "p_au") -> tuple[str, ...]:
        """The labels of the trees that a test does not reject, or of the fewest whose weights add up to `level`.

        `by` is "p_au", "p_sh" or "p_kh", or "elw", "bp" or "posterior".
        """
        check_level(level)
        if by not in _TESTS + _WEIGHTS:
            raise PhyloError(f"There is no confidence set by {by!r}. {suggest(by, _TESTS + _WEIGHTS)}")
        columns = self._columns
        values = columns[by]
        if by in _TESTS:
            kept = (values >= 1 - level) | (columns["delta"] == 0)
        else:
            kept = np.array([values[values > value + 1e-9].sum() < level for value in values])
        return tuple(label for label, keep in zip(self.labels, kept, strict=True) if keep)

    @property
    def reading(self) -> str:
        """Which tree is best, and which the AU test rejects."""
        kept = self.confidence_set()
        rejected = [label for label in self.labels if label not in kept]
        first = f"Tree {self.labels[int(self._columns['delta'].argmin())]!r} is the most likely."
        if not rejected:
            return f"{first} The AU test rejects none of the {len(kept)} trees at the 5% level."
        return (
            f"{first} The AU test rejects {listing(rejected, 8)} at the 5% level, which leaves "
            f"{listing(kept, 8)} in the 95% confidence set."
        )

    def chart(self, **options: Any) -> Any:
        """Each tree's p-values; with `by="site"`, how its deficit builds up along the alignment; with `by="part"`,
        how far it is behind in each part."""
        return super().chart(**options)

    def __repr__(self) -> str:
        return (
            f"<TreeComparison: {len(self.trees)} trees under {self.best.model.name}, "
            f"{len(self.confidence_set())} in the 95% confidence set>"
        )

    def _preferences(self, unit: str, names: Any, logs: Floats) -> "pd.DataFrame":
        import pandas as pd

        ranked = np.sort(logs, axis=0)
        margin = ranked[-1] - ranked[-2]
        favours = np.array(self.labels, dtype=object)[logs.argmax(axis=0)]
        by_tree = {f"tree {label}": row for label, row in zip(self.labels, logs, strict=True)}
        table = pd.DataFrame({unit: names, "favours": favours, "margin": margin, **by_tree})
        return table.assign(favours=table["favours"].where(margin > _NO_PREFERENCE))

    @property
    def _columns(self) -> dict[str, Floats]:
        weights = self.best.alignment.site_weights
        totals = (self.site_log_likelihoods * (1.0 if weights is None else weights)).sum(axis=1)
        delta = totals.max() - totals
        posterior = np.exp(-delta) / np.exp(-delta).sum()
        return {"log_likelihood": totals, "delta": delta, **self.statistics, "posterior": posterior}
