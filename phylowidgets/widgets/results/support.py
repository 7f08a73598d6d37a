"""Branch support."""

from typing import Any

import altair as alt
import pandas as pd

from phylowidgets.analyses.support.support_result import Support

from ..colours import MARK, PALETTE
from ..dispatch import chart_of, display_of
from ..markup import clipped
from ..reports import report


@display_of.register
def _support(support: Support) -> dict[str, Any]:
    table = short_table(support) if support.columns else None
    return report(support, support.title, support.reading, *support.notices, support.tree, table)


def short_table(support: Support) -> pd.DataFrame:
    """With the lists of taxa cut short, so that the numbers stay in sight."""
    table = support.table.round(3)
    return table.assign(taxa=[clipped(taxa, 48) for taxa in table.taxa])


@chart_of.register
def _branches(support: Support) -> Any:
    table = support.table
    first = str(table.columns[3])

    def share(channel: Any, column: str) -> Any:
        title = "Support" if column == "support" else column
        scale, axis = alt.Scale(domain=[0, 1]), alt.Axis(format="%")
        return channel(field=column, type="quantitative", title=title, scale=scale, axis=axis)

    y = share(alt.Y, first)
    if len(support.keys) > 1:
        x = share(alt.X, support.keys[1])
    elif table.length.notna().all():
        x = alt.X("length:Q", title="Branch length", scale=alt.Scale(type="sqrt"))
    else:
        x = alt.X("size:Q", title="Taxa on the smaller side")
    shares = [alt.Tooltip(field=key, type="quantitative", format=".1%") for key in (first, *support.keys[1:])]
    points = (
        alt.Chart(table)
        .mark_circle(size=60, color=PALETTE[0], opacity=0.7)
        .encode(x, y, tooltip=["taxa:N", *shares, alt.Tooltip("length:Q", format=".4g")])
    )
    mark = pd.DataFrame({first: [support.good]}).dropna()
    line = alt.Chart(mark).mark_rule(color=MARK, strokeDash=[4, 3]).encode(y)
    return alt.layer(points, line, title=f"Inner branches, by {support.name}").properties(
        width=480, height=220
    )
