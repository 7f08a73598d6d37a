"""Runs phylowidgets, IQ-TREE and FastTree on one alignment, each in a process of its own and on one thread."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

import phylowidgets as pw
from phylowidgets.core import Topology

ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}


def find_alignment(name: str, folder: Path | None) -> Path:
    for place in (Path(pw.datasets.__file__).parent / "data", folder):
        if place and (place / f"{name}.fasta").is_file():
            return (place / f"{name}.fasta").resolve()
    sys.exit(f"There is no {name}.fasta. Give the folder that holds it with --data.")


def default_model(alignment: Path) -> str:
    return "GTR+G4" if pw.read_alignment(alignment).alphabet.name == "dna" else "LG+G4"


def timed(command: list[object], folder: Path) -> tuple[str, dict]:
    """Standard output, and the process's CPU seconds and peak memory.

    GNU time starts the program, as one started from here would inherit this process's peak.
    """
    for program in ("time", command[0]):
        if not shutil.which(str(program)):
            sys.exit(f"{program} is not installed. On Debian: apt install iqtree fasttree paml time")
    full = ["time", "-f", "%U %S %M", "-o", "usage", *map(str, command)]
    done = subprocess.run(full, cwd=folder, env=ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-2000:]}")
    user, system, kilobytes = map(float, (folder / "usage").read_text().split())
    return done.stdout, {"cpu_seconds": user + system, "peak_mb": kilobytes / 1024}


def steadied(run: Callable[..., dict], *arguments: object, **settings: object) -> dict:
    """A run or, if it is so short that noise matters, the middle one of three."""
    runs = [run(*arguments, **settings)]
    runs += [run(*arguments, **settings) for _ in range(2 * (runs[0]["cpu_seconds"] < 20))]
    return sorted(runs, key=lambda each: each["cpu_seconds"])[len(runs) // 2]


def iqtree(alignment: Path, model: str, *flags: str, tree: str | None = None, seed: int = 1) -> dict:
    """A search, or with `tree` a fit of that topology."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if tree:
            (folder / "given.nwk").write_text(tree)
            flags += ("-te", "given.nwk", "-keep-ident")
        command = ["iqtree2", "-s", alignment, "-m", model, "-nt", 1, "-seed", seed, "-pre", "run", *flags]
        _, usage = timed(command, folder)
        report = (folder / "run.iqtree").read_text()
        log = (folder / "run.log").read_text()
        return {
            **usage,
            "own_log_likelihood": float(re.search(r"Log-likelihood of the tree: (\S+)", report)[1]),
            "bic": float(re.search(r"\(BIC\) score: (\S+)", report)[1]),
            "model": re.search(r"[Mm]odel of substitution: (\S+)|Edge-(?:un)?linked", report)[1],
            "tree": (folder / "run.treefile").read_text().strip(),
            "climb": _iqtree_climb(log),
        }


def _iqtree_climb(log: str) -> list[tuple[float, float]]:
    """The best log-likelihood at each time that the log prints."""
    points, best = [], None
    for line in log.splitlines():
        if found := re.match(
            r"(?:Current best score|BETTER TREE FOUND.*|UPDATE BEST LOG-LIKELIHOOD): (-[\d.]+)", line
        ):
            best = float(found[1])
        if best and (clock := re.match(r"Iteration \d+ / LogL: \S+ / Time: (\d+)h:(\d+)m:(\d+)s", line)):
            hours, minutes, seconds = map(int, clock.groups())
            points.append((3600 * hours + 60 * minutes + seconds, best))
    return points


def fasttree(alignment: Path, model: str) -> dict:
    flags = ["-nt", "-gtr"] if model.startswith("GTR") else ["-lg"]
    with tempfile.TemporaryDirectory() as name:
        tree, usage = timed(["FastTree", "-gamma", "-nosupport", *flags, alignment], Path(name))
    # It leaves identical sequences in a polytomy.
    return {**usage, "tree": Topology(pw.Tree.from_newick(tree)).to_tree().to_newick()}


def ours(
    alignment: Path, model: str, *, tree: str | None = None, threads: int = 1, **settings: object
) -> dict:
    """A search, or with `tree` a fit. Time and memory count from when the compiled kernels have been loaded."""
    request = json.dumps(
        {"alignment": str(alignment), "model": model, "tree": tree, "threads": threads, **settings}
    )
    done = subprocess.run(
        [sys.executable, __file__],
        input=request,
        env=ONE_THREAD,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)


def _measure_here(
    alignment: str,
    model: str,
    tree: str | None,
    parts: str | None = None,
    merge: bool = False,
    select: bool = False,
    replicates: int = 0,
    **settings: object,
) -> dict:
    small = pw.datasets.load("primates5" if model.startswith("GTR") else "lysozyme6")
    first = pw.infer(small, re.sub(r"\+C[1-6]0\+F(?!.*PMSF)", "", model), seed=1)
    if replicates:
        pw.bootstrap(first, threads=1)
    if select or merge:
        pw.select_model(small, candidates=[model], threads=1)
    loaded, cpu, wall = psutil.Process().memory_info().rss / 2**20, time.process_time(), time.perf_counter()
    data = pw.read_alignment(alignment)
    if merge:
        fit = pw.select_model(data, partitions=pw.read_partitions(parts), merge=True, **settings).best
    elif select:
        fit = pw.select_model(data, **settings).best
    else:
        chosen = pw.partitioned(pw.read_partitions(parts), model) if parts else model
        fit = pw.fit(data, tree, chosen, **settings) if tree else pw.infer(data, chosen, **settings)
    result = pw.bootstrap(fit, replicates=replicates, **settings) if replicates else fit
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    times, steps = fit.trace.seconds, fit.trace.steps
    return {
        "cpu_seconds": cpu,
        "wall_seconds": wall,
        "peak_mb": peak - loaded,
        "loaded_mb": loaded,
        "own_log_likelihood": fit.log_likelihood,
        "bic": fit.bic,
        "model": fit.model.name,
        "n_parts": len(fit.model.parts),
        "tree": result.tree.to_newick(),
        "climb": [(seconds, step.objective) for seconds, step in zip(times, steps, strict=True)],
        "longest_silence": max(b - a for a, b in zip(times, [*times[1:], times[-1]], strict=True)),
    }


if __name__ == "__main__":
    print(json.dumps(_measure_here(**json.load(sys.stdin))))
