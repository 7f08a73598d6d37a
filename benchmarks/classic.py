"""The textbook strategies, what branch and bound prunes, and MCMC against MrBayes.

python benchmarks/classic.py [heuristics] [bounds] [prior] [mrbayes]

With no argument all parts run. The last needs the program `mb`. The exit status is 1 if a target is missed.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd

import phylowidgets as pw
from phylowidgets import core

MODEL = "HKY+G4"
MOST_SECONDS = 30  # For a heuristic on vertebrates17.
MOST_DIFFERENCE = 0.05  # Between a split's frequency here and in MrBayes.
HEURISTICS = {
    **{
        f"hill_climb, {moves}, random start": {"moves": moves, "start_tree": "random"}
        for moves in ("nni", "spr", "tbr")
    },
    **{f"hill_climb, {preset}": {"preset": preset} for preset in ("phyml", "phyml_spr", "raxml")},
    **{
        method: {} for method in ("stepwise", "star", "iqpnni", "genetic", "annealing", "puzzle", "parsimony")
    },
}
MRBAYES_GENERATIONS = {"primates9": 100_000, "vertebrates17": 400_000}
MRBAYES_COMMANDS = """
begin mrbayes;
  set autoclose=yes nowarn=yes seed=1 swapseed=1;
  lset nst=2 rates=gamma ngammacat=4;
  prset brlenspr=unconstrained:exp(10) shapepr=exp(1) tratiopr=beta(1,1) statefreqpr=dirichlet(1,1,1,1);
  mcmc ngen={generations} nruns=2 nchains=2 samplefreq=50 printfreq=100000;
