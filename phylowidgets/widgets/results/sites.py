"""Site rates, ancestral states and likelihood maps."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from phylowidgets.analyses.sites.ancestors import Ancestor, AncestralStates
from phylowidgets.analyses.sites.classes import SiteClasses
from phylowidgets.analyses.sites.mapping import ATTRACTORS, LikelihoodMap
from phylowidgets.analyses.sites.preference import SiteComparison
from phylowidgets.analyses.sites.rates import SiteRates
from phylowidgets.core import Floats

from ..colours import MARK, PALETTE
from ..dispatch import chart_of, display_of
from ..markup import clipped
from ..reports import report

_MOST_POINTS = 2500
_MOST_ANCESTORS = 30
_MOST_SITES = 8
_CORNERS = np.array([[0.5, np.sqrt(3) / 2], [1.0, 0.0], [0.0, 0.0]])
_GREY = "#888888"


@display_of.register
def _rates(rates: SiteRates) -> dict[str, Any]:
    if rates.fit.model.partition:
        table = (
            rates.table.groupby("part", sort=False)["rate"].agg(["mean", "min", "max"]).add_suffix(" rate")
        )
    else:
        expected = rates.posteriors.sum(axis=0)
        table = pd.DataFrame(
            {"category": rates.categories, "rate": rates.category_rates, "expected sites": expected}
        )
    return report(rates, "Site rates", rates.reading, table, chart_of(rates))


@chart_of.register
def _rates_along(rates: SiteRates) -> Any:
    return _along_sites(rates.rates, "Posterior mean rate")


@display_of.register
def _preferences(comparison: SiteComparison) -> dict[str, Any]:
    table, parts = comparison.table, comparison.parts
    strongest = table.loc[table["difference"].abs().nlargest(_MOST_SITES).index]
    return report(
        comparison,
        "Comparison by site",
        comparison.reading,
        *comparison.notices,
        chart_of(comparison),
        parts.fillna("").round(2) if len(parts) > 1 else None,
        "The sites with the largest differences:",
        strongest.fillna("").round(3),
    )


@chart_of.register
def _differences_along(comparison: SiteComparison) -> Any:
    first, second = comparison.labels
    chart = _along_sites(comparison.differences, "Difference in log-likelihood")
    return chart.properties(title=f"Sites above 0 favour {second}, and those below {first}")


@display_of.register
def _ancestors(states: AncestralStates) -> dict[str, Any]:
    tree, rows = states.tree, []
    for node, label in list(enumerate(states.nodes, start=tree.n_tips))[::-1][:_MOST_ANCESTORS]:
        of = " and ".join(tree.names[tree.tip_ranges[child, 0]] for child in tree.children[node][:2])
        rows.append((label, of, clipped(states.sequence(label), 40)))
    table = pd.DataFrame(rows, columns=["node", "last common ancestor of", "most probable sequence"])
    return report(states, "Ancestral states", states.reading, table, chart_of(states))


@chart_of.register
def _certainty(states: AncestralStates, *, ancestor: Ancestor | None = None) -> Any:
    if ancestor is not None:
        chart = _along_sites(states.probabilities(ancestor).max(axis=1), "Probability of the best state")
        return chart.properties(title=states.node(ancestor))
    weights, bands = states.fit.alignment.patterns.weights, ["0.95 or more", "0.8 to 0.95", "below 0.8"]
    band_of = 2 - np.digitize(states.pattern_probabilities.max(axis=2), [0.8, 0.95])
    shares = pd.DataFrame(
        {band: (band_of == index) @ weights / weights.sum() for index, band in enumerate(bands)}
    )
    least_sure = shares.assign(node=states.nodes).sort_values(bands[0], kind="stable").head(_MOST_ANCESTORS)
    return (
        alt.Chart(least_sure.melt("node", bands, "probability", "share"))
        .mark_bar()
        .encode(
            alt.X("share:Q", title="Sites", axis=alt.Axis(format="%"), scale=alt.Scale(domain=[0, 1])),
            alt.Y("node:N", sort=None, title=None),
            alt.Color(
                "probability:N",
                title="Best state's probability",
                sort=bands,
                scale=alt.Scale(domain=bands, range=[PALETTE[0], PALETTE[4], PALETTE[1]]),
            ),
            order=alt.Order("color_probability_sort_index:Q"),
            tooltip=["node:N", "probability:N", alt.Tooltip("share:Q", format=".1%")],
        )
        .properties(width=400)
    )


def _along_sites(values: Floats, title: str) -> Any:
    """A dot for each site, or for each run of sites where there are too many, with a running mean."""
    step, window = -(-len(values) // _MOST_POINTS), max(len(values) // 40, 1)
    table = pd.DataFrame({"site": np.arange(1, len(values) + 1), "value": values})
    table["mean"] = table["value"].rolling(window, center=True, min_periods=1).mean()
    base = alt.Chart(table.groupby(table.index // step).mean()).encode(
        alt.X("site:Q", title=f"Site (line: the mean of {window:,})", scale=alt.Scale(nice=False))
    )
    dots = base.mark_circle(size=10, color=PALETTE[0], opacity=0.5).encode(
        alt.Y("value:Q", title=title), tooltip=["site:Q", alt.Tooltip("value:Q", format=".3f")]
    )
    return alt.layer(dots, base.mark_line(color=MARK, size=1.5).encode(y="mean:Q")).properties(
        width=520, height=200
    )


@display_of.register
def _map(mapping: LikelihoodMap) -> dict[str, Any]:
    return report(mapping, "Likelihood mapping", mapping.reading, *mapping.notices, chart_of(mapping))


@chart_of.register
def _triangles(mapping: LikelihoodMap) -> Any:
    """The quartets in one triangle, and the share of each of the seven regions in another."""

    def marks(weights: Floats, **columns: Any) -> Any:
        table = pd.DataFrame((weights @ _CORNERS).round(4), columns=["x", "y"]).assign(**columns)
        return alt.Chart(table).encode(
            alt.X("x:Q", axis=None, scale=alt.Scale(domain=[-0.1, 1.1], nice=False)),
            alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[-0.12, 0.99], nice=False)),
        )

    corners, sides, centre = ATTRACTORS[:3], ATTRACTORS[3:6], ATTRACTORS[6]
    # The borders between the regions: a point equally near to three attractors lies towards each corner.
    forks = corners * 2 / 3 + (1 - corners) / 6
    ends = [(corners[i], corners[(i + 1) % 3]) for i in range(3)] + [
        (forks[i], forks[(i + 1) % 3]) for i in range(3)
    ]
    ends += [(forks[i], (corners[i] + sides[j]) / 2) for i in range(3) for j in (i, i - 1)]
    lines = (
        marks(np.vstack(ends), line=np.arange(2 * len(ends)) // 2)
        .mark_line(color=_GREY, size=1)
        .encode(detail="line:N")
    )
    names = marks(
        corners + (corners - centre) * np.array([[0.11], [0.22], [0.22]]),
        label=["\n".join(clipped(side, 30) for side in text.split(" | ")) for text in mapping.corners],
    )
    frame = lines + names.mark_text(color=_GREY, fontSize=11, lineBreak="\n", dy=-5).encode(text="label:N")
    dots = marks(mapping.weights[:_MOST_POINTS]).mark_circle(size=14, color=PALETTE[0], opacity=0.5)
    places = np.vstack([corners * 0.7 + centre * 0.3, sides * 0.75 + centre * 0.25, centre])
    shares = marks(places, label=[f"{100 * share:.1f}" for share in mapping.table["share"]])
    numbers = shares.mark_text(color=MARK, fontSize=12, fontWeight="bold").encode(text="label:N")
    panels = (
        (frame + dots).properties(title="Quartets"),
        (frame + numbers).properties(title="Percent in each region"),
    )
    return alt.hconcat(*(panel.properties(width=300, height=277) for panel in panels)).configure_view(
        stroke=None
    )


@display_of.register
def _classes(classes: SiteClasses) -> dict[str, Any]:
    return report(classes, "Site classes", classes.reading, chart_of(classes))


@chart_of.register
def _sizes_of_classes(classes: SiteClasses) -> Any:
    sites = np.average(classes.posteriors, axis=0, weights=classes.fit.alignment.site_weights)
    return (
        alt.Chart(pd.DataFrame({"class": classes.classes, "share": sites}))
        .mark_bar(color=PALETTE[0])
        .encode(
            alt.X("class:N", sort=None, title=None),
            alt.Y("share:Q", title="Sites", axis=alt.Axis(format="%")),
            tooltip=["class:N", alt.Tooltip("share:Q", format=".1%")],
        )
        .properties(width=min(520, 40 * len(sites)), height=180)
    )
