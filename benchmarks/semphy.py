"""Figures 2 and 3 of Friedman, Ninio, Pe'er and Pupko, and structural EM against NJ and ml on real alignments.

python benchmarks/semphy.py [--only sites taxa real] [--replicates 10] [--data FOLDER]
"""

import contest
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

JTT = pw.model("JTT")
TEST_SITES = 1000
METHODS = {"semphy": {"method": "semphy"}, **contest.RIVALS}
# The paper gives "α = 0.01, β = 0.067" for its gamma-distributed lengths. As a shape and a rate, these would make
# nine branches in ten shorter than 0.001, so they are taken as the variance and the mean.
MEAN_LENGTH, VARIANCE = 0.067, 0.01


def balanced_tree(n_taxa: int, rng: np.random.Generator) -> pw.Tree:
    parents = [n_taxa + node // 2 for node in range(2 * n_taxa - 2)] + [-1]
    tree = pw.Tree.from_parents([f"t{i}" for i in range(n_taxa)], parents).unroot()
    return tree.with_lengths(rng.gamma(MEAN_LENGTH**2 / VARIANCE, VARIANCE / MEAN_LENGTH, tree.n_nodes))


def one_data_set(n_taxa: int, n_sites: int, seed: int) -> list[dict]:
    """For each method: log-likelihood per site, less that of the tree that made the data."""
    truth = balanced_tree(n_taxa, np.random.default_rng([n_taxa, n_sites, seed]))
    training = pw.simulate(truth, JTT, n_sites=n_sites, seed=2 * seed)
    test = pw.simulate(truth, JTT, n_sites=TEST_SITES, seed=2 * seed + 1)
    found = {"true topology": (core.optimise(training, truth, JTT).tree, np.nan)}
    for label, options in METHODS.items():
        fit, seconds = contest.timed_search(training, "JTT", seed, **options)
        found[label] = fit.tree, seconds

    def score(alignment: pw.Alignment, tree: pw.Tree) -> float:
        # A branch fitted as zero makes any test site that changes on it all but impossible.
        floored = tree.with_lengths(tree.lengths.clip(1e-8 if alignment is training else 1e-4))
        ours, baseline = (core.Likelihood(alignment, t).log_likelihood(JTT) for t in (floored, truth))
        return (ours - baseline) / alignment.n_sites

    return [
        {
            "taxa": n_taxa,
            "sites": n_sites,
            "method": label,
            "training": score(training, tree),
            "test": score(test, tree),
            "seconds": seconds,
        }
        for label, (tree, seconds) in found.items()
    ]


def experiment(varied: str, sizes: list[tuple[int, int]], replicates: int) -> None:
    results = pd.DataFrame(
        [row for size in sizes for seed in range(replicates) for row in one_data_set(*size, seed)]
    )
    means = results.groupby([varied, "method"], sort=False)[["training", "test", "seconds"]].mean()
    table = means.apply(
        lambda row: f"{row.training:+.3f} / {row.test:+.3f}".replace("-", "−"), axis=1
    ).unstack()
    table = table[["true topology", *METHODS]]
    for label in ("semphy", "ml"):
        table[f"{label}, s"] = means.seconds.unstack()[label]
    contest.show(f"Training / test, mean of {replicates} data sets", table.reset_index(), digits=1)


if __name__ == "__main__":
    arguments = contest.argument_parser(__doc__, ["real", "sites", "taxa"], 10).parse_args()
    if "real" in arguments.only:
        real = [("protein37", "JTT"), ("vertebrates17", "GTR+G4"), ("ds1", "GTR+G4"), ("ds4", "GTR+G4")]
        variants = {
            "plain": {"method": "semphy", "anneal": False},
            "annealed": {"method": "semphy", "draws": 0},
        }
        contest.on_real_data(real, variants | METHODS, arguments.data)
    for options in METHODS.values():  # Compiling is not timed.
        contest.timed_search(pw.datasets.load("lysozyme6"), "JTT", **options)
    if "sites" in arguments.only:
        experiment("sites", [(48, n_sites) for n_sites in (25, 100, 300, 1000)], arguments.replicates)
    if "taxa" in arguments.only:
        experiment("taxa", [(n_taxa, 100) for n_taxa in (10, 25, 50, 100)], arguments.replicates)