end;
"""


def timed(alignment, model, **options):
    started = time.process_time()
    fit = pw.infer(alignment, model, threads=1, progress=False, **{"seed": 1} | options)
    return fit, time.process_time() - started


def heuristics() -> bool:
    primates, vertebrates = pw.datasets.load("primates9"), pw.datasets.load("vertebrates17")
    best_primates, best = (timed(alignment, MODEL)[0] for alignment in (primates, vertebrates))
    print(f"ml: primates9 {best_primates.log_likelihood:.3f}, vertebrates17 {best.log_likelihood:.3f}")
    print(
        "method | seeds of 5 that find the ML tree of primates9 | vertebrates17: behind, RF distance, CPU s"
    )
    met = True
    for label, options in HEURISTICS.items():
        options = {"method": label.split(",")[0], **options}
        fits = [timed(primates, MODEL, seed=seed, **options)[0] for seed in range(1, 6)]
        found = sum(fit.tree.rf_distance(best_primates.tree) == 0 for fit in fits)
        fit, seconds = timed(vertebrates, MODEL, **options)
        behind, distance = max(best.log_likelihood - fit.log_likelihood, 0), fit.tree.rf_distance(best.tree)
        print(f"{label} | {found} | {behind:.2f} | {distance} | {seconds:.1f}", flush=True)
        met &= seconds < MOST_SECONDS and (found == 5 or label == "parsimony")
    return met


def bounds() -> bool:
    print("data | criterion | trees | scored, partial ones included | whole trees pruned | CPU s")
    primates, vertebrates = pw.datasets.load("primates9"), pw.datasets.load("vertebrates17")
    cases = {
        "primates9, first 8": (primates.select(taxa=primates.names[:8]), ("likelihood", "parsimony")),
        "primates9": (primates, ("parsimony",)),
        "vertebrates17, first 8": (
            vertebrates.select(taxa=vertebrates.names[:8]),
            ("likelihood", "parsimony"),
        ),
        "vertebrates17, first 10": (vertebrates.select(taxa=vertebrates.names[:10]), ("parsimony",)),
    }
    met = True
    for label, (alignment, criteria) in cases.items():
        for criterion in criteria:
            fit, seconds = timed(alignment, MODEL, method="branch_and_bound", criterion=criterion)
            counts = "{n_trees:,} | {n_scored:,} | {pruned:.1%}".format(**fit.details)
            print(f"{label} | {criterion} | {counts} | {seconds:.1f}", flush=True)
            if label == "primates9, first 8":
                every, seconds = timed(alignment, MODEL, method="exhaustive", criterion=criterion)
                same = every.tree.rf_distance(fit.tree) == 0
                print(
                    f"    exhaustive: {seconds:.1f} s, {'the same' if same else 'ANOTHER'} tree", flush=True
                )
                met &= same
    return met


def prior() -> bool:
    from scipy.stats import chisquare

    blank = pw.Alignment.from_sequences(dict.fromkeys("abcdef", "-"), alphabet="dna")
    options = {"generations": 10_000, "stop_early": False, "chains": 1, "sample_every": 5, "burn_in": 0.02}
    posterior = timed(blank, "JC", method="mcmc", **options)[0].details["posterior"]
    counts = Counter(frozenset(tree.splits()) for tree in posterior.trees)
    p_value, length = chisquare(list(counts.values())).pvalue, posterior.kept("tree_length").mean() / 9
    print(f"No data, 6 taxa, {len(posterior.trees):,} samples: {len(counts)} of 105 topologies, ", end="")
    print(f"p = {p_value:.2f} for uniformity, mean branch length {length:.4f} (prior 0.1)")
    return len(counts) == 105 and p_value > 0.001 and abs(length - 0.1) < 0.005


def run_mrbayes(alignment, generations):
    """Split frequencies and mean parameters after a burn-in of a quarter, and CPU seconds."""
    rows = "".join(
        f"t{row} {alignment.sequence(name).replace('X', '?')}\n" for row, name in enumerate(alignment.names)
    )
    data = (
        f"#NEXUS\nbegin data;\ndimensions ntax={alignment.n_taxa} nchar={alignment.n_sites};\n"
        f"format datatype=dna gap=- missing=?;\nmatrix\n{rows};\nend;\n"
    )
    started = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "data.nex").write_text(
            data + MRBAYES_COMMANDS.format(generations=generations)
        )
        subprocess.run(
            ["mb", path.name], cwd=folder, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
        )
        runs = [pw.read_trees(f"{path}.run{run}.t") for run in (1, 2)]
        tables = [pd.read_csv(f"{path}.run{run}.p", sep="\t", skiprows=1) for run in (1, 2)]
    burn_in = len(runs[0]) // 4
    numbered = [f"t{row}" for row in range(alignment.n_taxa)]
    frequencies = core.SplitCounts(numbered, [tree for trees in runs for tree in trees[burn_in:]]).frequencies
    means = pd.concat([table[burn_in:] for table in tables]).mean()
    return frequencies, means, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - started


def mrbayes() -> bool:
    met = True
    for name, generations in MRBAYES_GENERATIONS.items():
        alignment = pw.datasets.load(name)
        theirs, means, their_seconds = run_mrbayes(alignment, generations)
        fit, seconds = timed(alignment, "HKY+FO+G4", method="mcmc")
        posterior = fit.details["posterior"]
        ours = core.SplitCounts(alignment.names, posterior.trees).frequencies
        difference = max(abs(ours.get(mask, 0) - theirs.get(mask, 0)) for mask in ours | theirs)
        print(
            f"{name}: {posterior!r} after {len(posterior.run_trees[0]) - 1:,} generations and {seconds:.0f} s"
        )
        print(
            f"    MrBayes: {generations:,} generations, {their_seconds:.0f} s; largest difference {difference:.3f}"
        )
        for mask in (mask for mask in theirs if 0.02 < theirs[mask] < 0.995):
            taxa = " ".join(taxon for row, taxon in enumerate(alignment.names) if mask >> row & 1)
            print(f"    {ours.get(mask, 0):.3f} here, {theirs[mask]:.3f} there: {taxa}")
        for value, column in (
            ("tree_length", "TL"),
            ("kappa", "kappa"),
            ("alpha", "alpha"),
            ("pi_A", "pi(A)"),
        ):
            print(
                f"    {value}: {posterior.kept(value).mean():.4f} here, {means[column]:.4f} there", flush=True
            )
        met &= difference <= MOST_DIFFERENCE
    return met


if __name__ == "__main__":
    parts = {part.__name__: part for part in (heuristics, bounds, prior, mrbayes)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", pw.PhyloWarning)
    for warm_up in (
        {"method": "branch_and_bound", "criterion": kind} for kind in ("likelihood", "parsimony")
    ):
        timed(pw.datasets.load("primates5"), MODEL, **warm_up)
    missed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    sys.exit(f"Missed a target in: {', '.join(missed)}" if missed else 0)
