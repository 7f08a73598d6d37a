"""Which class of a mixture each site belongs to, by empirical Bayes."""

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

_SURE = 0.95
_MOST_TRACKS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SiteClasses(AnalysisResult, saved_as="site_classes"):
    """The result of `pw.site_classes`.

    Attributes:
        classes: their names. Classes that differ only in their rate count as one.
        posteriors: (sites, classes): the probability that a site is in each.
    """

    fit: Fit
    classes: tuple[str, ...]
    posteriors: Floats

    @property
    def table(self) -> "pd.DataFrame":
        """For each site (from 1): any part, its most probable class, that probability, and p_… for each class."""
        import pandas as pd

        return pd.DataFrame(
            {
                **site_columns(self.fit.alignment),
                "class": np.array(self.classes, dtype=object)[self.posteriors.argmax(axis=1)],
                "probability": self.posteriors.max(axis=1),
                **{f"p_{name}": column for name, column in zip(self.classes, self.posteriors.T, strict=True)},
            }
        )

    @property
    def tracks(self) -> dict[str, Floats]:
        """For `AlignmentWidget`: each site's probability of each class, or of the six largest classes."""
        largest = np.sort(np.argsort(-self._sizes, kind="stable")[:_MOST_TRACKS])
        return {f"p({self.classes[index]})": self.posteriors[:, index] for index in largest}

    @property
    def reading(self) -> str:
        """How large the classes are, and how clearly the sites fall into them."""
        sure = np.average(self.posteriors.max(axis=1) >= _SURE, weights=self.fit.alignment.site_weights)
        return (
            f"Under {self.fit.model.name}, {sure:.0%} of the sites are in one of the {len(self.classes)} classes with "
            f"a probability of {_SURE} or more. The largest is {self.classes[self._sizes.argmax()]!r}, with "
            f"{self._sizes.max():.0%} of the sites."
        )

    @property
    def _sizes(self) -> Floats:
        return np.asarray(np.average(self.posteriors, axis=0, weights=self.fit.alignment.site_weights))


def site_classes(fit: Fit) -> SiteClasses:
    """Each site's posterior over the classes of a mixture, such as "MIX{HKY,GTR}" or "LG+C20"."""
    fit = check_site_fit(fit, "pw.site_classes")
    if "mixtures" not in fit.model.features:
        raise PhyloError(
            f"{fit.model.name} is no mixture of matrices. For classes that differ in rate, use pw.site_rates."
        )
    patterns, numbers, columns = fit.alignment.patterns, fit.model.numbers, dict[str, Floats]()
    results = Likelihood(fit.alignment, fit.tree).evaluate(numbers).parts
    for span, mixture, result in zip(patterns.spans, numbers.parts, results, strict=True):
        labels = [
            each.label or str(number) for number, each in enumerate(mixture.processes, 1) for _ in each.rates
        ]
        labels += ["invariant"] * bool(mixture.invariant.any())
        for label, row in zip(labels, result.category_posteriors, strict=False):
            columns.setdefault(label, np.zeros(len(patterns)))[span] += row
    posteriors = np.column_stack(list(columns.values()))[patterns.of_site]
    return SiteClasses(fit=fit, classes=tuple(columns), posteriors=frozen(posteriors))
