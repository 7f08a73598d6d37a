"""Sequences drawn from a model on a tree."""

import numpy as np

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..data.mixed_alphabet import MixedAlphabet
from ..errors import PhyloError
from ..memory import require_memory
from ..trees.tree import Tree
from .mixture import Mixture
from .model import Model
from .process import Process

_MOST_DRAWS_PER_SITE = 10_000


def simulate_alignment(tree: Tree, model: Model, n_sites: int, rng: np.random.Generator) -> Alignment:
    """Evolve `n_sites` sites from the root to the tips."""
    if not isinstance(n_sites, int | np.integer) or n_sites < 1:
        raise PhyloError(f"n_sites must be a whole number, 1 or more, not {n_sites!r}.")
    if not tree.has_lengths or tree.lengths.min() < 0:
        raise PhyloError(
            "Simulation needs a length of 0 or more on every branch. Set them with tree.with_lengths."
        )
    k = max(len(part.substitution.states) for part in model.parts.values())
    require_memory(
        float(n_sites) * (tree.n_nodes + 2 * tree.n_tips + 9 * k + 40),
        f"Simulating {n_sites:,} sites of {tree.n_tips:,} taxa",
        "Simulate fewer sites at a time.",
    )
    if model.partition is None:
        draw = model.substitution.simulate or _independent_sites
        return Alignment(tree.names, draw(tree, model, n_sites, rng), model.alphabet)
    partition, alphabet, numbers = model.partition.covering(n_sites), model.alphabet, model.numbers
    codes = np.empty((tree.n_tips, n_sites), dtype=np.uint8)
    for (name, part), rate in zip(model.parts.items(), numbers.rates, strict=True):
        own = tree.for_part(name) if numbers.separate and name in tree.part_lengths else tree
        sites = partition.sites(name)
        drawn = simulate_alignment(own.with_lengths(own.lengths * rate), part, len(sites), rng).codes
        codes[:, sites] = (
            alphabet.codes_of(part.alphabet)[drawn] if isinstance(alphabet, MixedAlphabet) else drawn
        )
    return Alignment(tree.names, codes, alphabet, charsets=dict(partition))


def _independent_sites(tree: Tree, model: Model, n_sites: int, rng: np.random.Generator) -> Ints:
    if not model.independent_sites:
        raise PhyloError(f"{model.name} links neighbouring sites, so its plugin must supply `simulate`.")
    (mixture,) = model.numbers.parts
    if mixture.profiles is not None:
        raise PhyloError(
            f"The frequencies that {model.name} has for each site belong to the observed columns, so nothing can be "
            "simulated from it. Use the mixture that they come from."
        )
    states = _from_mixture(tree, mixture, n_sites, rng)
    draws = 1
    while (
        mixture.variable_only and (states := states[:, (states != states[0]).any(axis=0)]).shape[1] < n_sites
    ):
        if (draws := draws + 1) > _MOST_DRAWS_PER_SITE:
            raise PhyloError(
                f"{model.name} keeps only variable sites, and this tree is too short to give any."
            )
        states = np.hstack([states, _from_mixture(tree, mixture, n_sites, rng)])
    return states[:, :n_sites]


def _from_mixture(tree: Tree, mixture: Mixture, n_sites: int, rng: np.random.Generator) -> Ints:
    processes = mixture.processes
    shares = np.array([process.weights.sum() + process.p_invariant for process in processes])
    chosen = rng.choice(len(shares), n_sites, p=shares) if len(shares) > 1 else np.zeros(n_sites, dtype=int)
    states = np.empty((tree.n_tips, n_sites), dtype=np.uint8)
    for position, process in enumerate(processes):
        own = chosen == position
        states[:, own] = _from_process(tree, process, int(own.sum()), rng)
    return states


def _from_process(tree: Tree, process: Process, n_sites: int, rng: np.random.Generator) -> Ints:
    rates, weights = np.append(process.rates, 0.0), np.append(process.weights, process.p_invariant)
    categories = rng.choice(len(rates), n_sites, p=weights / weights.sum())
    on_branch = {
        node: each for each, nodes in process.along(tree) for node in np.arange(tree.n_nodes)[nodes].tolist()
    }
    states = np.empty((tree.n_nodes, n_sites), dtype=np.uint8)
    states[tree.root] = rng.choice(len(process.frequencies), n_sites, p=process.frequencies)
    for node in reversed(range(tree.root)):
        cumulative: Floats = on_branch[node].transitions(tree.lengths[node] * rates).cumsum(axis=-1)[..., :-1]
        above = cumulative[categories, states[tree.parents[node]]]
        states[node] = (above <= rng.random((n_sites, 1))).sum(axis=1)
    return states[: tree.n_tips]
