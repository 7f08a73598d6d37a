"""Parsimony: the fewest changes that a tree needs, and quick trees that need few."""

from collections.abc import Iterator

import numpy as np

from .arrays import Floats, Ints
from .data.alignment import Alignment
from .errors import PhyloError
from .fitch import Fitch, FitchSets
from .interruption import break_off_if_overdue, is_overdue
from .names import match_names
from .trees.constraint import Constraint
from .trees.topology import Topology
from .trees.tree import Tree

_FINEST_WEIGHT = 16  # For a starting tree, weights are rounded to this fraction of their mean.
_DEEP = 500  # With more taxa, the way downhill can get lost, and whole clades end up far from their place.
_LONG = 0.05  # Changes for each site, on a branch that may join two parts of such a tree at the wrong places.
_IDLE_CUTS = 12
_CELLS_PER_CALL = 2 * 10**7  # Nodes times patterns.
_VECTORS_PER_CALL = 3e4  # In one row of sets times the subtrees to place: about a twentieth of a second.


def fitch_changes(alignment: Alignment, tree: Tree) -> Ints:
    """(patterns,): the fewest changes, by Fitch's rule, or Hartigan's where a node has more children."""
    return np.concatenate([changes for _, _, changes in _best_states(alignment, tree, counted=True)])


def fitch_states(alignment: Alignment, tree: Tree) -> Ints:
    """(nodes, patterns): the states that explain the tips below with the fewest changes. Bit i is state i."""
    return np.hstack([best for _, best, _ in _best_states(alignment, tree)])


def parsimony_lengths(alignment: Alignment, tree: Tree) -> Floats:
    """(nodes,): changes per site on each branch in one most parsimonious history, corrected for saturation."""
    from .kernels.histories import add_changes

    varying, changes = np.flatnonzero(~alignment.patterns.common_states.any(axis=1)), np.zeros(tree.n_nodes)
    for some, best, _ in _best_states(alignment, tree, varying):
        add_changes(np.array(tree.parents), alignment.patterns.weights[some], best, changes)
    ceiling = 1 - 1 / alignment.alphabet.n_states
    return np.asarray(
        -ceiling * np.log1p(-np.minimum((changes + 0.1) / alignment.total_weight / ceiling, 0.9))
    )


def parsimony_tree(
    alignment: Alignment,
    rng: np.random.Generator,
    *,
    constraint: Constraint | None = None,
    patience: int = 0,
    start: Tree | None = None,
) -> Tree:
    """Add the taxa in random order, each where it costs the fewest changes and may go. The tree has no lengths.

    A place is sought downhill from the first taxon, until 600 branches in a row have been worse, or 40 and all that
    are left cost more than twice as much.

    With `patience`, every subtree is then moved to its best place, or to one as good, until so many rounds in a row
    have saved nothing. That can also be done to a `start`, in place of a new tree.

    With more than 500 taxa, the patience is at least 1, and the longest branches are cut and joined anew. Under a
    constraint, every place is tried instead.
    """
    if constraint and (patience or start):
        raise PhyloError(
            "Subtrees cannot be moved by parsimony under a constraint. Leave out `patience` and `start`."
        )
    if constraint and constraint.converse:
        tree = parsimony_tree(alignment, rng)
        choices = constraint.neighbours_without(tree) if constraint.objection(tree) else [tree]
        return choices[rng.integers(len(choices))].with_lengths(np.nan)
    if alignment.n_taxa < 3:
        raise PhyloError(f"An unrooted tree needs three or more taxa, not {alignment.n_taxa}.")
    deep = alignment.n_taxa > _DEEP and not (constraint or start)
    patience = max(patience, 1) if deep else patience
    tree = _GrowingTree(alignment, rng, constraint, start).improved(patience)
    while deep and not is_overdue() and (rejoined := _rejoined(alignment, tree)):
        tree = _GrowingTree(alignment, rng, None, rejoined).improved(patience)
    return tree


def _rejoined(alignment: Alignment, tree: Tree) -> Tree | None:
    """A shorter tree, by TBR at the longest inner branches. No SPR mends a join that is wrong at both ends."""
    lengths = parsimony_lengths(alignment, tree)
    if is_overdue() or lengths[tree.n_tips :].max() <= _LONG:
        return None
    topology = Topology(tree.with_lengths(lengths), alignment.names)
    long = [end for end in topology.inner_branches() if topology.length(end) > _LONG]
    fitch, idle, gained = Fitch(alignment), 0, False
    for end in sorted(long, key=topology.length, reverse=True):
        if idle == _IDLE_CUTS or is_overdue():
            break
        idle += 1
        if move := fitch.shorter_join(topology, end):
            topology.rearrange(move)
            idle, gained = 0, True
    return topology.to_tree() if gained else None


