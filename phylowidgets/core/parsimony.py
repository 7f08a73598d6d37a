"""Parsimony: the fewest changes that a tree needs, and quick trees that need few."""

import numpy as np

from .arrays import Floats, Ints
from .data.alignment import Alignment
from .errors import PhyloError
from .kernels import layout
from .names import match_names
from .trees.tree import Tree

_MOST_SITES = 50_000  # More sites than this add time to a starting tree, and nothing else.


def fitch_changes(alignment: Alignment, tree: Tree) -> Ints:
    """(patterns,): the fewest changes, by Fitch's rule, or Hartigan's where a node has more children."""
    return _best_states(alignment, tree)[1]


def parsimony_lengths(alignment: Alignment, tree: Tree) -> Floats:
    """(nodes,): changes per site on each branch in one most parsimonious history, corrected for saturation."""
    best, _ = _best_states(alignment, tree)
    changes, parents = np.zeros(tree.n_nodes), tree.parents.tolist()
    best[-1] &= -best[-1]  # Keeps the lowest bit: one state of the set.
    for node in reversed(range(tree.root)):
        kept = best[node] & best[parents[node]]
        changes[node] = alignment.patterns.weights @ (kept == 0)
        best[node] = np.where(kept, kept, best[node] & -best[node])
    ceiling = 1 - 1 / alignment.alphabet.n_states
    return np.asarray(
        -ceiling * np.log1p(-np.minimum((changes + 0.1) / alignment.total_weight / ceiling, 0.9))
    )


def parsimony_tree(alignment: Alignment, rng: np.random.Generator) -> Tree:
    """Add the taxa in random order, each where it costs the fewest changes. The tree has no lengths."""
    from .kernels.fitch import best_branch

    n_tips = alignment.n_taxa
    if n_tips < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {n_tips}.")
    n_nodes, quads = 2 * n_tips - 2, layout.quads(alignment.alphabet.n_states)
    tips = _tip_bits(alignment, 4 * len(quads), rng)
    sets = np.zeros((2 * n_nodes, *tips.shape[1:]), dtype=np.uint64)
    sets[:n_tips] = tips
    top, second, *others = rng.permutation(n_tips).tolist()
    parents, children, order = np.full(n_nodes, -1), np.full((n_nodes, 2), -1), np.full(n_nodes, top)
    parents[second], children[top, 0] = top, second
    for joint, tip in enumerate(others, start=n_tips):
        below = best_branch(sets, parents, children, order, tip, quads, rng.integers(1 << 30, size=n_nodes))
        above = parents[below]
        children[above, int(children[above, 1] == below)] = joint
        children[joint], parents[joint] = (below, tip), above
        parents[below] = parents[tip] = joint
    centre = children[top, 0]
    parents[top], parents[centre] = centre, -1
    return Tree.from_parents(alignment.names, parents, rooted=False)


def _best_states(alignment: Alignment, tree: Tree) -> tuple[Ints, Ints]:
    """For each node and pattern, the bit set of states that explain the tips below best; and the changes."""
    rows = match_names(tree.names, alignment.names, "the tree", "the alignment")
    if alignment.alphabet.n_states > 63:
        raise PhyloError("Parsimony handles up to 63 states. Use a distance method for this alphabet.")
    bits = 1 << np.arange(alignment.alphabet.n_states)
    best = np.empty((tree.n_nodes, len(alignment.patterns)), dtype=np.min_scalar_type(-2 * bits[-1]))
    best[: tree.n_tips] = (alignment.alphabet.masks.astype(int) @ bits).astype(best.dtype)[
        alignment.patterns.codes[rows]
    ]
    changes = np.zeros(best.shape[1], dtype=np.int64)
    for node in range(tree.n_tips, tree.n_nodes):
        below = best[list(tree.children[node])]
        if len(below) == 2:
            shared = below[0] & below[1]
            best[node] = np.where(shared, shared, below[0] | below[1])
            changes += shared == 0
        else:
            votes = np.array([((below & bit) > 0).sum(axis=0) for bit in bits])
            best[node] = bits @ (votes == votes.max(axis=0))
            changes += len(below) - votes.max(axis=0)
    return best, changes


def _tip_bits(alignment: Alignment, width: int, rng: np.random.Generator) -> Ints:
    """(taxa, words, states) for the variable sites, each repeated as often as its weight says."""
    patterns = alignment.patterns
    weights = patterns.weights * ~patterns.common_states.any(axis=1)
    if weights.sum() > _MOST_SITES or (weights % 1).any():
        weights = weights * (min(_MOST_SITES, 20 * len(weights)) / weights.sum()) + rng.random(len(weights))
    columns = np.repeat(np.arange(len(patterns)), weights.astype(int))
    n_words = len(columns) // 64 + 1
    codes = layout.padded(patterns.codes[:, columns], 64 * n_words, fill=alignment.alphabet.missing_code)
    allowed = layout.padded(patterns.masks, width).T > 0
    planes = [
        np.packbits(state[codes.astype(np.uint8, copy=False)], axis=1).view(np.uint64) for state in allowed
    ]
    return np.stack(planes, axis=-1)
