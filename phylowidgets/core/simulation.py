"""Sequences drawn from a model on a tree."""

import numpy as np

from .alignment import Alignment
from .arrays import Floats, Ints
from .errors import PhyloError
from .model import Model
from .tree import Tree


def simulate_alignment(tree: Tree, model: Model, n_sites: int, rng: np.random.Generator) -> Alignment:
    """Evolve `n_sites` sites from the root to the tips."""
    if not isinstance(n_sites, int | np.integer) or n_sites < 1:
        raise PhyloError(f"n_sites must be a whole number, 1 or more, not {n_sites!r}.")
    if not tree.has_lengths or tree.lengths.min() < 0:
        raise PhyloError(
            "Simulation needs a length of 0 or more on every branch. Set them with tree.with_lengths."
        )
    draw = model.substitution.simulate or _independent_sites
    return Alignment(tree.names, draw(tree, model, n_sites, rng), model.alphabet)


def _independent_sites(tree: Tree, model: Model, n_sites: int, rng: np.random.Generator) -> Ints:
    if model.substitution.word_length > 1:
        raise PhyloError(f"{model.name} links neighbouring sites, so its plugin must supply `simulate`.")
    process = model.process
    rates = np.append(process.rates, 0.0)
    categories = rng.choice(len(rates), n_sites, p=[*process.weights, process.p_invariant])
    states = np.empty((tree.n_nodes, n_sites), dtype=np.uint8)
    states[tree.root] = rng.choice(len(process.frequencies), n_sites, p=process.frequencies)
    for node in reversed(range(tree.root)):
        cumulative: Floats = process.transitions(tree.lengths[node] * rates).cumsum(axis=-1)[..., :-1]
        states[node] = (cumulative[categories, states[tree.parents[node]]] <= rng.random((n_sites, 1))).sum(
            axis=1
        )
    return states[: tree.n_tips]


def random_tree(
    names: list[str] | tuple[str, ...], rng: np.random.Generator, *, mean_length: float = 0.1
) -> Tree:
    """An unrooted binary tree, every topology equally likely, with exponential branch lengths."""
    n_tips = len(names)
    if n_tips < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {n_tips}.")
    parents = np.full(2 * n_tips - 2, -1)
    parents[:3] = n_tips
    branches = [0, 1, 2]
    for tip, joint in zip(range(3, n_tips), range(n_tips + 1, 2 * n_tips - 2), strict=True):
        below = branches[rng.integers(len(branches))]
        parents[joint] = parents[below]
        parents[[below, tip]] = joint
        branches += [tip, joint]
    return Tree.from_parents(names, parents, rng.exponential(mean_length, len(parents)), rooted=False)
