"""Data for tests: the bundled trees, and seeded random problems."""

from pathlib import Path

import numpy as np
import pytest

import phylowidgets as pw
from phylowidgets import core

DATA = Path(__file__).parent / "data"
SHARED = Path(__file__).parents[2] / "shared"


def bundled(name):
    """A bundled alignment and its reference tree."""
    return pw.datasets.load(name), pw.Tree.from_newick((DATA / f"{name}.nwk").read_text())


def random_model(text, rng):
    """The model with a random value for each free parameter."""
    model = pw.model(text)
    values = {
        p.name: rng.uniform(0.05, 0.5) if p.upper < 1 or p.name == "omega_0" else rng.uniform(0.3, 3)
        for p in model.free_parameters
    }
    return model.with_parameters(**model.normalised(model.parameters | values))


def random_case(text, seed, *, n_taxa=7, n_sites=90, shape="binary"):
    """(alignment, tree, model), with gaps and ambiguity codes. The shape is binary, rooted or bushy."""
    rng = np.random.default_rng(seed)
    model = random_model(text, rng)
    tree = core.random_tree([f"t{i}" for i in range(n_taxa)], rng, mean_length=0.15)
    if shape == "rooted":
        tree = tree.root_on_branch(int(rng.integers(tree.root)))
    if shape == "bushy":
        parents = tree.parents.copy()
        for node in tree.inner_branches()[::2]:
            parents[parents == node] = parents[node]
        tree = pw.Tree.from_parents(tree.names, parents, tree.lengths, rooted=True)
    codes = pw.simulate(tree, model, n_sites=n_sites, seed=seed).codes.copy()
    blurred = rng.random(codes.shape) < 0.1
    codes[blurred] = rng.integers(len(model.alphabet.symbols), size=blurred.sum())
    order = rng.permutation(n_taxa)
    return pw.Alignment(tuple(tree.names[i] for i in order), codes[order], model.alphabet), tree, model


def ladder(n_tips, length=0.1):
    parents = [n_tips, *range(n_tips, 2 * n_tips - 1), *range(n_tips + 1, 2 * n_tips - 1), -1]
    return pw.Tree.from_parents([f"t{i}" for i in range(n_tips)], parents, np.full(len(parents), length))


def outbreak(n_taxa, n_sites, seed, *, changes=1.5):
    """(alignment, tree): near-identical genomes with stretches of N, and some `changes` on each branch."""
    rng = np.random.default_rng(seed)
    tree = core.random_tree([f"g{i}" for i in range(n_taxa)], rng, mean_length=changes / n_sites)
    data = pw.simulate(tree, "HKY{4}+F{0.3,0.2,0.2,0.3}+G4{0.5}", n_sites=n_sites, seed=seed)
    codes = data.codes.copy()
    for row in codes[::3]:
        row[(first := rng.integers(n_sites)) : first + n_sites // 30] = data.alphabet.missing_code
    return pw.Alignment(data.names, codes, data.alphabet), tree


def long(*cases):
    """Those cases of a test that only `python run.py test -m long` runs."""
    return [pytest.param(case, marks=pytest.mark.long) for case in cases]
