"""The experiments of Jojic et al. (2004) on phylo-HMMs, and a test on sequences from the true process."""

from functools import partial
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from phylowidgets_phylohmm import compare_approximations, context_rates, cpg_effect, simulate_process

import phylowidgets as pw
from phylowidgets import core

from .common import Finding, Methods, mean_and_error, number, quiet_fit

THREE = pw.Tree.from_newick("((human:0.1,mouse:0.35):0.05,cow:0.15);")
FOUR = "((human,(mouse,rat)),cow);"
MAMMALS = pw.model("U2S_mammals")  # The paper's Figure 3.
PAPERS_BOUND: dict[str, Any] = {"approximation": "trees", "join_cpg": False}
APPROXIMATIONS: Methods = {
    "exact": {"approximation": "exact"},
    "trees": {"approximation": "trees"},
    "trees as published": PAPERS_BOUND,
    **{name: {"approximation": name} for name in ("chains", "mean_field", "loopy", "markov", "pairs")},
}


def figure2(sites: int = 20_000, iterations: int = 15) -> Finding:
    data, names, rows, clock = _set_a(sites), ["exact", "trees", "chains", "loopy"], [], []
    for driver in names[:3]:
        options = {"approximation": driver, "join_cpg": False, "accelerate": False}
        quiet_fit(
            data.select(sites=slice(50)), THREE, "U2S", iterations=1, **options
        )  # Loading is not timed.
        fit = quiet_fit(data, THREE, "U2S", iterations=iterations, **options)
        with core.silenced():
            values = compare_approximations(fit, approximations=names, most_steps=iterations + 1).table
        rows.append(values.assign(driver=f"EM by {driver}"))
        exact = values[values.approximation == "exact"]
        clock.append(exact.assign(approximation=driver, seconds=np.take(fit.trace.seconds, exact.iteration)))
    along, timed = pd.concat(rows).query("iteration > 0"), pd.concat(clock).query("iteration > 0")
    y = alt.Y("log_likelihood:Q", scale=alt.Scale(zero=False), title="Log-likelihood")
    colour = alt.Color("approximation:N", scale=alt.Scale(domain=names))
    bounds = alt.Chart(along, width=170, height=170).mark_line().encode(alt.X("iteration:Q"), y, colour)
    against_time = alt.Chart(timed, width=350, height=170, title="The exact value at each step of each EM")
    last = along[along.iteration == along.groupby("driver").iteration.transform("max")]
    table = last.pivot(index="driver", columns="approximation", values="log_likelihood").loc[
        last.driver.unique()
    ]
    table = (
        table[names[1:]].sub(table["exact"], axis=0).add_suffix(" less exact").assign(exact=table["exact"])
    )
    table["Seconds"] = timed.groupby("approximation", sort=False).seconds.max().to_numpy()
    return Finding(
        "Figure 2: the approximations during learning",
        "the product of trees is much the tightest, and loopy propagation the worst. Errors add up when EM is driven "
        "by chains. EM by trees is much quicker than exact EM.",
        f"{data.n_sites:,} sites of human, mouse and cow. The table is for the last of {iterations} iterations. The "
        "bound by trees is the published one.",
        table.rename_axis(index="Fit", columns=None).reset_index(),
        bounds.facet(column=alt.Column("driver:N", sort=None, title=None))
        & against_time.mark_line(point=True).encode(alt.X("seconds:Q", title="Seconds"), y, colour),
        digits=1,
    )


def section6(sites: int = 20_000) -> Finding:
    real = _set_a(sites)
    best = quiet_fit(real, THREE, "U2S", approximation="markov")
    cases = {
        "Real": real,
        "From the true process": simulate_process(best.tree, best.model, n_sites=real.n_sites, seed=1),
        "From the phylo-HMM": pw.simulate(best.tree, best.model, n_sites=real.n_sites, seed=1),
    }
    table = {
        "Approximation": list(APPROXIMATIONS),
        "Paper, set A": ["0", "", "−25.1", "", "", "", "−28.0", ""],
    }
    for name, data in cases.items():
        with core.silenced():
            values = [
                pw.log_likelihood(data, best.tree, best.model, **each) for each in APPROXIMATIONS.values()
            ]
        table[name] = [number(1000 * (value - values[0]) / data.n_sites, 2, "+") for value in values]
    return Finding(
        "Section 6: each approximation at the Markov chain's best parameters",
        "the Markov chain falls below the bound by trees, and that below the exact value.",
        f"the difference from the exact log-likelihood, for each 1,000 of {real.n_sites:,} sites of human, mouse and "
        "cow. The last two columns are for sequences simulated with the same tree and rates.",
        pd.DataFrame(table),
    )


