"""GNJ and EMGNJ against NJ and ml: in simulation, on real alignments, and as in the table of Yoshida (2006).

python benchmarks/emgnj.py [--only simulation em real posterior] [--replicates 100] [--data FOLDER]
"""

import time
from collections import Counter

import contest
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

METHODS = {
    "gnj": {"method": "gnj", "m": 4, "lengths": "ml"},
    "emgnj": {"method": "emgnj", "m": 4},
    **contest.RIVALS,
}


def simulation(replicates: int) -> None:
    """Random trees of 12 taxa with exponential branch lengths, and 300 sites under JC."""
    methods = {f"m = {m}": {"method": "gnj", "m": m} for m in (2, 3, 4)} | {"ml": {"method": "ml"}}
    rng, rows = np.random.default_rng(1), []
    for mean_length in (0.03, 0.1, 0.3):
        errors = []
        for seed in range(replicates):
            truth = core.random_tree([f"t{i}" for i in range(12)], rng, mean_length=mean_length)
            alignment = pw.simulate(truth, "JC", n_sites=300, seed=seed)
            fits = {
                label: contest.timed_search(alignment, "JC", **options)[0]
                for label, options in methods.items()
            }
            errors.append({label: fit.tree.rf_distance(truth) / 2 for label, fit in fits.items()})
        table = pd.DataFrame(errors)
        change = table["m = 4"] - table["m = 2"]
        summary = f"{change.mean():+.2f} ± {change.sem():.2f}".replace("-", "−")
        rows.append({"Mean branch": str(mean_length), **table.mean(), "m = 4 less m = 2": summary})
    contest.show(
        f"Wrong splits out of 9, mean of {replicates} data sets (± standard error)", pd.DataFrame(rows), 2
    )


def em_iterations() -> None:
    alignment = pw.datasets.load("vertebrates17")
    tree, rows = pw.infer(alignment, "GTR", method="nj").tree.with_lengths(0.1), []
    ways = {
        "Plain EM": {"method": "emgnj", "accelerate": False},
        "Accelerated": {"method": "emgnj"},
        "ml": {},
    }
    for model in ("GTR", "GTR+G4"):
        row = {"Model": model}
        for label, options in ways.items():
            began = time.process_time()
            fit = pw.fit(alignment, tree, model, threads=1, progress=False, **options)
            row[label] = (
                f"{fit.log_likelihood:,.2f} ({len(fit.trace)} steps, {time.process_time() - began:.2f} s)".replace(
                    "-", "−"
                )
            )
        rows.append(row)
    contest.show("One topology of vertebrates17", pd.DataFrame(rows))


def distances_to_posterior() -> None:
    """The slides' table, on vertebrates17 in place of their 21 receptor kinase sequences."""
    alignment = pw.datasets.load("vertebrates17")
    sampled = pw.infer(alignment, "GTR", method="mcmc", seed=1, threads=1, progress=False, generations=2000)
    trees, columns = sampled.details["posterior"].trees, {}
    for label, options in METHODS.items():
        tree = contest.timed_search(alignment, "GTR", **options)[0].tree
        columns[label] = Counter(tree.rf_distance(sample) for sample in trees)
    table = pd.DataFrame(columns).fillna(0).astype(int).sort_index().rename_axis("Distance").reset_index()
    contest.show(f"Robinson–Foulds distances to {len(trees):,} trees sampled by MCMC", table)


if __name__ == "__main__":
    arguments = contest.argument_parser(__doc__, ["real", "em", "simulation", "posterior"], 100).parse_args()
    if "real" in arguments.only:
        real = [("vertebrates17", "GTR"), ("vertebrates17", "GTR+G4"), ("ds1", "GTR"), ("ds4", "GTR")]
        contest.on_real_data(real, METHODS, arguments.data)
    if "em" in arguments.only:
        em_iterations()
    if "simulation" in arguments.only:
        simulation(arguments.replicates)
    if "posterior" in arguments.only:
        distances_to_posterior()
