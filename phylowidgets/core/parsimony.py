"""Parsimony: the fewest changes that a tree needs, and quick trees that need few."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .data.alignment import Alignment
from .errors import PhyloError
from .kernels import layout
from .names import match_names
from .trees.constraint import Constraint
from .trees.tree import Tree

_FINEST_WEIGHT = 16  # For a starting tree, weights are rounded to this fraction of their mean.


class FitchSets:
    """Rows of state sets for Fitch's algorithm, 64 patterns at a time. The first rows are the alignment's taxa."""

    def __init__(self, alignment: Alignment, n_rows: int, *, pattern_weights: Floats | None = None) -> None:
        patterns, self._quads = alignment.patterns, layout.quads(alignment.alphabet.n_states)
        weights = patterns.weights if pattern_weights is None else pattern_weights
        columns, self._weights = _words(weights * ~patterns.common_states.any(axis=1))
        codes = np.where(columns < 0, np.uint8(alignment.alphabet.missing_code), patterns.codes[:, columns])
        self._sets = np.zeros((n_rows, len(self._weights), 4 * len(self._quads)), dtype=np.uint64)
        for state, allowed in enumerate(patterns.masks.T > 0):
            bits = np.ascontiguousarray(np.packbits(allowed[codes], axis=1))
            self._sets[: alignment.n_taxa, :, state] = bits.view(np.uint64)

    def combine(self, jobs: Sequence[tuple[int, ...]]) -> float:
        """For each job (target, a, b) in turn, make the target the node above two rows. Returns the changes."""
        from .kernels.fitch import combine

        return combine(self._sets, self._weights, self._rows(jobs).reshape(-1, 3), self._quads)

    def joining_costs(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        """(rows, columns): the changes on a branch between each of some rows and each of some others."""
        from .kernels.fitch import joining_costs

        costs = np.empty((len(rows), len(columns)))
        joining_costs(self._sets, self._weights, self._rows(rows), self._rows(columns), self._quads, costs)
        return costs

    def _rows(self, given: ArrayLike) -> Ints:
        rows = np.array(given, dtype=np.int64)
        if rows.size and not 0 <= rows.min() <= rows.max() < len(self._sets):
            raise PhyloError(f"The rows of these sets are 0 to {len(self._sets) - 1}.")
        return rows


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


def parsimony_tree(
    alignment: Alignment, rng: np.random.Generator, *, constraint: Constraint | None = None
) -> Tree:
    """Add the taxa in random order, each where it costs the fewest changes and may go. The tree has no lengths."""
    from .kernels.fitch import best_branch

    if constraint and constraint.converse:
        tree = parsimony_tree(alignment, rng)
        choices = constraint.neighbours_without(tree) if constraint.objection(tree) else [tree]
        return choices[rng.integers(len(choices))].with_lengths(np.nan)
    n_tips = alignment.n_taxa
    if n_tips < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {n_tips}.")
    n_nodes, weights = 2 * n_tips - 2, alignment.patterns.weights
    if (weights % 1).any():
        weights = np.floor(weights * _FINEST_WEIGHT / weights.mean() + rng.random(len(weights)))
    sets = FitchSets(alignment, 2 * n_nodes, pattern_weights=weights)
    places = _Places(alignment, rng.permutation(n_tips).tolist(), constraint)
    top, second, *others = places.order
    parents, children, order = np.full(n_nodes, -1), np.full((n_nodes, 2), -1), np.full(n_nodes, top)
    parents[second], children[top, 0] = top, second
    for joint, tip in enumerate(others, start=n_tips):
        draws = rng.integers(1 << 30, size=n_nodes)
        below = best_branch(
            sets._sets,
            sets._weights,
            parents,
            children,
            order,
            tip,
            sets._quads,
            draws,
            places.groups(joint - n_tips + 2),
        )
        above = parents[below]
        children[above, int(children[above, 1] == below)] = joint
        children[joint], parents[joint] = (below, tip), above
        parents[below] = parents[tip] = joint
    centre = children[top, 0]
    parents[top], parents[centre] = centre, -1
    return Tree.from_parents(alignment.names, parents, rooted=False)


class _Places:
    """Where each taxon may be added. Those that the constraint has come first, so the others may go anywhere."""

    def __init__(self, alignment: Alignment, order: list[int], constraint: Constraint | None) -> None:
        names, bound = alignment.names, set(constraint.tree.names if constraint else ())
        self.order, self._n_bound = sorted(order, key=lambda row: names[row] not in bound), len(bound)
        if constraint:
            self._guide = constraint.tree.reroot(names[self.order[0]])
            self._rows = np.array([alignment.row(name) for name in self._guide.names])
            self._turns = np.argsort(self.order)[self._rows]

    def groups(self, turn: int) -> Ints:
        """For `best_branch`: the children of the smallest clade that has this taxon and an earlier one."""
        from .kernels.fitch import MIXED, OUTSIDE

        groups = np.full(2 * len(self.order) - 2, MIXED if turn >= self._n_bound else OUTSIDE)
        if turn < self._n_bound:
            guide, node = self._guide, int(np.argmax(self._turns == turn))
            while self._turns[slice(*guide.tip_ranges[node])].min() == turn:
                node = int(guide.parents[node])
            for child in guide.children[node]:
                groups[self._rows[slice(*guide.tip_ranges[child])]] = child
        return groups


def _best_states(alignment: Alignment, tree: Tree) -> tuple[Ints, Ints]:
    """For each node and pattern, the bit set of states that explain the tips below best; and the changes."""
    rows = match_names(tree.names, alignment.names, "the tree", "the alignment")
    if alignment.alphabet.n_states > 64:
        raise PhyloError("Parsimony handles up to 64 states. Use a distance method for this alphabet.")
    k, one = alignment.alphabet.n_states, np.min_scalar_type(2**alignment.alphabet.n_states - 1).type(1)
    bits = one << np.arange(k, dtype=one.dtype)
    best = np.empty((tree.n_nodes, len(alignment.patterns)), dtype=bits.dtype)
    best[: tree.n_tips] = (alignment.alphabet.masks.astype(bits.dtype) @ bits)[alignment.patterns.codes[rows]]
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


def _words(weights: Floats) -> tuple[Ints, Floats]:
    """Patterns in words of 64, padded with −1, and each word's weight. One of weight 5 is in words of 1 and 4."""
    if (weights % 1).any():
        groups = {value: weights == value for value in np.unique(weights[weights > 0]).tolist()}
    else:
        whole = weights.astype(np.int64)
        groups = {1 << bit: whole >> bit & 1 for bit in range(int(whole.max()).bit_length())}
    columns = [
        layout.padded(np.flatnonzero(has), -(-has.sum() // 64) * 64, fill=-1) for has in groups.values()
    ]
    word_weights = np.repeat(np.array(list(groups), dtype=float), [len(own) // 64 for own in columns])
    return np.concatenate([np.empty(0, dtype=int), *columns]), word_weights
