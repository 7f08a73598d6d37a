"""Sequences drawn from the phylo-HMM, or from the process that it approximates."""

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import factors_of
from .process import context_rates

_BURN_IN = 4.0  # Substitutions per site, by which the root has forgotten its start.
_AT_ONCE = 1_000_000  # Random events.


def simulate(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    """(tips, sites) bases: the root's chain, then each node's given its parent's."""
    linked, first = _cumulative(tree, model)
    bases = np.zeros((tree.n_nodes, n_sites), dtype=np.uint8)
    bases[-1] = _root_chain(tree, model, n_sites, rng)
    for node in reversed(range(tree.root)):
        _draw(linked[node], first[node], bases[tree.parents[node]], rng.random(n_sites), bases[node])
    return bases[: tree.n_tips]


def evolve(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    """(tips, sites) bases, from the true process."""
    thresholds = context_rates(model).cumsum(axis=3)
    fastest = thresholds.max()

    def changed(bases: Ints, length: float) -> Ints:
        # Uniformization: events come at the fastest rate, and those that a slower site does not need do nothing.
        bases, remaining = bases.copy(), int(rng.poisson(fastest * length * n_sites))
        while size := min(remaining, _AT_ONCE):
            _change(bases, thresholds, rng.integers(n_sites, size=size), fastest * rng.random(size))
            remaining -= size
        return bases

    at_equilibrium = np.allclose(model.frequencies, core.stationary_distribution(model.rate_matrix))
    sequences = np.zeros((tree.n_nodes, n_sites), dtype=np.uint8)
    sequences[-1] = changed(_root_chain(tree, model, n_sites, rng), _BURN_IN * at_equilibrium)
    for node in reversed(range(tree.root)):
        sequences[node] = changed(sequences[tree.parents[node]], tree.lengths[node])
    return sequences[: tree.n_tips]


def _root_chain(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    """(sites,) bases, each drawn given the one before."""
    linked, first = _cumulative(tree, model)
    above, root = np.zeros((2, n_sites), dtype=np.uint8)
    _draw(linked[-1], first[-1], above, rng.random(n_sites), root)
    return np.asarray(root)


def _cumulative(tree: pw.Tree, model: pw.Model) -> list[Floats]:
    if model.invariant or model.heterogeneity:
        raise pw.PhyloError(
            f"A phylo-HMM has one rate for all sites, so {model.name} cannot be simulated. Leave out +I, +G and +R."
        )
    return [table.cumsum(axis=-1) for table in factors_of(tree, model).probabilities]


@core.kernel
def _draw(linked: Floats, first: Floats, parent: Ints, uniforms: Floats, child: Ints) -> None:
    for j in range(len(child)):
        cumulative = linked[parent[j - 1], parent[j], child[j - 1]] if j else first[parent[0]]
        base = 0
        while base < 3 and cumulative[base] <= uniforms[j]:
            base += 1
        child[j] = base


@core.kernel
def _change(bases: Ints, thresholds: Floats, sites: Ints, draws: Floats) -> None:
    for event, site in enumerate(sites):
        own = thresholds[bases[site - 1], bases[site], bases[(site + 1) % len(bases)]]
        for new in range(4):
            if draws[event] < own[new]:
                bases[site] = new
                break
