"""The ultrafast bootstrap against IQ-TREE, on one thread.

    python benchmarks/questions.py ALIGNMENT... [--iqtree iqtree2]

An ALIGNMENT is a file of DNA, or the name of a bundled dataset. Times are the CPU seconds of a whole process,
imports included, with the kernels compiled beforehand.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import phylowidgets as pw

OURS = [sys.executable, "-c", "import sys; from phylowidgets.cli import main; sys.exit(main())"]
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def timed(command: list[str], folder: Path) -> tuple[float, str]:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    done = subprocess.run(command, cwd=folder, env=ONE_THREAD, capture_output=True, text=True, check=True)
    return used() - before, done.stdout


def compare(name: str, iqtree: str, seed: str, folder: Path) -> None:
    alignment = pw.read_alignment(name) if Path(name).exists() else pw.datasets.load(name)
    pw.write_alignment(alignment, folder / "data.fasta")
    ours = ["data.fasta", "--threads", "1", "--seed", seed, "-q", "--overwrite", "-o", "ours"]
    theirs = [iqtree, "-s", "data.fasta", "-T", "1", "-seed", seed, "-redo"]

    def row(task: str, our_time: float, their_time: float, result: str) -> None:
        print(f"| {Path(name).stem} | {task} | {our_time:.1f} | {their_time:.1f} | {result} |", flush=True)

    our_time, newick = timed([*OURS, "infer", *ours, "-m", "GTR+G4", "--bootstrap", "1000"], folder)
    their_time, _ = timed([*theirs, "-m", "GTR+G4", "-B", "1000", "--prefix", "uf"], folder)
    mine = pw.Tree.from_newick(newick).support["bootstrap"]
    other = pw.read_tree(folder / "uf.treefile").support["bootstrap"]
    gaps = 100 * np.array([mine[split] - other[split] for split in mine.keys() & other.keys()])
    result = (
        f"{len(gaps)} of {len(mine)} branches shared; supports differ by {gaps.mean():+.1f} points on average, "
        f"{np.abs(gaps).max():.0f} at most"
    )
    row("Search and 1,000 ultrafast replicates", our_time, their_time, result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("alignments", nargs="+", metavar="ALIGNMENT")
    parser.add_argument("--iqtree", default="iqtree2")
    parser.add_argument("--seed", default="1")
    arguments = parser.parse_args()
    warm = pw.infer(pw.datasets.load("primates9"), threads=1, progress=False)
    pw.bootstrap(warm, replicates=10, threads=1, progress=False)
    print("| Data | Task | phylowidgets, s | IQ-TREE, s | Results |\n|---|---|---|---|---|")
    for name in arguments.alignments:
        with tempfile.TemporaryDirectory() as folder:
            compare(name, arguments.iqtree, arguments.seed, Path(folder))


if __name__ == "__main__":
    main()
