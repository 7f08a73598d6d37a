"""The experiments of Jönsson and Söderberg (2003) on variational maximum likelihood."""

from collections.abc import Sequence
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core, host

from .common import RIVALS, Finding, number, on_real_data, quiet_fit, timed_search

JC = pw.model("JC")
TIE = 1e-7  # In F. A tie counts as a failure.
LENGTHS, SCALES, TAXA = (250, 500, 1000), (0.05, 0.1, 0.3), (4, 8, 12, 16)
# Their Table 1: by t0, the failure rates of VML and ML at each length.
PUBLISHED = {
    0.05: [(0.09, 0.09), (0.05, 0.04), (0.03, 0.03)],
    0.075: [(0.07, 0.07), (0.04, 0.04), (0.03, 0.02)],
    0.1: [(0.06, 0.06), (0.05, 0.05), (0.03, 0.03)],
    0.15: [(0.07, 0.07), (0.03, 0.02), (0.03, 0.03)],
    0.2: [(0.09, 0.08), (0.06, 0.04), (0.04, 0.03)],
    0.25: [(0.12, 0.10), (0.09, 0.04), (0.07, 0.04)],
    0.3: [(0.11, 0.07), (0.09, 0.07), (0.07, 0.04)],
}


def figure2() -> Finding:
    right, wrong = pw.Tree.from_newick("(a,b,(c,d));"), pw.Tree.from_newick("(a,c,(b,d));")
    columns = pw.Alignment(right.names, np.array(list(product(range(4), repeat=4)), np.uint8).T, core.DNA)
    rows = []
    for a0 in (0.95, 0.9, 0.8, 0.7, 0.6, 0.5):
        truth = right.with_lengths(-0.75 * np.log(a0))
        chances = np.exp(core.Likelihood(columns, truth).site_log_likelihoods(JC))
        data, row = columns.with_weights(chances), {"a0": a0}
        fits = [
            quiet_fit(data, tree, JC, method="vml", tolerance=1e-12, starts=10) for tree in (truth, wrong)
        ]
        for name, tree, fit in zip(("true", "wrong"), (truth, wrong), fits, strict=True):
            by_ml = core.optimise(data, tree, JC, tolerance=1e-10).log_likelihood
            row |= {f"ML, {name} tree": float(chances @ np.log(chances) - by_ml)}
            row |= {f"VML, {name} tree": fit.details["F"]}
        links = np.exp(-fits[0].tree.lengths / 0.75)
        rows.append(row | dict(zip("abcde", [*sorted(links[:4]), links[4]], strict=True)))
    table = pd.DataFrame(rows)

    def lines(names: Sequence[str], title: str) -> alt.Chart:
        long = table.melt("a0", list(names), "line", "value")
        x, y = alt.X("a0:Q", scale=alt.Scale(zero=False)), alt.Y("value:Q", title=title)
        chart: alt.Chart = alt.Chart(long, width=220, height=200).mark_line(point=True)
        return chart.encode(x, y, alt.Color("line:N", title=None))

    return Finding(
        "Figure 2: infinitely long sequences",
        "ML fits the true tree perfectly, and VML nearly so while the links are short (a0 near 1). Both put the wrong "
        "tree far behind. VML's links stray from a0 as they grow longer.",
        "four taxa with every link at a0. The free energy F, and VML's links on the true tree (a to d end in tips).",
        table.astype({"a0": str}),
        (lines(list(table.columns[1:5]), "F") | lines("abcde", "VML's link")).resolve_scale(
            color="independent"
        ),
        digits=4,
    )


def figure3(replicates: int = 1000) -> Finding:
    rng, edges, rows, means = np.random.default_rng(1), np.linspace(0, 1, 41), [], []
    for t0 in SCALES:
        links = np.exp(
            -np.concatenate([_random_tree(16, t0, rng).lengths[:-1] for _ in range(replicates)]) / 0.75
        )
        drawn, formula = (
            np.histogram(links, edges, density=True)[0],
            np.diff(edges ** (1 / t0)) / np.diff(edges),
        )
        rows += [(str(t0), *each) for each in zip((edges[1:] + edges[:-1]) / 2, drawn, formula, strict=True)]
        means.append((str(t0), 1 / (1 + t0), float(links.mean())))
    base = alt.Chart(pd.DataFrame(rows, columns=["t0", "a", "drawn", "formula"])).encode(
        x="a:Q", color="t0:N"
    )
    return Finding(
        "Figure 3: the links of the test trees",
        "a link is a = R^t0 with R uniform, so its mean runs from 0.95 to 0.77.",
        "the lines are that density, and the dots the links of the trees that our experiments draw.",
        pd.DataFrame(means, columns=["t0", "Mean link by the formula", "Drawn"]),
        base.mark_line().encode(alt.Y("formula:Q", title="p(a)")) + base.mark_point().encode(y="drawn:Q"),
    )


