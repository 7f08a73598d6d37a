"""A model as a static display."""

from typing import Any

import numpy as np

from phylowidgets.core import Floats, Model

from ..colours import PALETTE
from ..markup import FAINT_INK, INK, as_text, side_by_side, svg_document, svg_rect, svg_text
from ..reports import Picture, report


def rate_categories(model: Model) -> list[tuple[float, float]]:
    """The rate and the share of sites of each class, invariant sites first."""
    process = model.process
    invariant = [(0.0, float(process.p_invariant))] * model.invariant
    return invariant + list(zip(process.rates.tolist(), process.weights.tolist(), strict=True))


def model_report(model: Model, t: float = 0.1) -> dict[str, Any]:
    states = model.substitution.states
    pictures = [
        _heat_map("Rate matrix Q", states, model.rate_matrix),
        _heat_map(f"P({t:.3g})", states, model.transition_matrix(t)),
    ]
    categories = rate_categories(model)
    rates = ", ".join(f"{as_text(rate)} ({share:.0%})" for rate, share in categories)
    return report(
        model,
        model.name,
        {name: value for name, value in model.parameters.items() if not name.startswith("pi_")},
        {f"π({state})": value for state, value in zip(states, model.frequencies, strict=True)},
        f"Site rates: {rates}." if len(categories) > 1 else None,
        "Free parameters are shown at their starting values." if model.free_parameters else None,
        Picture(side_by_side(pictures)),
    )


def _heat_map(title: str, states: tuple[str, ...], matrix: Floats) -> str:
    cell = min(50, 300 / len(states))
    size = min(11, 0.9 * cell / len(states[0]) ** 0.5)
    left, top = 30, 42
    body = [svg_text(left, 12, title)]
    for index, state in enumerate(states):
        middle = (index + 0.5) * cell
        body.append(svg_text(left + middle, top - 9, state, size=size, anchor="middle", fill=FAINT_INK))
        body.append(svg_text(left - 5, top + middle, state, size=size, anchor="end", fill=FAINT_INK))
    for (row, column), value in np.ndenumerate(matrix):
        x, y = left + column * cell, top + row * cell
        opacity = 0.75 * np.sqrt(max(value, 0) / matrix.max())
        body.append(f'<g opacity="{opacity:.2f}">{svg_rect(x, y, cell - 1, cell - 1, PALETTE[0])}</g>')
        if cell >= 40:
            text = f"{value:.3f}".replace("-", "−")
            body.append(svg_text(x + cell / 2, y + cell / 2, text, size=11, anchor="middle", fill=INK))
    return svg_document(left + cell * len(states) + 20, top + cell * len(states) + 8, body)
