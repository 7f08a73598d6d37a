"""`phylowidgets compile`: fill the cache of kernels by running tiny analyses, those of a first search first."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Literal

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.compilation import on_display
from phylowidgets.runtime.executors import usable_cores

_TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.1,e:0.3):0.2);"
_QUIET: dict[str, Any] = {"seed": 1, "threads": 1, "progress": False}


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser("compile", help="compile the kernels now, so that no analysis has to wait")
    parser.add_argument(
        "--background",
        action="store_true",
        help="say nothing, and give way to other work after the first kernels",
    )
    parser.set_defaults(run=run)


def start_in_background() -> None:
    command = [sys.executable, "-m", "phylowidgets", "compile", "--background"]
    subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def run(arguments: argparse.Namespace) -> int:
    began, tasks = time.perf_counter(), [*_FIRST, *_LATER]
    gives_way = [arguments.background and task in _LATER for task in tasks]
    with ProcessPoolExecutor(min(usable_cores(), 4), get_context("spawn")) as pool:
        for done, _ in enumerate(pool.map(_carry_out, tasks, gives_way), start=1):
            if not arguments.background:
                print(
                    f"{done} of {len(tasks)} groups of kernels, {time.perf_counter() - began:.0f} s",
                    file=sys.stderr,
                )
    if not arguments.background:
        print(f"The kernels are ready, {_where()}.")
    return 0


def _where() -> str:
    if os.environ.get("NUMBA_CACHE_DIR"):
        return "for whoever has the same NUMBA_CACHE_DIR"
    if os.access(Path(core.__file__).parent / "kernels" / "__pycache__", os.W_OK):
        return "for everyone who uses this installation on this kind of processor"
    return "but only for you, as you cannot write to the installation"


def _carry_out(task: Callable[[], object], gives_way: bool) -> None:
    if gives_way and hasattr(os, "nice"):
        os.nice(19)
    with core.silenced(), on_display():
        task()


def _data(model: str) -> pw.Alignment:
    return pw.simulate(_TREE, model, n_sites=60, seed=1)


def _engine(model: str, precision: Literal["single", "double"]) -> core.Engine:
    return core.Engine(_data(model), pw.as_tree(_TREE), pw.model(model), precision=precision)


def _lengths(model: str, precision: Literal["single", "double"] = "single") -> None:
    engine = _engine(model, precision)
    engine.optimise_lengths()
    engine.score_interchanges()
    pw.fit(engine.alignment, _TREE, model, **_QUIET)


def _moves(model: str, precision: Literal["single", "double"] = "single") -> None:
    engine = _engine(model, precision)
    list(engine.regraft_subtrees(until=[engine.topology.copy()]))
    core.parsimony_lengths(engine.alignment, core.parsimony_tree(engine.alignment, np.random.default_rng(1)))
    core.neighbour_joining(
        core.ml_distances(engine.alignment, pw.model(model)), engine.alignment.names, bionj=True
    )


def _whole_engine(model: str, precision: Literal["single", "double"]) -> None:
    _lengths(model, precision)
    _moves(model, precision)


def _analyses(model: str) -> None:
    fit = pw.infer(_data(model), model, **_QUIET)
    pw.bootstrap(fit, replicates=10, **_QUIET)
    pw.likelihood_mapping(fit, **_QUIET)
    pw.ancestral_states(fit)


def _methods() -> None:
    for method in ("parsimony", "vml", "semphy", "emgnj"):
        pw.infer(_data("JC"), "JC", method=method, **_QUIET)
    data = _data("U2S_mammals")
    for approximation in ("trees", "exact", "chains", "loopy", "pairs"):
        pw.fit(data, _TREE, "U2S", approximation=approximation, iterations=1, **_QUIET)


def _special_data() -> None:
    """Near-identical genomes, codons, frequencies by site, and sequences that evolve by their neighbours."""
    tree = core.random_tree([f"t{i}" for i in range(800)], np.random.default_rng(1))
    one_change_each = np.eye(tree.n_tips, dtype=np.uint8)
    pw.fit(pw.Alignment(tree.names, one_change_each, core.DNA), tree.with_lengths(1e-3), "JC", **_QUIET)
    core.parsimony_lengths(_data("M0"), pw.as_tree(_TREE))
    pw.fit(_data("LG"), _TREE, "LG+C10+PMSF", **_QUIET)
    pw.simulate(_TREE, "R2", n_sites=60, seed=1)


# Two halves of what a first search of DNA needs, which take about equally long.
_FIRST = [partial(_lengths, "JC"), partial(_moves, "JC")]
# The engine is compiled for 4 states, for 20, and for any other number.
_LATER: list[Callable[[], object]] = [
    partial(_whole_engine, "JC", "double"),
    partial(_analyses, "JC"),
    *(
        partial(_whole_engine, model, precision)
        for precision in ("single", "double")
        for model in ("LG", "MK8")
    ),
    partial(_analyses, "LG"),
    _special_data,
    _methods,
]
