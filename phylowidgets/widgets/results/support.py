"""Branch support."""

from typing import Any

import altair as alt
import pandas as pd

from phylowidgets.analyses.support.support_result import Support

from ..colours import MARK, PALETTE
from ..dispatch import chart_of, display_of
from ..reports import report


@display_of.register
def _support(support: Support) -> dict[str, Any]:
    title = support.name[0].upper() + support.name[1:]
    return report(support, title, support.reading, *support.notices, support.tree)


@chart_of.register
def _branches(support: Support) -> Any:
    table = support.table
    y = alt.Y("support:Q", title="Support", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%"))
    if table.length.notna().all():
        x = alt.X("length:Q", title="Branch length", scale=alt.Scale(type="sqrt"))
    else:
        x = alt.X("size:Q", title="Taxa on the smaller side")
    points = (
        alt.Chart(table)
        .mark_circle(size=60, color=PALETTE[0], opacity=0.7)
        .encode(
            x,
            y,
            tooltip=["taxa:N", alt.Tooltip("support:Q", format=".1%"), alt.Tooltip("length:Q", format=".4g")],
        )
    )
    line = (
        alt.Chart(pd.DataFrame({"support": [support.good]}))
        .mark_rule(color=MARK, strokeDash=[4, 3])
        .encode(y)
    )
    return alt.layer(points, line, title=f"Inner branches, by {support.name}").properties(
        width=480, height=220
    )
