"""Changes that a person makes to a tree. A branch is named by the tips on one side of it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import TypeAlias

import numpy as np

from phylowidgets.core import Floats, Ints, PhyloError, Tree
from phylowidgets.core.errors import listing
from phylowidgets.core.trees.rooting import outgroup_branch

Clade: TypeAlias = str | Iterable[str]


def names_of(clade: Clade) -> list[str]:
    return [clade] if isinstance(clade, str) else list(clade)


def branch_of(tree: Tree, clade: Clade) -> int:
    names = names_of(clade)
    for name in names:
        tree.tip(name)
    try:
        return outgroup_branch(tree, names)
    except PhyloError:
        raise PhyloError(
            f"No branch parts {listing(names)} from the other tips. Name a tip, or all the tips of a clade."
        ) from None


def moved(tree: Tree, clade: Clade, onto: Clade) -> Tree:
    """The clade cut off and joined to the middle of another branch (SPR)."""
    names, others = names_of(clade), names_of(onto)
    node, target = branch_of(tree, names), branch_of(tree, others)
    if set(tree.clade(node)) != set(names):
        if tree.rooted:
            raise PhyloError(f"The root lies among {listing(names)}, so they are no clade. Reroot first.")
        # The tree is drawn from inside the clade: hang it from a tip outside instead.
        tree = tree.reroot(min(set(tree.names) - set(names)))
        return moved(tree, names, others).unroot()
    inside = set(tree.clade(node))
    if set(tree.clade(target)) <= inside:
        raise PhyloError("A clade cannot be moved onto itself. Choose a branch outside it.")
    joint = tree.n_nodes
    parents, lengths = np.append(tree.parents, tree.parents[target]), np.append(tree.lengths, 0.0)
    parents[[node, target]] = joint
    lengths[[joint, target]] = lengths[target] / 2
    # The clade is drawn on the side of its new sister that it came from, and nothing else changes place.
    (start, stop), (before, after) = tree.tip_ranges[[node, target]]
    places = np.arange(tree.n_tips, dtype=float)
    places[start:stop] = before - 0.5 if start < before else after - 0.5
    return _rebuilt(tree, parents, lengths, places, [*range(tree.n_nodes), target])


def swapped(tree: Tree, clade: Clade, which: int) -> Tree:
    """One of the two other arrangements of the four groups around an inner branch (NNI)."""
    node = branch_of(tree, clade)
    if node not in tree.inner_branches():
        raise PhyloError(
            "That branch leads to a single tip, so there is nothing to swap. Choose an inner one."
        )
    if which not in (0, 1):
        raise PhyloError(f"A branch has two swaps: give which=0 or which=1, not {which!r}.")
    parent = int(tree.parents[node])
    uncle = next(child for child in tree.children[parent] if child != node)
    if parent == tree.root and len(tree.children[parent]) == 2:
        uncle = tree.children[uncle][0]
    pair = [tree.children[node][which], uncle]
    parents, places = tree.parents.copy(), np.arange(tree.n_tips, dtype=float)
    parents[pair] = parents[pair[::-1]]
    for (start, stop), (other, _) in zip(tree.tip_ranges[pair], tree.tip_ranges[pair[::-1]], strict=True):
        places[start:stop] = other
    return _rebuilt(tree, parents, tree.lengths, places, list(range(tree.n_nodes)))


def with_length(tree: Tree, clade: Clade, length: float) -> Tree:
    if not (isinstance(length, Real) and 0 <= length < math.inf):
        raise PhyloError(f"A branch length is a finite number that is not negative; got {length!r}.")
    lengths = tree.lengths.copy()
    lengths[branch_of(tree, clade)] = length
    return tree.with_lengths(lengths)


def _rebuilt(tree: Tree, parents: Ints, lengths: Floats, places: Floats, sources: list[int]) -> Tree:
    """A tree with its tips in the order of `places`. Splits that survive keep their support.

    `sources` has the old branch that each branch comes from, whose parts keep their proportions.
    """
    old = np.concatenate([np.argsort(places, kind="stable"), np.arange(tree.n_tips, len(parents))])
    names = [tree.names[tip] for tip in old[: tree.n_tips]]
    by_part = {part: (lengths * ratios[sources])[old] for part, ratios in tree._part_ratios().items()}
    new = Tree.from_parents(names, parents[old], lengths[old], rooted=tree.rooted, part_lengths=by_part)
    new = new if tree.rooted else new.unroot()
    for kind, values in tree.support.items():
        new = new.with_support(kind, values)
    return replace(
        new, annotations={new.tip(tree.names[n]): a for n, a in tree.annotations.items() if n < tree.n_tips}
    )
