"""The model widget."""

from typing import Any

import traitlets

from phylowidgets.core import Model, PhyloError
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.inference.fit_result import Fit

from ..base import View
from .picture import model_report, rate_categories

_MOST_SLIDERS = 16


class ModelWidget(View):
    """A model's rate matrix, frequencies, rate categories and P(t), with a slider for t and each parameter.

        pw.ModelWidget("HKY{4}+G4{0.5}")

    It takes a model, its string or a `Fit`. Each attribute can be read, set, or watched with `observe`.

    Attributes:
        model: as the sliders leave it.
        t: the branch length at which P(t) is shown.
    """

    model: Any = traitlets.Any()
    t = traitlets.CFloat(0.1, min=0, max=1e3).tag(sync=True)

    _shown: Any = traitlets.Any().tag(sync=True)
    _slid: Any = traitlets.Any().tag(sync=True)

    def __init__(self, model: Any, **attributes: Any) -> None:
        self.model = model
        super().__init__("model", **attributes)
        self.observe(self.still.outdate, ["model", "t"])

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return model_report(self.model, self.t) | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<ModelWidget: {self.model.name}>"

    @traitlets.validate("model")
    def _check_model(self, proposal: Any) -> Model:
        return proposal.value.model if isinstance(proposal.value, Fit) else parse_model(proposal.value)

    @traitlets.observe("model")
    def _show_model(self, change: object = None, problem: str = "") -> None:
        model: Model = self.model
        self._shown = {
            "name": model.name,
            "states": list(model.substitution.states),
            "rates": model.rate_matrix.tolist(),
            "frequencies": model.frequencies.tolist(),
            "categories": [list(category) for category in rate_categories(model)],
            "sliders": _sliders(model),
            "note": problem
            or ("Free parameters are shown at their starting values." if model.free_parameters else ""),
        }

    @traitlets.observe("_slid")
    def _slide(self, change: Any) -> None:
        name, value = change.new
        values = self.model.parameters
        if name.startswith("pi_"):
            others = [other for other in values if other.startswith("pi_") and other != name]
            share = (1 - value) / sum(values[other] for other in others)
            values |= {other: values[other] * share for other in others}
        try:
            model = self.model.with_parameters(**values | {name: value})
            model.process  # noqa: B018 - a plugin's matrix may be invalid at these values
        except PhyloError as error:
            self._show_model(problem=str(error))
        else:
            self.model = model


def _sliders(model: Model) -> list[dict[str, Any]]:
    values = model.parameters
    ranges = {
        p.name: (max(p.lower, 0.01), min(p.upper, 100))
        if p.lower >= 0 and p.upper > 1 and p.lower < 100
        else (max(p.lower, -100), min(p.upper, 1e6))
        for p in model.substitution.parameters[:_MOST_SLIDERS]
    }
    if len(model.frequencies) <= 4:
        ranges |= {name: (0.01, 0.97) for name in values if name.startswith("pi_")}
    ranges |= {
        name: limits for name, limits in [("alpha", (0.05, 50)), ("p_invariant", (0, 0.95))] if name in values
    }
    return [
        {"name": name, "value": values[name], "low": low, "high": high, "logarithmic": low > 0 and high > 1}
        for name, (low, high) in ranges.items()
    ]
