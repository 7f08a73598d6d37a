"""The table of Yoshida (2006), and further trials of generalized neighbour joining and EM."""

import time
from collections import Counter
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

from .common import RIVALS, Finding, Methods, mean_and_error, number, on_real_data, quiet_fit, timed_search

# The slides' table: of 10,000 sampled trees, how many lie 0, 2, 4, ... splits from each method's tree.
PUBLISHED = {
    "GNJ, m = 4": [0, 77, 3616, 680, 5615, 12],
    "NJ": [0, 0, 171, 5687, 4134, 8],
    "fastDNAml": [0, 0, 6, 5, 3987, 5720, 272, 10],
    "DNAml (A)": [2, 1, 3619, 463, 5636, 269, 10],
    "DNAml (B)": [3608, 471, 5614, 294, 13],
    "TrExML": [0, 0, 0, 5, 71, 3634, 652, 5631, 7],
}


def against_mcmc(samples: int = 2000, orders: int = 100) -> Finding:
    wasps = pw.datasets.load("wasps32")
    gene = wasps.select(sites=list(wasps.charsets["LWRh"]))
    gene = gene.select(taxa=[name for name, has in zip(gene.names, gene.has_data, strict=True) if has])
    stand_ins: Methods = {
        "GNJ, m = 4": {"method": "gnj", "m": 4},
        "NJ": {"method": "nj"},
        "fastDNAml": {"method": "stepwise", "orders": 1, "global_radius": 1},
        "DNAml (A)": {"method": "stepwise", "orders": 1, "jumble": False, "global_radius": 0},
        "DNAml (B)": {"method": "stepwise", "orders": orders},
        "emgnj": {"method": "emgnj", "m": 4},
        "ml": {"method": "ml"},
    }
    # Two runs, of which the first quarter is discarded.
    settings = {"generations": samples * 2 // 3, "stop_early": False}
    posterior = timed_search(gene, "JC", method="mcmc", **settings)[0].details["posterior"]
    sampled = Counter(frozenset(tree.split_masks(gene.names).values()) for tree in posterior.trees)
    counts = [("slides", name, 2 * step, n) for name, row in PUBLISHED.items() for step, n in enumerate(row)]
    for name, options in stand_ins.items():
        splits = set(timed_search(gene, "JC", **options)[0].tree.split_masks(gene.names).values())
        counts += [("here", name, len(splits ^ other), n) for other, n in sampled.items()]
    long = pd.DataFrame(counts, columns=["source", "method", "distance", "trees"])
    long = long.groupby(["source", "method", "distance"], sort=False).sum().reset_index()
    long["share"] = long.trees / long.groupby(["source", "method"]).trees.transform("sum")
    means = (long.distance * long.share).groupby([long.source, long.method], sort=False).sum()
    here = long[long.source == "here"].pivot(index="distance", columns="method", values="trees")
    table = here.reindex(columns=list(stand_ins)).fillna(0).astype(int).astype(object)
    for source, label in [("here", "Mean"), ("slides", "Mean in the slides")]:
        table.loc[label] = [
            number(means[source, name], 1) if (source, name) in means else "" for name in stand_ins
        ]
    chart = (
        alt.Chart(long[long.trees > 0], width=250)
        .mark_circle(opacity=0.8)
        .encode(
            alt.X("distance:Q", title="Splits that differ from a sampled tree"),
            alt.Y("method:N", sort=None, title=None),
            alt.Size("share:Q", title="Share of the sample"),
            alt.Column("source:N", sort=["slides", "here"], title=None),
        )
    )
    return Finding(
        "Distances to trees sampled by MCMC",
        "on 21 receptor kinase genes, GNJ is much nearer to the sample than NJ, fastDNAml and TrExML are.",
        f"those genes are not at hand, so this is the opsin gene of {gene.n_taxa} wasps, under JC, with "
        f"{len(posterior.trees):,} sampled trees (the runs' split frequencies differ by {posterior.split_spread:.3f}). "
        "Our stepwise search stands in for the three programs that work that way. Nothing stands in for TrExML.",
        table.rename_axis(index="Distance", columns=None).reset_index(),
        chart,
    )


def subtree_size(replicates: int = 50) -> Finding:
    methods: Methods = {**{f"m = {m}": {"method": "gnj", "m": m} for m in (2, 3, 4)}, "ml": {"method": "ml"}}
    rng, rows = np.random.default_rng(1), []
    for mean_length in (0.03, 0.1, 0.3):
        errors = []
        for seed in range(replicates):
            truth = core.random_tree([f"t{i}" for i in range(12)], rng, mean_length=mean_length)
            data = pw.simulate(truth, "JC", n_sites=300, seed=seed)
            fits = {label: timed_search(data, "JC", **options)[0] for label, options in methods.items()}
            errors.append({label: fit.tree.rf_distance(truth) / 2 for label, fit in fits.items()})
        table = pd.DataFrame(errors)
        change = mean_and_error(table["m = 4"] - table["m = 2"], 2, "+")
        rows.append({"Mean branch": str(mean_length), **table.mean().to_dict(), "m = 4 less m = 2": change})
    return Finding(
        "Do larger subtrees help?",
        "the larger m is, the closer the tree comes to the true one.",
        f"wrong splits out of 9, for 12 taxa and 300 sites under JC. The mean of {replicates} data sets, ± its "
        "standard error. m = 2 is neighbour joining.",
        pd.DataFrame(rows),
        digits=2,
    )


def em_steps() -> Finding:
    alignment = pw.datasets.load("vertebrates17")
    tree, rows = timed_search(alignment, "GTR", method="nj")[0].tree.with_lengths(0.1), []
    ways: Methods = {
        "Plain EM": {"method": "emgnj", "accelerate": False},
        "Accelerated": {"method": "emgnj"},
        "ml": {},
    }
    for model in ("GTR", "GTR+G4"):
        row = {"Model": model}
        for label, options in ways.items():
            quiet_fit(alignment.select(sites=slice(20)), tree, model, **options)  # Loading is not timed.
            began = time.process_time()
            fit = quiet_fit(alignment, tree, model, **options)
            row[label] = (
                f"{number(fit.log_likelihood, 2)} ({len(fit.trace)} steps, {time.process_time() - began:.2f} s)"
            )
        rows.append(row)
    return Finding(
        "EM on one topology",
        "EM estimates the GTR rates and the lengths.",
        "the NJ topology of vertebrates17, with every branch started at 0.1.",
        pd.DataFrame(rows),
    )


def real(data: Path | None = None) -> Finding:
    methods: Methods = {
        "gnj": {"method": "gnj", "m": 4, "lengths": "ml"},
        "emgnj": {"method": "emgnj", "m": 4},
    }
    cases = [("vertebrates17", "GTR"), ("vertebrates17", "GTR+G4"), ("ds1", "GTR"), ("ds4", "GTR")]
    return Finding(
        "Likelihoods on real alignments",
        "it gives none.",
        "log-likelihoods with m = 4, and CPU seconds. GNJ and NJ have their best lengths.",
        on_real_data(cases, {**methods, **RIVALS}, data),
    )


ALL = [against_mcmc, subtree_size, em_steps, real]
