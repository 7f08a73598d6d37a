"""Whether fits with free rates reach their maximum: against the model with a class fewer, and against random starts.

python benchmarks/free_rates.py FOLDER [NAME ...]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from programs import find_alignment

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.likelihood.fitting import _climb

# Each is cut to this many taxa and sites, so that 100 fits of it take about a minute.
TAXA, SITES, PROTEIN_SITES = 54, 1500, 150
REAL = ["primates9", "vertebrates17", "turtles12", "ds1", "ds4", "rdna101", "maples354", "protein37"]
SIMULATED = {"gamma": "HKY{4}+G8{0.4}", "fast_class": "HKY{4}+R4{0.5,0.1,0.35,0.8,0.14,3,0.01,25}"}
RANDOM_STARTS = 20


def alignment_of(name, folder):
    rng = np.random.default_rng(1)
    if name in SIMULATED:
        tree = core.random_tree([f"t{i}" for i in range(30)], rng, mean_length=0.05)
        return pw.simulate(tree, SIMULATED[name], seed=1)
    data = pw.read_alignment(find_alignment(name, folder))
    return data.select(
        taxa=rng.permutation(data.names)[:TAXA].tolist(),
        sites=slice(SITES if data.alphabet == core.DNA else PROTEIN_SITES),
    )


def best_of_random_starts(data, fit, count, rng):
    best = -np.inf
    for _ in range(RANDOM_STARTS):
        term = fit.model.term("rates")
        values = term.values_of(rng.dirichlet(np.ones(count)), np.exp(rng.normal(0, 1.5, count)))
        start = fit.model.with_parameters(**fit.model.normalised(fit.model.parameters | values))
        *_, last = _climb(data, fit.requested_model, fit.tree, start, 1e-4, lengths=True, threads=1)
        best = max(best, last.log_likelihood)
    return best


def main(folder, *names):
    warnings.simplefilter("ignore", pw.PhyloWarning)
    print("| Data | Least gain over a class fewer | Furthest below the random starts | CPU s for five fits |")
    print("|---|---|---|---|")
    for name in names or [*REAL, *SIMULATED]:
        data, rng = alignment_of(name, folder), np.random.default_rng(2)
        family = "GTR" if data.alphabet == core.DNA else "LG"
        tree = pw.infer(data, f"{family}+G4", effort="fast", seed=1, threads=1).tree
        began = time.process_time()
        fits = [pw.fit(data, tree, family + f"+R{count}" * (count > 1), threads=1) for count in range(1, 7)]
        seconds, gains = time.process_time() - began, np.diff([fit.log_likelihood for fit in fits])
        behind = [
            best_of_random_starts(data, fit, count, rng) - fit.log_likelihood
            for count, fit in enumerate(fits[1:], 2)
        ]
        print(f"| {name} | {gains.min():.4f} | {max(behind):.4f} | {seconds:.1f} |", flush=True)
        print(gains.round(3), np.round(behind, 3), file=sys.stderr)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
