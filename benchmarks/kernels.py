"""The engine's pruning beside a plain C version with AVX2: nanoseconds for one pattern at one node.

    python benchmarks/kernels.py

Both prune the same tree of 64 taxa, with four classes of rates, and must give the same log-likelihood. C is handed
its transition matrices, while the engine's time includes making them. It needs gcc. To hold the engine to AVX2 on a
machine with wider vectors, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.kernels import layout

MODELS = ["HKY{4}+FQ+G4{2}", "LG+G4{2}", "M0{2,0.5}+FQ+G4{2}"]
N_TAXA, N_SITES = 64, 1024


def quickest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(30):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_c(data: pw.Alignment, tree: pw.Tree, model: pw.Model) -> tuple[float, float]:
    """The log-likelihood and the seconds."""
    process, k, n = model.numbers.process, data.alphabet.n_states, len(data.patterns)
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("pruning.c"), f"{folder}/pruning{k}.so"
        flags = ["-O3", "-mavx2", "-mfma", "-shared", "-fPIC", f"-DSTATES={k}"]
        subprocess.run(["gcc", *flags, source, "-o", library], check=True)
        prune = ctypes.CDLL(library).prune
    width, rescalings = -(-k // 4) * 4, np.zeros(n, np.int32)
    matrices = process.transitions(np.outer(tree.lengths, process.rates)).swapaxes(-1, -2)
    arrays = [
        np.array(tree.children[N_TAXA:], np.int32),
        data.patterns.codes[[data.row(name) for name in tree.names]],
        layout.copied(layout.padded(matrices, width).reshape(-1, 8)),
        partials := layout.vectors((N_TAXA - 1) * n * 4 * width // 8, float),
        rescalings,
    ]
    work = partial(prune, N_TAXA, n, *(ctypes.c_void_p(array.ctypes.data) for array in arrays))
    work()
    at_root = partials.reshape(N_TAXA - 1, n, 4, width)[-1, ..., :k] @ process.frequencies @ process.weights
    return data.patterns.weights @ (np.log(at_root) - 256 * np.log(2) * rescalings), quickest(work)


def in_the_engine(data: pw.Alignment, tree: pw.Tree, model: pw.Model, precision: str) -> tuple[float, float]:
    engine = core.Engine(data, tree, model, precision=precision)
    return engine.log_likelihood(), quickest(lambda: (engine._store.team.forget(), engine.log_likelihood()))


def main() -> None:
    tree = core.random_tree([f"t{i}" for i in range(N_TAXA)], np.random.default_rng(1)).root_on_branch(0)
    print("| States | C, double | Ours, double | Ours, single |\n|--:|--:|--:|--:|")
    for model in map(pw.model, MODELS):
        data = pw.simulate(tree, model, n_sites=N_SITES, seed=1)
        results = [
            in_c(data, tree, model),
            *(in_the_engine(data, tree, model, p) for p in ("double", "single")),
        ]
        values, seconds = np.transpose(results)
        np.testing.assert_allclose(values, values[0], rtol=1e-6)
        times = 1e9 * seconds / (N_TAXA - 1) / len(data.patterns)
        print(f"| {data.alphabet.n_states} | {' | '.join(f'{each:.3g}' for each in times)} |")


if __name__ == "__main__":
    main()