def coarse_weights(alignment: Alignment, luck: Floats | float) -> Floats:
    """Pattern weights of few different values, each rounded up if its remainder exceeds 1 − `luck`."""
    weights = alignment.patterns.weights
    step = 2.0 ** np.floor(np.log2(np.median(weights[weights > 0]) / _FINEST_WEIGHT))
    return np.asarray(np.floor(weights / step + luck) * step) if (weights % 1).any() else weights


class _GrowingTree:
    """A tree that is built by parsimony, and can then be rearranged by it."""

    def __init__(
        self,
        alignment: Alignment,
        rng: np.random.Generator,
        constraint: Constraint | None,
        start: Tree | None,
    ) -> None:
        from .kernels.addition import Growth

        self._names, self._rng, n_tips = alignment.names, rng, alignment.n_taxa
        n_nodes, places = 2 * n_tips - 2, _Places(alignment, rng.permutation(n_tips).tolist(), constraint)
        weights = coarse_weights(alignment, rng.random(len(alignment.patterns)))
        sets, (top, second), nothing = (
            FitchSets(alignment, 2 * n_nodes, pattern_weights=weights, may_hurry=True).sets,
            places.order[:2],
            np.empty(0, dtype=np.int64),
        )
        parents, children = np.full(n_nodes, -1), np.full((n_nodes, 2), -1)
        parents[second], children[top, 0] = top, second
        self._growth = Growth(
            sets,
            top,
            2.5 * float(np.median(weights[weights > 0])) if weights.any() else 0.0,
            parents,
            children,
            nothing,
            np.empty((2 * n_nodes, 2), dtype=np.int64),
            np.empty(2 * n_nodes),
        )
        walks = max(1, n_tips / _DEEP)  # Among many alike places, the way to the best one is long.
        self._at_once = 1 + int(_VECTORS_PER_CALL / max(1, len(sets.weights) * sets.n_states) / walks)
        if start is None:
            self._add_taxa(places)
        else:
            self._take_up(start)

    def _take_up(self, start: Tree) -> None:
        from .kernels.fitch import combine

        match_names(start.names, self._names, "the tree", "the alignment")
        growth, pairs, n_tips = self._growth, self._become(start), len(self._names)
        above, children = len(growth.parents), growth.children.tolist()
        jobs = [(node, *children[node]) for _, node in reversed(pairs) if node >= n_tips]
        jobs += [(above + pairs[0][1], growth.top, growth.top)]
        jobs += [(above + node, above + parent, sum(children[parent]) - node) for parent, node in pairs[1:]]
        combine(growth.sets, np.array(jobs, dtype=np.int64))

    def _become(self, tree: Tree) -> list[tuple[int, int]]:
        """Only in shape, without the sets. Returns each parent and child, from the top down."""
        growth, topology, n_tips = self._growth, Topology(tree, self._names), len(self._names)
        node_of = [*range(n_tips), *np.arange(n_tips, 2 * n_tips - 2).repeat(3).tolist()]
        pairs = [(node_of[end], node_of[topology.opposite(end)]) for end in topology.branches(growth.top)]
        growth.children[:] = -1
        for parent, node in pairs:
            growth.parents[node], growth.children[parent, int(growth.children[parent, 0] >= 0)] = parent, node
        return pairs

    def _add_taxa(self, places: "_Places") -> None:
        tips, turn, n_tips = np.array(places.order), 2, len(self._names)
        while turn < n_tips:
            break_off_if_overdue()
            if is_overdue():
                if turn < places.n_bound:
                    self._become(places.guide)
                self._add_anywhere(tips, max(turn, places.n_bound))
                break
            groups = places.groups(turn)
            stop = turn + 1 if len(groups) else min(n_tips, turn + self._at_once)
            self._place(tips[turn:stop], n_tips - 2 + np.arange(turn, stop), groups)
            turn = stop

    def improved(self, patience: int) -> Tree:
        idle = 0
        while idle < patience and not is_overdue():
            idle = 0 if self._regraft_subtrees() > 1e-9 else idle + 1
        parents, top = self._growth.parents.copy(), self._growth.top
        centre = self._growth.children[top, 0]
        parents[top], parents[centre] = centre, -1
        return Tree.from_parents(self._names, parents, rooted=False)

    def _regraft_subtrees(self) -> float:
        """Move every subtree to its best place, or to one as good. Returns the changes saved."""
        nodes, saved = self._rng.permutation(len(self._growth.parents)), 0.0
        nodes = nodes[nodes != self._growth.top]
        for first in range(0, len(nodes), self._at_once):
            some = nodes[first : first + self._at_once]
            saved += 0 if is_overdue() else self._place(some, some, self._growth.groups)
        return saved

    def _place(self, subtrees: Ints, joints: Ints, groups: Ints) -> float:
        from .kernels.addition import place_subtrees

        draws = self._rng.integers(1 << 62, size=len(subtrees))
        return place_subtrees(self._growth._replace(groups=groups), subtrees, joints, draws)

    def _add_anywhere(self, tips: Ints, first: int) -> None:
        """For work that has to stop at once, and still needs a tree of all the taxa."""
        parents, children = self._growth.parents, self._growth.children
        beside = tips[self._rng.integers(1, np.arange(first, len(tips)))]
        for turn, below in enumerate(beside.tolist(), start=first):
            joint, above = len(tips) - 2 + turn, parents[below]
            children[above, int(children[above, 1] == below)] = joint
            children[joint], parents[joint] = (below, tips[turn]), above
            parents[below] = parents[tips[turn]] = joint


