"""Methods side by side."""

from typing import Any

import altair as alt

from phylowidgets.analyses.race import MethodComparison

from ..colours import PALETTE
from ..dispatch import chart_of, display_of
from ..reports import report


@display_of.register
def _comparison(comparison: MethodComparison) -> dict[str, Any]:
    best = comparison.best
    return report(
        comparison,
        f"Methods compared on {best.alignment.n_taxa:,} taxa under {best.model.name}",
        comparison.table.round({"log_likelihood": 3, "behind": 3, "seconds": 2}),
        *(f"{label} failed: {message}" for label, message in comparison.failures.items()),
        _race(comparison),
    )


@chart_of.register
def _race(comparison: MethodComparison) -> Any:
    """Both axes are logarithmic: methods differ a hundredfold in time, and starts a thousandfold in likelihood."""
    traces = comparison.traces
    traces["behind"] = (comparison.best.log_likelihood - traces.log_likelihood).clip(lower=0)
    traces["seconds"] = traces.seconds.clip(lower=1e-3)
    traces["order"] = range(len(traces))
    ticks = [0, *(10**power for power in range(10) if 10**power <= max(traces.behind.max(), 1))]
    base = alt.Chart(traces).encode(
        x=alt.X("seconds:Q", title="Seconds", scale=alt.Scale(type="log", nice=False, padding=10)),
        y=alt.Y(
            "behind:Q",
            title="Log-likelihood behind the best",
            scale=alt.Scale(type="symlog", reverse=True, domain=[0, max(traces.behind.max(), 1)]),
            axis=alt.Axis(values=ticks),
        ),
        color=alt.Color(
            "method:N",
            title=None,
            scale=alt.Scale(domain=list(comparison.fits), range=list(PALETTE)),
            legend=alt.Legend(labelLimit=300),
        ),
        tooltip=["method:N", "stage:N", alt.Tooltip("log_likelihood:Q", format=",.3f")],
    )
    lines = base.mark_line(interpolate="step-after", strokeWidth=1.5).encode(order="order:Q")
    results = base.mark_circle(size=70, opacity=1).transform_filter(alt.datum.stage == "result")
    return alt.layer(lines, results).properties(width=520, height=300)
