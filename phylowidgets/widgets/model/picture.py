"""A model as a static display."""

from dataclasses import replace
from typing import Any

import numpy as np

from phylowidgets.core import Floats, Model, Process
from phylowidgets.core.data.partition import written_ranges

from ..colours import PALETTE
from ..markup import FAINT_INK, INK, as_text, clipped, side_by_side, svg_document, svg_rect, svg_text
from ..reports import Picture, report

_MOST_PARAMETERS = 30
STARTING_VALUES = "Free parameters are shown at their starting values."


def matrices_of(model: Model) -> dict[str, Process]:
    """Each rate matrix of a model that has no parts, under a label that says where it applies."""
    processes, found = model.numbers.parts[0].processes, {}
    for number, process in enumerate(processes, start=1):
        share = process.weights.sum() + process.p_invariant
        where = [f"class {process.label or number} ({share:.0%} of sites)"] * (len(processes) > 1)
        found[", ".join(where + ["unmarked branches"] * bool(process.marked))] = process
        for mark, matrix in process.marked.items():
            found[", ".join([*where, f"branches marked {mark}"])] = replace(
                process, rate_matrix=matrix, marked={}
            )
    return found


def rate_categories(process: Process) -> list[tuple[float, float]]:
    """The rate and the share of sites of each class, invariant sites first."""
    invariant = [(0.0, float(process.p_invariant))] * bool(process.p_invariant)
    return invariant + list(zip(process.rates.tolist(), process.weights.tolist(), strict=True))


def main_parameters(model: Model) -> dict[str, float]:
    """The values of all parameters but the frequencies of the states, which are many and say little."""
    frequencies = {
        f"{part}/{name}" if model.partition else name
        for part, own in model.parts.items()
        for block in own.blocks["frequencies"]
        for name in block.names
    }
    return {name: value for name, value in model.parameters.items() if name not in frequencies}


def model_report(model: Model, t: float = 0.1, part: str | None = None, matrix: int = 0) -> dict[str, Any]:
    part = part or next(iter(model.parts))
    own = model.parts[part]
    states, (label, process) = own.substitution.states, list(matrices_of(own).items())[matrix]
    pictures = [
        _heat_map("Rate matrix Q", states, process.rate_matrix),
        _heat_map(f"P({t:.3g})", states, process.transitions(t)),
    ]
    categories = rate_categories(process)
    rates = ", ".join(f"{as_text(rate)} ({share:.0%})" for rate, share in categories)
    shown = ", ".join(filter(None, [f"the part {part}" * bool(model.partition), label]))
    return report(
        model,
        model.name,
        _parts(model),
        _classes(own),
        "Each site has frequencies of its own in place of those below."
        if "site profiles" in own.features
        else None,
        f"Below: {shown}." if shown else None,
        dict(list(main_parameters(own).items())[-_MOST_PARAMETERS:]),
        {f"π({state})": value for state, value in zip(states, process.frequencies, strict=True)},
        f"Site rates: {rates}." if len(categories) > 1 else None,
        STARTING_VALUES if model.free_parameters else None,
        Picture(side_by_side(pictures)),
    )


def _parts(model: Model) -> Any:
    if model.partition is None:
        return None
    import pandas as pd

    sites = [clipped(written_ranges(ranges), 40) for ranges in model.partition.ranges.values()]
    names = [own.name for own in model.parts.values()]
    return pd.DataFrame(
        {"part": list(model.parts), "sites": sites, "model": names, "rate": model.numbers.rates}
    )


def _classes(model: Model) -> Any:
    if len(processes := model.numbers.parts[0].processes) < 2:
        return None
    import pandas as pd

    rows = [
        (
            each.label or number,
            share := each.weights.sum() + each.p_invariant,
            each.weights @ each.rates / share,
        )
        for number, each in enumerate(processes, start=1)
    ]
    return pd.DataFrame(rows, columns=["class", "share of sites", "rate"])


def _heat_map(title: str, states: tuple[str, ...], matrix: Floats) -> str:
    cell = min(50, 300 / len(states))
    size = min(11, 0.9 * cell / len(states[0]) ** 0.5)
    left, top = 30, 42
    body = [svg_text(left, 12, title)]
    for index, state in enumerate(states):
        middle = (index + 0.5) * cell
        body.append(svg_text(left + middle, top - 9, state, size=size, anchor="middle", fill=FAINT_INK))
        body.append(svg_text(left - 5, top + middle, state, size=size, anchor="end", fill=FAINT_INK))
    opacities = 0.75 * np.sqrt(matrix.clip(0) / matrix.max())
    for (row, column), value in np.ndenumerate(matrix):
        x, y, opacity = left + column * cell, top + row * cell, opacities[row, column]
        if opacity >= 0.01:  # Most changes between codons have no rate.
            body.append(f'<g opacity="{opacity:.2f}">{svg_rect(x, y, cell - 1, cell - 1, PALETTE[0])}</g>')
        if cell >= 40:
            text = f"{value:.3f}".replace("-", "−")
            body.append(svg_text(x + cell / 2, y + cell / 2, text, size=11, anchor="middle", fill=INK))
    return svg_document(left + cell * len(states) + 20, top + cell * len(states) + 8, body)