def figures4and5(replicates: int = 100) -> Finding:
    rng, rows = np.random.default_rng(1), []
    for t0, n_sites, n_taxa, _ in product(SCALES, LENGTHS, TAXA, range(replicates)):
        data, tree = _random_case(n_taxa, t0, n_sites, rng)
        fit = quiet_fit(data, tree, JC, method="vml")
        loss = (core.optimise(data, tree, JC).log_likelihood - fit.log_likelihood) / n_sites
        rows.append((t0, n_sites, n_taxa, fit.details["F"] - loss, fit.details["F"], loss))
    trees = pd.DataFrame(rows, columns=["t0", "sites", "taxa", "ML", "VML", "loss"]).groupby(
        ["t0", "sites", "taxa"]
    )
    means = trees.mean().assign(spread=trees["loss"].std()).reset_index()
    x, colour = alt.X("taxa:Q", axis=alt.Axis(values=TAXA), scale=alt.Scale(zero=False)), alt.Color("sites:N")
    energies = alt.Chart(
        means.melt(["t0", "sites", "taxa"], ["ML", "VML"], "method", "F"), width=170, height=150
    )
    losses = alt.Chart(means, width=170, height=150).encode(x, colour)
    loss_axis = alt.Y("loss:Q", title="F by VML less F by ML")
    upper = energies.mark_line().encode(x, alt.Y("F:Q"), colour, strokeDash="method:N").facet(column="t0:N")
    lower = losses.mark_line(point=True).encode(loss_axis) + losses.mark_errorbar().encode(
        loss_axis, yError="spread:Q"
    )
    means["cell"] = [
        f"{ml:.3f}, {number(loss, 4, '+')}" for ml, loss in zip(means["ML"], means["loss"], strict=True)
    ]
    table = (
        means.pivot(index=["t0", "sites"], columns="taxa", values="cell").add_suffix(" taxa").reset_index()
    )
    return Finding(
        "Figures 4 and 5: fitting the true topology",
        "the two methods' F can hardly be told apart. The difference grows with the links' length, and depends little "
        "on the number of sites. Longer sequences give a lower F.",
        f"the mean F by ML, and what VML adds to it, over {replicates} trees a cell. Bars are standard deviations.",
        table.astype({"t0": str}),
        upper & lower.facet(column="t0:N").resolve_scale(y="independent"),
    )


def table1(replicates: int = 500, scales: Sequence[float] = tuple(PUBLISHED)) -> Finding:
    rng, rows = np.random.default_rng(1), []
    for t0 in scales:
        for n_sites, (their_vml, their_ml) in zip(LENGTHS, PUBLISHED[t0], strict=True):
            cases = (_random_case(4, t0, n_sites, rng) for _ in range(replicates))
            ml, by_likelihood, by_bound = np.mean([_failures(*case) for case in cases], axis=0)
            rows.append((str(t0), n_sites, their_ml, ml, their_vml, by_likelihood, by_bound))
    columns = ["t0", "Sites", "ML, paper", "ML", "VML, paper", "VML ranked by F", "VML ranked by F-hat"]
    return Finding(
        "Table 1: how often the true tree is not ranked first",
        "VML is slightly worse than ML, and more so on long links.",
        f"{replicates} random trees of four taxa for each row. VML has one start, and a tie is a failure.",
        pd.DataFrame(rows, columns=columns),
    )


def figure6() -> Finding:
    apes = pw.datasets.load("primates5")
    best = timed_search(apes, JC, method="exhaustive")[0]
    fits = {"ML, all 15 trees": [best]}
    for score in ("likelihood", "bound"):
        fits[f"VML by the {score}, all 15 trees"] = [timed_search(apes, JC, method="vml", rank_by=score)[0]]
        fits[f"VML by the {score}, local search from each"] = [
            timed_search(apes, JC, method="vml", search="local", start=start, rank_by=score)[0]
            for start in core.all_trees(apes.names)
        ]
    rows = [
        (
            label,
            f"{sum(fit.tree.rf_distance(best.tree) == 0 for fit in found)} of {len(found)}",
            max(fit.log_likelihood for fit in found),
        )
        for label, found in fits.items()
    ]
    return Finding(
        "Figure 6: five primates",
        "on 711 sites of the gene AADC, both methods choose one tree, and so does the local search from every start.",
        "that alignment is not at hand, so this is primates5: 895 sites of mitochondrial DNA, which differ far more.",
        pd.DataFrame(rows, columns=["Search", "Finds the ML tree", "Best log-likelihood"]),
        digits=2,
    )


def real(data: Path | None = None) -> Finding:
    cases = [(name, "JC") for name in ("primates9", "vertebrates17", "ds1")]
    cases += [("vertebrates17", "GTR+G4"), ("protein37", "JTT")]
    return Finding(
        "Larger alignments",
        "it has none.",
        "true log-likelihoods, VML's at its own lengths, with CPU seconds.",
        on_real_data(cases, {"vml": {"method": "vml"}, **RIVALS}, data),
    )


def _random_tree(n_taxa: int, t0: float, rng: np.random.Generator) -> pw.Tree:
    """Links a = R^t0 with R uniform, so branch lengths −¾ ln a are exponential."""
    return core.random_tree([f"t{i}" for i in range(n_taxa)], rng, mean_length=0.75 * t0)


def _random_case(
    n_taxa: int, t0: float, n_sites: int, rng: np.random.Generator
) -> tuple[pw.Alignment, pw.Tree]:
    tree = _random_tree(n_taxa, t0, rng)
    return pw.simulate(tree, JC, n_sites=n_sites, seed=int(rng.integers(2**31))), tree


def _failures(alignment: pw.Alignment, truth: pw.Tree) -> list[bool]:
    """Whether ML, VML's true likelihood, and VML's bound fail to rank the true tree first."""
    # The steps of the exhaustive search hold all that is needed, so its closing fit is left out.
    method = host.lookup("method", "vml")
    steps = method.run(pw.Problem(alignment, JC, start_model=JC), method.make_options(starts=1))
    tried = {
        frozenset(step.tree.splits()): step for step in takewhile(lambda s: s.stage == "exhaustive", steps)
    }
    fits = sorted(tried.values(), key=lambda step: truth.rf_distance(step.tree))
    scores: list[list[Any]] = [
        [core.Engine(alignment, fit.tree, JC).optimise_lengths(passes=100, tolerance=1e-8) for fit in fits],
        [fit.log_likelihood for fit in fits],
        [fit.objective for fit in fits],
    ]
    return [true < max(others) + TIE * alignment.n_sites for true, *others in scores]


ALL = [figure2, figure3, figures4and5, table1, figure6, real]
