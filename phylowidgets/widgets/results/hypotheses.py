"""Likelihood-ratio tests, model selection and comparisons of trees."""

import math
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from phylowidgets.analyses.hypotheses.comparison_result import TreeComparison
from phylowidgets.analyses.hypotheses.ratio_result import LikelihoodRatioTest
from phylowidgets.analyses.hypotheses.root import RootTest
from phylowidgets.analyses.result import check_level
from phylowidgets.analyses.selection.selection_result import ModelSelection
from phylowidgets.core import PhyloError
from phylowidgets.inference.fit_result import sums_by_part

from ..colours import MARK, PALETTE
from ..dispatch import chart_of, display_of
from ..reports import report

_WIDTH = 480
_MOST_MODELS = 12
_MOST_POINTS = 1500


@display_of.register
def _test(test: LikelihoodRatioTest) -> dict[str, Any]:
    facts = {"2ΔlnL": test.statistic, "df": test.df, "p": test.p_value, "p from": test.distribution}
    shown = {name: value for name, value in facts.items() if value is not None}
    tree = getattr(test, "tree", None)  # A plugin's kind of test may have one, and a chart of its own.
    return report(test, test.title, test.reading, *test.notices, shown, test.table, test.chart(), tree)


@chart_of.register
def _null_distribution(test: LikelihoodRatioTest, *, level: float = 0.05) -> Any:
    critical = test.critical_value(check_level(level))
    usual = test.critical_value(0.001) if test.simulated is None else max(float(test.simulated.max()), 1.0)
    # A statistic far out in the tail would squeeze the distribution into a line.
    on_scale = test.statistic <= 3 * usual
    top = 1.08 * max(usual, test.statistic * on_scale, critical if math.isfinite(critical) else 0)
    x = alt.X("statistic:Q", title="2ΔlnL if the null is true", scale=alt.Scale(domain=[0, top], nice=False))
    regions = ["not rejected", f"rejected at {100 * level:g}%"]
    colour = alt.Color(
        "region:N", title=None, scale=alt.Scale(domain=regions, range=[PALETTE[4], PALETTE[1]])
    )
    if test.simulated is None:
        values = np.sort(np.append(np.linspace(top / 150, top, 200), [critical, critical * (1 + 1e-9)]))
        curve = pd.DataFrame({"statistic": values, "density": test.density(values)})
        curve["region"] = np.where(values > critical, regions[1], regions[0])
        shape = (
            alt.Chart(curve)
            .mark_area(clip=True)
            .encode(x, alt.Y("density:Q", title="Density", stack=None), colour)
        )
    else:
        counts, edges = np.histogram(test.simulated, bins=30, range=(0, top))
        bars = pd.DataFrame({"statistic": edges[:-1], "end": edges[1:], "count": counts})
        bars["region"] = np.where(edges[1:] > critical, regions[1], regions[0])
        height = alt.Y("count:Q", title="Replicates")
        shape = alt.Chart(bars).mark_rect().encode(x, height, colour, x2="end:Q", y2=alt.datum(0))
    at = min(test.statistic, top)
    label = f"observed {test.statistic:,.2f}{'' if on_scale else ' →'}"
    observed = alt.Chart(pd.DataFrame({"statistic": [at], "label": [label]})).encode(x)
    side: Any = {"align": "left", "dx": 5} if at < top / 2 else {"align": "right", "dx": -5}
    layers = [shape, observed.mark_text(color=MARK, y=10, fontWeight="bold", **side).encode(text="label:N")]
    layers += [observed.mark_rule(color=MARK, size=2)] * on_scale
    return alt.layer(*layers).properties(width=_WIDTH, height=200)


@display_of.register
def _selection(selection: ModelSelection) -> dict[str, Any]:
    if selection.n_part_models:
        merges = selection.merges if selection.merge_steps else None
        return report(
            selection, "Model selection", selection.reading, *selection.notices, selection.best.parts, merges
        )
    if selection.criterion == "hLRT":
        table = selection.steps
    else:
        name = selection.criterion.lower()
        columns = ["model", "log_likelihood", "n_parameters", name, "delta", f"{name}_weight"]
        table = selection.table[columns].head(_MOST_MODELS)
    return report(
        selection, "Model selection", selection.reading, *selection.notices, table, chart_of(selection)
    )


@chart_of.register
def _criteria(selection: ModelSelection, *, most: int = _MOST_MODELS) -> Any:
    table, chosen = selection.table, selection.best_name
    table = table[((table.index < most) | (table.model == chosen)) & np.isfinite(table.delta)]
    name = "BIC" if selection.criterion == "hLRT" else selection.criterion
    ticks = [0, 2, *(10**power for power in range(1, 9) if 10**power <= table.delta.max())]
    base = alt.Chart(table[["model", "delta", "log_likelihood", "n_parameters"]]).encode(
        alt.X(
            "delta:Q",
            title=f"Δ{name} (lower is better)",
            scale=alt.Scale(type="symlog"),
            axis=alt.Axis(values=ticks),
        ),
        alt.Y("model:N", sort=None, title=None),
        color=alt.when(alt.FieldEqualPredicate(field="model", equal=chosen))
        .then(alt.value(MARK))
        .otherwise(alt.value(PALETTE[0])),
        tooltip=[
            "model:N",
            alt.Tooltip("log_likelihood:Q", format=",.2f"),
            "n_parameters:Q",
            alt.Tooltip("delta:Q", format=",.2f"),
        ],
    )
    return alt.layer(base.mark_bar(size=2), base.mark_circle(size=70, opacity=1)).properties(
        width=_WIDTH - 80
    )


