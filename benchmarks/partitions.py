"""Partitioned searches and the merging of parts beside `iqtree2 -p`, and what many parts cost beside one.

    python benchmarks/partitions.py --data FOLDER [--jobs 2] [--no-peer]

FOLDER holds grasses59 and mammals128, each as NAME.fasta and NAME.partitions.txt.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np
import programs

import phylowidgets as pw

SEEDS = (1, 2, 3)
# The data, IQ-TREE's model and flags, and our settings.
CASES = [
    ("mammals128", ("GTR+F+G4", "-fast"), {"effort": "fast"}),
    ("grasses59", ("GTR+F+G4",), {}),
    ("grasses59", ("TESTMERGEONLY",), {"merge": True}),
    ("turtles12", ("GTR+F+G4",), {}),
]
CUT_INTO_THIRTY = [
    ("mammals128", "fast"),
    ("grasses59", "default"),
    ("rdna101", "default"),
    ("vertebrates17", "default"),
]


def partition_file(name: str, folder: Path, scratch: Path) -> Path:
    """As NEXUS without models, since IQ-TREE takes the "DNA" of a RAxML file to mean GTR."""
    given = folder / f"{name}.partitions.txt"
    parts = pw.read_partitions(given) if given.exists() else pw.datasets.load(name).charsets
    pw.write_partitions(parts, path := scratch / f"{name}.nex")
    return path


def thirty_parts(alignment: Path, scratch: Path) -> Path:
    ends = np.linspace(0, pw.read_alignment(alignment).n_sites, 31).astype(int).tolist()
    parts = {f"part{number}": range(*pair) for number, pair in enumerate(pairwise(ends))}
    pw.write_partitions(parts, path := scratch / f"{alignment.stem}.30.nex")
    return path


def ours(alignment: Path, parts: Path | None, **settings: object) -> dict:
    runs = [
        programs.ours(alignment, "GTR+G4", parts=parts and str(parts), seed=seed, **settings)
        for seed in SEEDS
    ]
    return {key: median(run[key] for run in runs) for key in ("own_log_likelihood", "bic", "cpu_seconds")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--no-peer", action="store_true", help="only the cost of many parts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        rows, costs = [], []
        for name, (model, *flags), settings in [] if options.no_peer else CASES:
            data, parts = (
                programs.find_alignment(name, options.data),
                partition_file(name, options.data, Path(scratch)),
            )
            peer = pool.submit(programs.iqtree, data, model, "-p", parts, *flags)
            rows.append(
                (
                    f"{name}, `-m {' '.join([model, *flags])}`",
                    peer,
                    pool.submit(ours, data, parts, **settings),
                )
            )
        for name, effort in CUT_INTO_THIRTY:
            data = programs.find_alignment(name, options.data)
            both = [
                pool.submit(ours, data, parts, effort=effort)
                for parts in (None, thirty_parts(data, Path(scratch)))
            ]
            costs.append((f"{name}, {effort}", *both))
        print(
            "| Case | IQ-TREE lnL | BIC | s | Our lnL | BIC | s | Share of its time |\n|---"
            + "|--:" * 7
            + "|"
        )
        for label, *futures in rows:
            peer, own = (future.result() for future in futures)
            cells = [
                f"{run['own_log_likelihood']:.2f} | {run['bic']:.1f} | {run['cpu_seconds']:.3g}"
                for run in (peer, own)
            ]
            print(
                f"| {label} | {' | '.join(cells)} | {own['cpu_seconds'] / peer['cpu_seconds']:.2f} |",
                flush=True,
            )
        print("\n| Search | One part, s | Thirty, s | Ratio |\n|---|--:|--:|--:|")
        for label, *futures in costs:
            one, thirty = (future.result()["cpu_seconds"] for future in futures)
            print(f"| {label} | {one:.3g} | {thirty:.3g} | {thirty / one:.1f} |", flush=True)


if __name__ == "__main__":
    main()
