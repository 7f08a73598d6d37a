"""How often a branch with some ultrafast bootstrap support is true.

    python benchmarks/support_calibration.py ALIGNMENT [--data-sets 150] [--model GTR+G4] [--iqtree]

Data sets of the alignment's size are simulated from its best tree under GTR+G4, and analysed under `--model`.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import programs

import phylowidgets as pw

EDGES = [0, 50, 70, 80, 90, 95, 98, 101]
QUIET = {"threads": 1, "progress": False}


def supported_tree(data: pw.Alignment, model: str, seed: int, by_iqtree: bool) -> pw.Tree:
    if not by_iqtree:
        return pw.bootstrap(pw.infer(data, model, seed=seed, **QUIET), seed=seed, **QUIET).tree
    with tempfile.TemporaryDirectory() as folder:
        pw.write_alignment(data, path := Path(folder) / "data.fasta")
        return pw.Tree.from_newick(
            programs.iqtree(path, model, "-B", "1000", "-keep-ident", seed=seed)["tree"]
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("alignment", type=Path)
    parser.add_argument("--data-sets", type=int, default=150)
    parser.add_argument("--model", default="GTR+G4")
    parser.add_argument("--iqtree", action="store_true", help="measure IQ-TREE's supports in place of ours")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pw.PhyloWarning)

    truth = pw.infer(pw.read_alignment(arguments.alignment), "GTR+G4", seed=1, **QUIET)
    true_splits, rows = truth.tree.collapse(length=1e-6).splits(), []
    for seed in range(1, arguments.data_sets + 1):
        data = pw.simulate(truth.tree, truth.model, n_sites=truth.alignment.n_sites, seed=seed)
        (supports,) = supported_tree(data, arguments.model, seed, arguments.iqtree).support.values()
        rows += [(round(100 * value), split in true_splits) for split, value in supports.items()]
    branches = pd.DataFrame(rows, columns=["support", "true"])
    bins = pd.cut(branches.support, EDGES, right=False)
    print(branches.groupby(bins, observed=False).true.agg(branches="size", true="mean").round(3))
    print(f"From 95: {branches[branches.support >= 95].true.mean():.3f}")


if __name__ == "__main__":
    main()