class _Places:
    """Where each taxon may be added. Those that the constraint has come first, so the others may go anywhere."""

    def __init__(self, alignment: Alignment, order: list[int], constraint: Constraint | None) -> None:
        names, bound = alignment.names, set(constraint.tree.names if constraint else ())
        self.order, self.n_bound = sorted(order, key=lambda row: names[row] not in bound), len(bound)
        if constraint:
            self.guide = constraint.tree.reroot(names[self.order[0]])
            self._rows = np.array([alignment.row(name) for name in self.guide.names])
            self._turns = np.argsort(self.order)[self._rows]

    def groups(self, turn: int) -> Ints:
        """For `Growth.groups`: the children of the smallest clade that has this taxon and an earlier one."""
        from .kernels.addition import MIXED, OUTSIDE

        if turn >= self.n_bound:  # It may go anywhere. With groups that allow this, every place is tried.
            everywhere = self.n_bound > 0 and len(self.order) > _DEEP
            return np.full(2 * len(self.order) - 2 if everywhere else 0, MIXED)
        groups = np.full(2 * len(self.order) - 2, OUTSIDE)
        guide, node = self.guide, int(np.argmax(self._turns == turn))
        while self._turns[slice(*guide.tip_ranges[node])].min() == turn:
            node = int(guide.parents[node])
        for child in guide.children[node]:
            groups[self._rows[slice(*guide.tip_ranges[child])]] = child
        return groups


def _best_states(
    alignment: Alignment, tree: Tree, patterns: Ints | None = None, *, counted: bool = False
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Some patterns at a time: those, the states that explain each node's tips best, and any count of changes."""
    from .kernels.histories import fill_ancestors, fill_tips

    rows = np.array(match_names(tree.names, alignment.names, "the tree", "the alignment"))
    if (k := alignment.alphabet.n_states) > 64:
        raise PhyloError("Parsimony handles up to 64 states. Use a distance method for this alphabet.")
    dtype = np.min_scalar_type(2**k - 1)
    sets = alignment.alphabet.masks.astype(dtype) @ (dtype.type(1) << np.arange(k, dtype=dtype))
    children = np.argsort(tree.parents[:-1])
    starts = np.searchsorted(tree.parents[children], np.arange(tree.n_nodes + 1))
    patterns = np.arange(len(alignment.patterns)) if patterns is None else patterns
    for first in range(0, len(patterns), size := max(256, _CELLS_PER_CALL // tree.n_nodes)):
        break_off_if_overdue()
        some = patterns[first : first + size]
        best = np.empty((tree.n_nodes, len(some)), dtype)
        changes = np.zeros(len(some) if counted else 0, dtype=np.int64)
        fill_tips(alignment.patterns.codes, rows, some, sets, best)
        fill_ancestors(children, starts, k, best, changes)
        yield some, best, changes
