"""Threads, growth with size, a very large search, and the waits that a newcomer feels.

    python benchmarks/scaling.py [--data FOLDER] [threads] [growth] [large] [genomes] [stops] [waits]

These are times on the clock, so the machine should be otherwise idle.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import programs

import phylowidgets as pw
from phylowidgets import core

MODEL = "GTR{2,6,1.5,0.5,9}+F{0.3,0.25,0.15,0.3}+G4{0.5}"


def simulated(n_taxa: int, n_sites: int, mean_length: float) -> tuple[pw.Alignment, pw.Tree]:
    tree = core.random_tree(
        [f"t{i}" for i in range(n_taxa)], np.random.default_rng(1), mean_length=mean_length
    )
    return pw.simulate(tree, MODEL, n_sites=n_sites, seed=1), tree


def threads(folder: Path | None) -> None:
    """Two searches side by side, which share nothing, show the most that the machine's second core can give."""
    for name, seeds in [
        ("mammals128", [1, 2, 3] * 3),
        ("grasses59", [1, 2, 3] * 3),
        ("vertebrates17", range(1, 10)),
    ]:
        search, rows, same = partial(programs.ours, programs.find_alignment(name, folder), "GTR+G4"), [], True
        for seed in seeds:
            one, two = search(seed=seed), search(seed=seed, threads=2)
            with ThreadPoolExecutor(2) as pool:
                apart = [pool.submit(search, seed=seed) for _ in range(2)]
            rows.append([run["wall_seconds"] for run in (one, two, *(each.result() for each in apart))])
            same &= one["tree"] == two["tree"]
        one, two, *apart = np.transpose(rows)
        gains = one / two
        print(
            f"{name}: {median(one):.3g} s on one thread, {median(two):.3g} s on two, {median(gains):.2f} times as fast "
            f"({min(gains):.2f} to {max(gains):.2f}); two processes {median(2 * one / np.mean(apart, axis=0)):.2f}; "
            f"same trees: {same}"
        )


def growth(folder: Path | None) -> None:
    for n_taxa, n_sites in [(100, 2000), (1000, 2000), (100, 20000)]:
        alignment, tree = simulated(n_taxa, n_sites, 0.2)
        times = []
        for _ in range(11):
            began = time.process_time()
            pw.log_likelihood(alignment, tree, MODEL, threads=1)
            times.append(time.process_time() - began)
        print(
            f"{n_taxa} taxa × {n_sites} sites ({len(alignment.patterns)} patterns): {1000 * median(times):.1f} ms"
        )


def large(folder: Path | None) -> None:
    alignment, truth = simulated(5000, 1000, 0.02)
    with tempfile.TemporaryDirectory() as name:
        pw.write_alignment(alignment, path := Path(name) / "large.fasta")
        run = programs.ours(path, "GTR+G4", effort="fast", seed=1)
    gain = run["own_log_likelihood"] - pw.fit(alignment, truth, "GTR+G4", threads=1).log_likelihood
    found = 1 - truth.rf_distance(pw.Tree.from_newick(run["tree"])) / (2 * (5000 - 3))
    print(
        f"5,000 × 1,000: {run['wall_seconds']:.0f} s ({run['cpu_seconds']:.0f} of CPU), "
        f"{run['peak_mb'] + run['loaded_mb']:.0f} MB in all, {gain:+.1f} against the true topology, "
        f"{found:.1%} of its splits, at most {run['longest_silence']:.1f} s between steps"
    )


def genomes(folder: Path | None) -> None:
    for name in ("outbreak1000", "outbreak10000"):
        path = programs.find_alignment(name, folder)
        runs = [programs.ours(path, "GTR+G4", effort="fast", seed=seed) for seed in (1, 2, 3)]
        value, seconds, peak, loaded = (
            median(run[key] for run in runs)
            for key in ("own_log_likelihood", "cpu_seconds", "peak_mb", "loaded_mb")
        )
        print(f"{name}: lnL {value:.2f}, {seconds:.1f} CPU s, {peak + loaded:.0f} MB in all")


def stops(folder: Path | None) -> None:
    """From asking a fast search to stop to having its result, at moments spread over the whole search."""
    cases = {"5,000 × 1,000": (simulated(5000, 1000, 0.02)[0], "GTR+G4")}
    for name, model in [("outbreak10000", "GTR+G4"), ("mammals128", "GTR+G4"), ("protein140", "LG+G4")]:
        cases[name] = pw.read_alignment(programs.find_alignment(name, folder)), model
    for name, (alignment, model) in cases.items():
        settings = {"effort": "fast", "seed": 1, "threads": 1}
        whole, waited = pw.infer(alignment, model, progress=False, **settings).trace.seconds[-1], []
        for moment in np.append(0, np.geomspace(0.01, 0.9, 8)) * whole:
            run = pw.start(alignment, model, **settings)
            time.sleep(moment)
            began = time.perf_counter()
            run.stop()
            run.result()
            waited.append(time.perf_counter() - began)
        print(f"{name}: a stop takes {median(waited):.2f} s, and at most {max(waited):.2f} s")


def waits(folder: Path | None) -> None:
    def seconds(script: str, **variables: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", script], env={**programs.ONE_THREAD, **variables}, check=True)
        return time.perf_counter() - began

    search = "import phylowidgets as pw; pw.infer(pw.datasets.load('primates9'))"
    with tempfile.TemporaryDirectory() as copy:  # Kernels that lie beside the source would be found there.
        shutil.copytree(
            Path(pw.__file__).parent, Path(copy) / "phylowidgets", ignore=shutil.ignore_patterns("*.kernel")
        )
        search = f"import sys; sys.path.insert(0, {copy!r}); {search}"
        print(f"First search, with compilation: {seconds(search, NUMBA_CACHE_DIR=copy):.1f} s")
        print(f"Import and search: {median(seconds(search, NUMBA_CACHE_DIR=copy) for _ in range(5)):.2f} s")
    print(f"Import: {median(seconds('import phylowidgets') for _ in range(5)):.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (threads, growth, large, genomes, stops, waits)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--data", type=Path, help="the folder with the alignments that are not bundled")
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.data)
