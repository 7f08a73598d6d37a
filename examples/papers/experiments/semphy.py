"""The experiments of Friedman, Ninio, Pe'er and Pupko on structural EM."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

from .common import RIVALS, Finding, Methods, number, on_real_data, timed_search, warm_up

JTT = pw.model("JTT")
TEST_SITES = 1000
METHODS: Methods = {
    "plain": {"method": "semphy", "anneal": False},  # The paper's method.
    "annealed": {"method": "semphy", "draws": 0},
    "refined": {"method": "semphy"},
    "star": {"method": "star"},  # In MOLPHY's place.
    **RIVALS,
}
# The paper gives "α = 0.01, β = 0.067" for its gamma-distributed lengths. As a shape and a rate, these would make
# nine branches in ten shorter than 0.001, so they are taken as the variance and the mean.
MEAN_LENGTH, VARIANCE = 0.067, 0.01
_CLAIM = "on the training sites, SEMPHY closely tracks the true topology. It clearly beats MOLPHY, on new sites too."


def figure2_sites(
    replicates: int = 10, sites: Sequence[int] = (25, 100, 300, 1000), taxa: int = 48
) -> Finding:
    scores = _experiment([(taxa, n_sites) for n_sites in sites], replicates)
    return _finding(f"Figure 2, top: {taxa} taxa, by the number of sites", _CLAIM, scores, "sites")


def figure2_taxa(replicates: int = 10, taxa: Sequence[int] = (10, 25, 50, 100)) -> Finding:
    scores = _experiment([(n_taxa, 100) for n_taxa in taxa], replicates)
    claim = f"{_CLAIM} MOLPHY's time grows much faster."
    return _finding("Figures 2, bottom, and 3: 100 sites, by the number of taxa", claim, scores, "taxa")


def real(data: Path | None = None) -> Finding:
    cases = [("protein37", "JTT"), ("vertebrates17", "GTR+G4"), ("ds1", "GTR+G4"), ("ds4", "GTR+G4")]
    return Finding(
        "Real alignments",
        "SEMPHY is 24.6 log units above MOLPHY on 43 lysozymes, and 3,694 above on 34 mitochondrial proteomes.",
        "those alignments are not at hand, so these stand in. Log-likelihoods, with CPU seconds.",
        on_real_data(cases, METHODS, data),
    )


def balanced_tree(n_taxa: int, rng: np.random.Generator) -> pw.Tree:
    parents = [n_taxa + node // 2 for node in range(2 * n_taxa - 2)] + [-1]
    tree = pw.Tree.from_parents([f"t{i}" for i in range(n_taxa)], parents).unroot()
    return tree.with_lengths(rng.gamma(MEAN_LENGTH**2 / VARIANCE, VARIANCE / MEAN_LENGTH, tree.n_nodes))


def _experiment(sizes: list[tuple[int, int]], replicates: int) -> pd.DataFrame:
    warm_up(METHODS, "JTT")
    rows = [
        (*size, seed, *row) for size in sizes for seed in range(replicates) for row in _scores(*size, seed)
    ]
    return pd.DataFrame(rows, columns=["taxa", "sites", "seed", "method", "training", "test", "seconds"])


def _scores(n_taxa: int, n_sites: int, seed: int) -> list[tuple[str, float, float, float]]:
    """For each method: the log-likelihood per site less that of the tree that made the data, twice, and the time."""
    truth = balanced_tree(n_taxa, np.random.default_rng([n_taxa, n_sites, seed]))
    training = pw.simulate(truth, JTT, n_sites=n_sites, seed=2 * seed)
    test = pw.simulate(truth, JTT, n_sites=TEST_SITES, seed=2 * seed + 1)
    found = {"true topology": (core.optimise(training, truth, JTT).tree, np.nan)}
    for label, options in METHODS.items():
        fit, seconds = timed_search(training, "JTT", seed, **options)
        found[label] = fit.tree, seconds

    def score(alignment: pw.Alignment, tree: pw.Tree) -> float:
        # A branch fitted as zero makes any test site that changes on it all but impossible.
        floored = tree.with_lengths(tree.lengths.clip(1e-8 if alignment is training else 1e-4))
        ours, baseline = (core.Likelihood(alignment, t).log_likelihood(JTT) for t in (floored, truth))
        return (ours - baseline) / alignment.n_sites

    return [(label, score(training, tree), score(test, tree), time) for label, (tree, time) in found.items()]


def _finding(title: str, published: str, scores: pd.DataFrame, varied: str) -> Finding:
    rows = []
    for measure, digits, sign in [("training", 3, "+"), ("test", 3, "+"), ("seconds", 1, "")]:
        for size, own in scores.groupby(varied):
            each = own.pivot(index="seed", columns="method", values=measure)[["true topology", *METHODS]]
            row = {
                name: "" if np.isnan(mean) else number(mean, digits, sign)
                for name, mean in each.mean().items()
            }
            lead = each["plain"] - each["star"]
            tally = f"{(lead > 1e-3).sum()} : {(lead < -1e-3).sum()}" if sign else ""
            rows.append({"Measure": measure, varied.capitalize(): size, **row, "Wins, plain : star": tally})
    method = (
        f"proteins under JTT, {scores.seed.nunique()} data sets a case. Scores are log-likelihoods per site, less that "
        "of the tree that made the data. Plain is the paper's method, and star stands in for MOLPHY. Bars hold 60% of "
        "the runs."
    )
    return Finding(title, published, method, pd.DataFrame(rows), _chart(scores, varied))


def _chart(scores: pd.DataFrame, varied: str) -> Any:
    names, panels = ["true topology", *METHODS], []
    colours = alt.Scale(
        domain=names, range=["#777777", "#d55e00", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#0072b2"]
    )
    for measure in ("training", "test", "seconds"):
        groups = scores.groupby([varied, "method"])[measure]
        summary = pd.DataFrame(
            {"mean": groups.mean(), "low": groups.quantile(0.2), "high": groups.quantile(0.8)}
        )
        sizes = sorted(set(scores[varied]))
        base = alt.Chart(summary.dropna().reset_index(), width=190, height=220).encode(
            alt.X(f"{varied}:Q", scale=alt.Scale(type="log", nice=False), axis=alt.Axis(values=sizes)),
            color=alt.Color("method:N", scale=colours, title=None),
        )
        title = "CPU seconds" if measure == "seconds" else f"Log-likelihood per {measure} site"
        bars = base.mark_rule(opacity=0.5).encode(alt.Y("low:Q", title=title), y2="high:Q")
        panels.append(base.mark_line(point=True).encode(y="mean:Q") + bars)
    return alt.hconcat(*panels)


ALL = [figure2_sites, figure2_taxa, real]