def section7(tolerance: float = 1e-7) -> Finding:
    data = pw.datasets.load("mammals4")
    fits = {model: quiet_fit(data, FOUR, model) for model in ("HKY", "UNREST")}
    for name in ("trees as published", "trees", "pairs"):
        fits[f"U2S, {name}"] = quiet_fit(data, FOUR, "U2S+F", tolerance=tolerance, **APPROXIMATIONS[name])
    published, rows = cpg_effect(MAMMALS).table.set_index(["from", "to"]), []
    baseline = np.mean([_lengths(fits[model]).to_numpy() for model in ("HKY", "UNREST")], axis=0)
    for label, fit in fits.items():
        change = 100 * float(np.mean(_lengths(fit) / baseline - 1))
        rate = "" if fit.model.independent_sites else number(cpg_effect(fit).rate, 2)
        rows.append(
            {"Model": label, **_lengths(fit), "Mean change": f"{number(change, 1, '+')}%", "CpG rate": rate}
        )
    ours = cpg_effect(fits["U2S, trees"]).table.set_index(["from", "to"]).rate
    scale = alt.Scale(type="log", domain=[0.05, 12], nice=False)
    x, y = (
        alt.X("rate:Q", scale=scale, title="Rate in the paper's Figure 3"),
        alt.Y("ours:Q", scale=scale, title="Ours"),
    )
    points = alt.Chart(published.assign(ours=ours).reset_index(), width=260, height=260).mark_circle(
        clip=True
    )
    diagonal = alt.Chart(pd.DataFrame({"rate": [0.05, 12], "ours": [0.05, 12]})).mark_line(
        color="gray", size=1
    )
    return Finding(
        "Section 7 and Figure 3: rates and branch lengths in mammals",
        "in nine mammals, CG changes to TG and to CA at the rate 7.81, which is 8.55 on our scale. Branches are on "
        "average 12.2% shorter than under HKY and UNREST.",
        f"that alignment is not at hand, so these are {data.n_sites:,} sites of four mammals. The root's two branches "
        "count as cow's. The change is from the mean of HKY and UNREST. The chart has the rates by trees.",
        pd.DataFrame(rows),
        points.encode(x, y, alt.Color("kind:N", title=None)) + diagonal.encode(x, y),
    )


def true_process(replicates: int = 8, sites: int = 50_000) -> Finding:
    names, rows = ["exact", "trees", "trees as published", "markov", "pairs"], []
    for seed in range(replicates):
        data = simulate_process(THREE, MAMMALS, n_sites=sites, seed=seed)
        truth = _true_cpg_rate(data)
        for name in names:
            fit = quiet_fit(data, THREE, "U2S", tolerance=1e-6, **APPROXIMATIONS[name])
            errors = cpg_effect(fit).rate / truth - 1, fit.tree.lengths.sum() / THREE.lengths.sum() - 1
            rows.append((name, *100 * np.array(errors)))
    found = pd.DataFrame(rows, columns=["Approximation", "CpG rate, % error", "Tree length, % error"])
    table = found.groupby("Approximation", sort=False).agg(partial(mean_and_error, digits=1, sign="+"))
    chart = alt.Chart(found.set_axis(["approximation", "error", "length"], axis=1), width=350).mark_circle(
        size=50
    )
    return Finding(
        "A fair test: sequences that truly evolve by their neighbours",
        "it notes that its model is inconsistent with such a process, and does not test what that costs.",
        f"{replicates} alignments of three taxa and {sites:,} sites, with a CpG rate of {truth:.2f}. The mean error, ± "
        "its standard error.",
        table.reset_index(),
        chart.encode(alt.X("error:Q", title="Error in the CpG rate, %"), alt.Y("approximation:N", sort=None)),
    )


def _set_a(sites: int) -> pw.Alignment:
    """Like the paper's: the first columns in which human, mouse and cow all have a base."""
    three = pw.datasets.load("mammals4").select(taxa=THREE.names)
    return three.select(sites=np.flatnonzero((three.codes < 4).all(axis=0))[:sites])


def _lengths(fit: pw.Fit) -> "pd.Series[float]":
    tree = fit.tree.unroot()
    tips = {name: tree.lengths[tree.tip(name)] for name in ("human", "mouse", "rat", "cow")}
    return pd.Series({**tips, "rodents": tree.lengths[tree.inner_branches()[0]]})


def _true_cpg_rate(data: pw.Alignment) -> float:
    """That of C→T before a G, averaged over the base to the left as the sequences have it."""
    codes = data.codes
    left = codes[:, :-2][(codes[:, 1:-1] == 1) & (codes[:, 2:] == 2)]
    return float(context_rates(MAMMALS)[left, 1, 2, 3].mean())


ALL = [figure2, section6, section7, true_process]
