"""Sequences drawn from the phylo-HMM."""

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import factors_of


def simulate(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    """(tips, sites) bases: the root's chain, then each node's given its parent's."""
    if model.invariant or model.heterogeneity:
        raise pw.PhyloError(
            f"A phylo-HMM has one rate for all sites, so {model.name} cannot be simulated. Leave out +I, +G and +R."
        )
    linked, first = (table.cumsum(axis=-1) for table in factors_of(tree, model).probabilities)
    bases = np.zeros((tree.n_nodes + 1, n_sites), dtype=np.uint8)  # The root's parent, −1, is the last row.
    for node in reversed(range(tree.n_nodes)):
        _draw(linked[node], first[node], bases[tree.parents[node]], rng.random(n_sites), bases[node])
    return bases[: tree.n_tips]


@core.kernel
def _draw(linked: Floats, first: Floats, parent: Ints, uniforms: Floats, child: Ints) -> None:
    for j in range(len(child)):
        cumulative = linked[parent[j - 1], parent[j], child[j - 1]] if j else first[parent[0]]
        base = 0
        while base < 3 and cumulative[base] <= uniforms[j]:
            base += 1
        child[j] = base
