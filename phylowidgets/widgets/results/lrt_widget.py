"""The likelihood-ratio test widget."""

from typing import Any

import numpy as np
import traitlets

from phylowidgets.analyses.hypotheses.ratio_result import LikelihoodRatioTest
from phylowidgets.analyses.result import check_level
from phylowidgets.core import PhyloError

from ..base import View
from ..dispatch import static_display
from ..figure.screen import view_of
from ..figure.settings import Figure
from ..markup import as_text
from ..model.picture import main_parameters
from ..transfer import numbers
from .fit_summary import fit_facts

_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.15, 0.2, 0.25)
_MOST_PARAMETERS = 12


class LRTWidget(View):
    """A likelihood-ratio test: both fits, the statistic on its null distribution, and what follows.

        pw.LRTWidget(pw.lrt(null_fit, alternative_fit), level=0.01)

    It takes the result of `pw.lrt`, `pw.clock_test` or `pw.sowh_test`.

    Attributes:
        level: the significance level on the slider. It can be read, set, or watched with `observe`.
    """

    level = traitlets.CFloat(0.05).tag(sync=True)
    _test: Any = traitlets.Any().tag(sync=True)
    _view = traitlets.Bytes().tag(sync=True)
    _levels: Any = traitlets.List().tag(sync=True)

    def __init__(self, test: LikelihoodRatioTest, **attributes: Any) -> None:
        if not isinstance(test, LikelihoodRatioTest):
            raise PhyloError(f"Give the result of pw.lrt or pw.clock_test, not {type(test).__name__}.")
        self._result = test
        self._offer_level(self.level)
        self._test = {
            "title": test.title,
            "rows": _side_by_side(test),
            "statistic": test.statistic,
            "distribution": test.distribution,
            "notices": list(test.notices),
            **(_density(test) if test.simulated is None else _histogram(test.simulated, test.statistic)),
        }
        titles = [f"Null: {test.null_name}", f"Alternative: {test.alternative_name}"]
        self._view = view_of(Figure._of(test.null.tree, compare=test.alternative.tree, titles=titles))
        super().__init__("lrt", **attributes)

    @property
    def reading(self) -> str:
        """What follows at `level`, in a sentence."""
        return self._result.reading_at(self.level)

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return static_display(self._result)

    @traitlets.validate("level")
    def _check_level(self, proposal: Any) -> float:
        self._offer_level(check_level(proposal.value))
        return float(proposal.value)

    def _offer_level(self, level: float) -> None:
        if all(stop["level"] != level for stop in self._levels):
            test, levels = self._result, sorted({*_LEVELS, level})
            self._levels = [
                {"level": each, "critical": critical, "reading": LikelihoodRatioTest.reading_at(test, each)}
                for each, critical in zip(levels, numbers(map(test.critical_value, levels)), strict=True)
            ]


def _side_by_side(test: LikelihoodRatioTest) -> list[list[str]]:
    fits = (test.null, test.alternative)
    sides = [{"Model": fit.model.name, **fit_facts(fit), **fit.model.parameters} for fit in fits]
    figures = [label for label in ["Model", *fit_facts(test.null)] if label != "Seed"]
    names = list({**test.null.model.parameters, **test.alternative.model.parameters})
    if len(names) > _MOST_PARAMETERS:
        names = list(main_parameters(test.null.model) | main_parameters(test.alternative.model))[
            -_MOST_PARAMETERS:
        ]
    rows = [[label, *(as_text(side.get(label, "–")) for side in sides)] for label in figures + names]
    return [["", "Null", "Alternative"], *rows]


def _range_end(far_tail: float, statistic: float) -> float:
    """A statistic far out is pointed to, as including it would squeeze the distribution to a line."""
    return 1.15 * max(far_tail, statistic if statistic < 2.5 * far_tail else 0, 1)


def _density(test: LikelihoodRatioTest) -> dict[str, Any]:
    xs = _range_end(test.critical_value(_LEVELS[0]), test.statistic) * np.linspace(0.01, 1, 300) ** 2
    at_zero = sum(weight for df, weight in test.mixture if df == 0)
    note = f"Not drawn: {at_zero:.0%} of the probability is at exactly 0." if at_zero else ""
    return {"xs": xs.tolist(), "ys": test.density(xs).tolist(), "note": note}


def _histogram(simulated: Any, statistic: float) -> dict[str, Any]:
    counts, edges = np.histogram(simulated, 30, (0, _range_end(float(simulated.max(initial=0)), statistic)))
    return {"xs": np.repeat(edges, 2)[1:-1].tolist(), "ys": np.repeat(counts, 2).tolist(), "note": ""}
