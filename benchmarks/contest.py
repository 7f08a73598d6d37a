"""What the benchmarks of the published methods share: timing, real alignments, and Markdown tables."""

import argparse
import os
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle BLAS threads would count as CPU time.

import pandas as pd

import phylowidgets as pw

RIVALS = {"NJ": {"method": "nj", "lengths": "ml"}, "ml": {"method": "ml"}}


def argument_parser(description: str, parts: list[str], replicates: int) -> argparse.ArgumentParser:
    warnings.simplefilter("ignore", pw.PhyloWarning)
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument(
        "--replicates", type=int, default=replicates, help="data sets for each simulated case"
    )
    parser.add_argument(
        "--data", type=Path, help="a folder with ds1.fasta and ds4.fasta, else they are left out"
    )
    return parser


def timed_search(alignment: pw.Alignment, model: str, seed: int = 1, **options) -> tuple[pw.Fit, float]:
    """A fit on one thread, and its CPU seconds."""
    began = time.process_time()
    fit = pw.infer(alignment, model, seed=seed, threads=1, progress=False, **options)
    return fit, time.process_time() - began


def on_real_data(cases: list[tuple[str, str]], methods: dict[str, dict], folder: Path | None) -> None:
    """Print each method's log-likelihood and CPU seconds for each (alignment, model)."""
    for options in methods.values():  # Compiling is not timed.
        timed_search(pw.datasets.load("primates9"), "HKY", **options)
    timed_search(pw.datasets.load("lysozyme6"), "JTT")
    rows = []
    for name, model in cases:
        if name.startswith("ds") and folder is None:
            continue
        alignment = (
            pw.read_alignment(folder / f"{name}.fasta") if name.startswith("ds") else pw.datasets.load(name)
        )
        row = {"Data": f"{name}, {model}"}
        for label, options in methods.items():
            fit, seconds = timed_search(alignment, model, **options)
            row[label] = f"{fit.log_likelihood:,.2f} ({seconds:.1f} s)".replace("-", "−")
        rows.append(row)
    show("Log-likelihood (CPU seconds)", pd.DataFrame(rows))


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    def cell(value: object) -> str:
        return f"{value:.{digits}f}".replace("-", "−") if isinstance(value, float) else str(value)

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n{title}\n", *("| " + " | ".join(map(cell, row)) + " |" for row in rows), sep="\n", flush=True)
