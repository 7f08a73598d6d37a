"""The phylo-HMM: speed against phyloFit, speed and memory at the paper's size, and accuracy. One thread.

python benchmarks/phylohmm.py [phylofit] [mammals] [paper] [scaling] [approximations]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import programs
from phylowidgets_phylohmm import cpg_effect, read_mod

import phylowidgets as pw

TOPOLOGY = "((human,(mouse,rat)),cow);"
THREE = pw.Tree.from_newick("((human:0.1,mouse:0.35):0.05,cow:0.15);")
FOUR = pw.Tree.from_newick("((human:0.1,(mouse:0.08,rat:0.08):0.29):0.05,cow:0.15);")
# The paper's nine species, with lengths of the order that their non-coding DNA shows.
NINE = pw.Tree.from_newick(
    "((((human:0.006,chimp:0.006):0.02,baboon:0.03):0.08,(mouse:0.08,rat:0.08):0.25):0.02,"
    "((cow:0.11,pig:0.1):0.04,(cat:0.07,dog:0.09):0.05):0.02);"
)
PAPER_SITES = 162_743
TRUTH = pw.model("U2S_mammals")


def timed_fit(
    label: str, alignment: pw.Alignment, tree: pw.Tree | str, model: str, **options: object
) -> float:
    pw.fit(alignment.select(sites=slice(200)), tree, model, **{**options, "iterations": 1})  # Compiles.
    started = time.process_time()
    fit = pw.fit(alignment, tree, model, threads=1, progress=False, **options)
    seconds, effect = time.process_time() - started, cpg_effect(fit)
    print(
        f"{label}: {seconds:.2f} s, {len(fit.trace)} steps, converged {fit.converged}, {fit.likelihood_kind} "
        f"{fit.log_likelihood:.2f}, CpG rate {effect.rate:.2f} ({effect.ratio:.1f} times the others), "
        f"lengths {np.round(fit.tree.lengths[:-1], 3).tolist()}",
        flush=True,
    )
    return seconds


def phylofit() -> None:
    """--EM maximises the likelihood of pairs of sites. It is phyloFit's quickest mode, at a lower precision."""
    for flags in ("--EM --precision LOW", "--EM --precision MED", "--EM", "--markov --precision MED"):
        with tempfile.TemporaryDirectory() as name:
            pw.write_alignment(pw.datasets.load("mammals4"), Path(name, "data.fasta"))
            command = f"phyloFit --quiet --subst-mod U2S {flags} data.fasta --tree {TOPOLOGY}"
            seconds = programs.timed(command.split(), Path(name))[1]["cpu_seconds"]
            held = read_mod(Path(name, "phyloFit.mod"))
        rate = cpg_effect(held).rate
        print(
            f"phyloFit {flags}: {seconds:.1f} s, {held.log_likelihood:.2f}, CpG rate {rate:.2f}", flush=True
        )


def mammals() -> None:
    for name in ("pairs", "markov", "trees"):
        timed_fit(f"mammals4 by {name}", pw.datasets.load("mammals4"), TOPOLOGY, "U2S+F", approximation=name)


def paper() -> None:
    """Target: 3 minutes and 2 GB."""
    alignment = pw.simulate(NINE, TRUTH, n_sites=PAPER_SITES, seed=1)
    timed_fit(f"9 × {PAPER_SITES:,}", alignment, NINE.with_lengths(np.nan), "U2S")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory of this process: {peak / 1e9:.2f} GB")


def scaling() -> None:
    """Target: ten times the sites in at most twelve times the time."""
    small, large = (
        timed_fit(
            f"3 × {n:,}", pw.simulate(THREE, TRUTH, n_sites=n, seed=1), THREE.with_lengths(np.nan), "U2S"
        )
        for n in (20_000, 200_000)
    )
    print(f"ten times the sites: {large / small:.1f} times the time")


def approximations() -> None:
    """Each one's distance from the exact log-likelihood, under the mammal matrix."""
    names = ["exact", "trees", "chains", "mean_field", "loopy", "markov", "pairs"]
    settings = [*({"approximation": name} for name in names), {"join_cpg": False}]
    settings += [{"approximation": "exact", "gap_context": 12}]
    for data, tree in (("mammals3", THREE), ("mammals4", FOUR)):
        alignment, values = pw.datasets.load(data), []
        for options in settings:
            pw.log_likelihood(alignment.select(sites=slice(20)), tree, TRUTH, **options)  # Compiles.
            started = time.process_time()
            values.append(pw.log_likelihood(alignment, tree, TRUTH, threads=1, **options))
            seconds = time.process_time() - started
            print(
                f"{data} {options}: {values[-1]:.4f} ({values[-1] - values[0]:+.4g}), {seconds:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pw.PhyloWarning)
    parts = {part.__name__: part for part in (phylofit, mammals, paper, scaling, approximations)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"Unknown parts {sorted(unknown)}; choose from {list(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
