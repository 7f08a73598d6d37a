"""Traces as an Altair chart."""

from typing import Any

import altair as alt
import pandas as pd

from phylowidgets.core import PhyloError
from phylowidgets.host.kinds import KIND_LABELS

from ..colours import PALETTE
from .series import LIKELIHOOD, labelled, lines_of, stage_colours


def trace_chart(sources: Any, *, x: str = "seconds", last: float | None = None) -> Any:
    """`x` is "seconds" or "step"; `last` keeps only the log-likelihoods that near the best."""
    if x not in ("seconds", "step"):
        raise PhyloError(f"A trace is drawn against x='seconds' or x='step', not {x!r}.")
    if last is not None and not last > 0:
        raise PhyloError(f"last is a number of log-likelihood units above 0, not {last!r}.")
    named = labelled(sources)
    rows = [
        (line.run, line.axis, line.kind, *point)
        for label, source in named.items()
        for line in lines_of(label, source)
        for point in zip(line.steps, line.seconds, line.stages, line.values, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["run", "axis", "kind", "step", "seconds", "stage", "value"])
    if last is not None:
        table = table[table.axis == LIKELIHOOD]
        table = table[table.value >= table.groupby("kind").value.transform("max") - last]
    axes = list(dict.fromkeys(table.axis)) or [LIKELIHOOD]
    panels = [
        _panel(table[table.axis == axis], axis, x, len(named) > 1, 240 if len(axes) == 1 else 150)
        for axis in axes
    ]
    return panels[0] if len(panels) == 1 else alt.vconcat(*panels).resolve_scale(x="shared")


def _panel(table: pd.DataFrame, axis: str, x: str, by_run: bool, height: int) -> Any:
    kinds = list(dict.fromkeys(table.kind))
    only_bounds = axis == LIKELIHOOD and len(kinds) == 1
    base = alt.Chart(table).encode(
        x=alt.X(
            f"{x}:Q", title=x.capitalize(), axis=alt.Axis(tickMinStep=1) if x == "step" else alt.Undefined
        ),
        y=alt.Y("value:Q", title=kinds[0].capitalize() if only_bounds else axis, scale=alt.Scale(zero=False)),
    )
    stages = stage_colours(table.stage)
    scale = (
        alt.Scale(range=list(PALETTE))
        if by_run
        else alt.Scale(domain=list(stages), range=list(stages.values()))
    )
    colour = alt.Color("run:N" if by_run else "stage:N", sort=None, scale=scale)
    line = base.mark_line(color="#999999").encode(detail="kind:N")
    if len(kinds) > 1:
        order = [label for label in KIND_LABELS.values() if label in kinds]
        line = line.encode(strokeDash=alt.StrokeDash("kind:N", title="value", scale=alt.Scale(domain=order)))
    points = base.mark_circle(size=40 if len(table) < 200 else 12, opacity=1).encode(
        color=colour,
        tooltip=["run:N", "step:Q", "stage:N", "kind:N", alt.Tooltip("value:Q", format=",.3f")],
    )
    return alt.layer(line.encode(color=colour) if by_run else line, points).properties(
        width=480, height=height
    )
