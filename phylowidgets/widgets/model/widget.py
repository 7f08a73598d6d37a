"""The model widget."""

from typing import Any

import traitlets

from phylowidgets.core import Block, Model, Parameter, PhyloError, suggest
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.inference.fit_result import Fit

from ..base import View
from .picture import STARTING_VALUES, matrices_of, model_report, rate_categories

_MOST_SLIDERS = 16
_MOST_SHARES = 4


class ModelWidget(View):
    """A model's rate matrix, frequencies, rate categories and P(t), with a slider for t and each parameter.

        pw.ModelWidget("HKY{4}+G4{0.5}")

    It takes a model, its string or a `Fit`. Each attribute can be read, set, or watched with `observe`.

    Attributes:
        model: as the sliders leave it.
        part: the name of the part that is shown, if the model has parts.
        matrix: which rate matrix is shown, from 0, if the model has one for each class or kind of branch.
        t: the branch length at which P(t) is shown.
    """

    model: Any = traitlets.Any()
    part = traitlets.Unicode().tag(sync=True)
    matrix = traitlets.Int(0).tag(sync=True)
    t = traitlets.CFloat(0.1, min=0, max=1e3).tag(sync=True)

    _shown: Any = traitlets.Any().tag(sync=True)
    _slid: Any = traitlets.Any().tag(sync=True)

    def __init__(self, model: Any, **attributes: Any) -> None:
        self.model = model
        self.part = attributes.pop("part", self.part)  # Before `matrix`, which is checked against it.
        super().__init__("model", **attributes)
        self.observe(self.still.outdate, ["model", "part", "matrix", "t"])

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return model_report(self.model, self.t, self.part, self.matrix) | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<ModelWidget: {self.model.name}>"

    @traitlets.validate("model")
    def _check_model(self, proposal: Any) -> Model:
        return proposal.value.model if isinstance(proposal.value, Fit) else parse_model(proposal.value)

    @traitlets.validate("part")
    def _check_part(self, proposal: Any) -> Any:
        if proposal.value not in self.model.parts:
            raise PhyloError(
                f"The model has no part {proposal.value!r}. {suggest(proposal.value, self.model.parts)}"
            )
        return proposal.value

    @traitlets.validate("matrix")
    def _check_matrix(self, proposal: Any) -> Any:
        if not 0 <= proposal.value < (count := len(matrices_of(self.model.parts[self.part]))):
            raise PhyloError(
                f"matrix counts from 0 to {count - 1} in this model, and cannot be {proposal.value}."
            )
        return proposal.value

    @traitlets.observe("model", "part", "matrix")
    def _show_model(self, change: object = None, problem: str = "") -> None:
        model: Model = self.model
        if self.part not in model.parts:
            self.part = next(iter(model.parts))
        own = model.parts[self.part]
        matrices = matrices_of(own)
        if self.matrix >= len(matrices):
            self.matrix = 0
        process = list(matrices.values())[self.matrix]
        rate = dict(zip(model.parts, model.numbers.rates, strict=True))[self.part]
        about = f"{self.part}: {own.name}" + f", at {rate:.3g} times the mean rate" * (rate != 1) + "."
        notes = [about] * bool(model.partition) + [STARTING_VALUES] * bool(model.free_parameters)
        notes += ["Each site has frequencies of its own in place of these."] * (
            "site profiles" in own.features
        )
        self._shown = {
            "name": model.name,
            "parts": list(model.parts),
            "matrices": list(matrices),
            "states": list(own.substitution.states),
            "rates": process.rate_matrix.tolist(),
            "frequencies": process.frequencies.tolist(),
            "categories": [list(category) for category in rate_categories(process)],
            "sliders": _sliders(own),
            "note": problem or " ".join(notes),
        }

    @traitlets.observe("_slid")
    def _slide(self, change: Any) -> None:
        (name, value), own = change.new, self.model.parts[self.part]
        values = own.parameters
        for block in _slidable(own):
            if block.kind == "simplex" and name in block.names:
                share = (1 - value) / (1 - values[name])
                values |= {other: values[other] * share for other in block.names}
        prefix = f"{self.part}/" if self.model.partition else ""
        try:
            model = self.model.with_parameters(**{prefix + n: v for n, v in (values | {name: value}).items()})
            model.numbers  # noqa: B018 - a plugin's matrix may be invalid at these values
        except PhyloError as error:
            self._show_model(problem=str(error))
        else:
            self.model = model


def _slidable(model: Model) -> list[Block]:
    """Not free rates and their weights, which hold each other to a mean of 1, nor long lists of shares."""
    blocks = [block for own in model.blocks.values() for block in own]
    bound = {name for block in blocks if block.weights for name in (*block.names, *block.weights)}
    return [
        block
        for block in blocks
        if not bound.intersection(block.names)
        and (block.kind != "simplex" or len(block.names) <= _MOST_SHARES)
    ]


def _sliders(model: Model) -> list[dict[str, Any]]:
    values = model.parameters
    ranges = {
        p.name: _range(block, p) for block in _slidable(model) for p in block.parameters[:_MOST_SLIDERS]
    }
    return [
        {"name": name, "value": values[name], "low": low, "high": high, "logarithmic": low > 0 and high > 1}
        for name, (low, high) in ranges.items()
    ]


def _range(block: Block, parameter: Parameter) -> tuple[float, float]:
    if block.kind in ("simplex", "proportion"):
        return (0.01, 0.97) if block.kind == "simplex" else (0, 0.95)
    if 0 <= parameter.lower < 100 and parameter.upper > 1:
        return max(parameter.lower, 0.01), min(parameter.upper, 100)
    return max(parameter.lower, -100), min(parameter.upper, 1e6)