@display_of.register
def _comparison(comparison: TreeComparison) -> dict[str, Any]:
    facts = {"Model": comparison.best.model.name, "RELL replicates": comparison.replicates}
    parts = [comparison.reading, *comparison.notices, facts, comparison.table.round(3), chart_of(comparison)]
    if comparison.best.model.partition:
        parts += ["Each part's log-likelihood under each tree:", comparison.parts.fillna("").round(2)]
    return report(comparison, "Comparison of trees", *parts)


@display_of.register
def _roots(test: RootTest) -> dict[str, Any]:
    table = test.table.rename(columns={"tree": "root on the branch to"}).round(3)
    shown = table[["root on the branch to", "log_likelihood", "delta", "bp", "p_au", "in_confidence_set"]]
    return report(test, "Root test", test.reading, *test.notices, test.tree, shown)


@chart_of.register
def _trees(comparison: TreeComparison, *, by: str = "tree") -> Any:
    charts = {"tree": _p_values, "site": _deficits, "part": _part_deficits}
    if by not in charts:
        raise PhyloError(f"A comparison is drawn by='tree', by='site' or by='part', not {by!r}.")
    return charts[by](comparison)


def _p_values(comparison: TreeComparison) -> Any:
    names = {"p_au": "AU", "p_sh": "SH", "p_kh": "KH"}
    table = comparison.table.rename(columns=names).melt("tree", list(names.values()), "test", "p")
    scale = alt.Scale(domain=list(names.values()), range=list(PALETTE[:3]))
    axis = alt.Axis(values=[0, 0.01, 0.05, 0.1, 0.25, 0.5, 1], format=".2~f")
    x = alt.X(
        "p:Q",
        title="p-value (left of the line: rejected at 5%)",
        scale=alt.Scale(type="sqrt", domain=[0, 1]),
        axis=axis,
    )
    points = (
        alt.Chart(table)
        .mark_point(size=70, filled=True, opacity=0.9)
        .encode(
            x,
            alt.Y("tree:N", sort=None, title="Tree"),
            alt.Color("test:N", scale=scale, title="Test"),
            alt.Shape("test:N", scale=alt.Scale(domain=list(names.values())), title="Test"),
            tooltip=["tree:N", "test:N", alt.Tooltip("p:Q", format=".3f")],
        )
    )
    line = alt.Chart(pd.DataFrame({"p": [0.05]})).mark_rule(color=MARK, strokeDash=[4, 3]).encode(x)
    return alt.layer(points, line).properties(width=_WIDTH)


def _part_deficits(comparison: TreeComparison) -> Any:
    sums = sums_by_part(comparison.best.alignment, comparison.site_log_likelihoods)
    table = pd.DataFrame(
        {
            "part": np.repeat(list(comparison.best.model.parts), sums.shape[1]),
            "tree": np.tile(comparison.labels, len(sums)),
            "behind": (sums.max(axis=1, keepdims=True) - sums).ravel(),
        }
    )
    return (
        alt.Chart(table)
        .mark_point(size=70, filled=True)
        .encode(
            alt.X("behind:Q", title="Log units behind the part's best tree"),
            alt.Y("part:N", sort=None, title="Part"),
            alt.Color("tree:N", sort=None, title="Tree", scale=alt.Scale(range=list(PALETTE))),
            tooltip=["part:N", "tree:N", alt.Tooltip("behind:Q", format=".2f")],
        )
        .properties(width=_WIDTH)
    )


def _deficits(comparison: TreeComparison) -> Any:
    weights = comparison.best.alignment.site_weights
    running = np.cumsum(comparison.site_log_likelihoods * (1.0 if weights is None else weights), axis=1)
    sites = np.unique(np.linspace(0, running.shape[1] - 1, _MOST_POINTS).round().astype(int))
    ahead = (running - running[running[:, -1].argmax()])[:, sites]
    table = pd.DataFrame(
        {
            "tree": np.repeat(comparison.labels, len(sites)),
            "site": np.tile(sites + 1, len(ahead)),
            "ahead": ahead.ravel(),
        }
    )
    return (
        alt.Chart(table, title="A line rises at the sites that favour its tree")
        .mark_line(size=1.5)
        .encode(
            alt.X("site:Q", title="Site", scale=alt.Scale(nice=False)),
            alt.Y("ahead:Q", title="Running ΔlnL from the best tree"),
            alt.Color("tree:N", sort=None, title="Tree", scale=alt.Scale(range=list(PALETTE))),
        )
        .properties(width=_WIDTH, height=220)
    )
