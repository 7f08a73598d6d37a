"""Counting the splits of many trees, and the consensus trees that follow from the counts."""

import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Ints, frozen
from ..errors import PhyloError
from ..names import check_names, match_names
from .branch_facts import WEIGHT
from .pruning import without_branches
from .tree import Tree


class SplitCounts:
    """How often each split occurs in some trees of the same taxa, and how long its branch is on average.

    Splits are the integers of `tree.split_masks(names)`. Roots are ignored. Each of `trees` counts with the
    weight that its file gave it, if any.
    """

    def __init__(self, names: Sequence[str], trees: Iterable[Tree] = ()) -> None:
        self.names = check_names(names, "tip")
        self.total = 0.0
        self._counts: defaultdict[int, float] = defaultdict(float)
        self._lengths: defaultdict[int, float] = defaultdict(float)
        self._tip_lengths = np.zeros(len(self.names))
        for tree in trees:
            if weight := tree_weight(tree):
                self.add(tree, weight)

    def add(self, tree: Tree, weight: float = 1.0) -> None:
        """Count one more tree, as if it had been seen `weight` times."""
        if not 0 < weight < np.inf:
            raise PhyloError(f"The weight of a tree is a number above 0, not {weight!r}.")
        tree = (replace(tree, annotations={}) if tree.annotations else tree).unroot()
        tips = match_names(tree.names, self.names, "one tree", "the others")
        lengths = (tree.lengths * weight).tolist()
        for node, mask in tree.split_masks(self.names).items():
            self._counts[mask] += weight
            self._lengths[mask] += lengths[node]
        self._tip_lengths[tips] += lengths[: tree.n_tips]
        self.total += weight

    @property
    def frequencies(self) -> dict[int, float]:
        """The share of the trees that have each split, the commonest first."""
        ranked = sorted(self._counts.items(), key=lambda item: (-item[1], item[0]))
        return {mask: min(count / self.total, 1.0) for mask, count in ranked}

    def annotate(self, tree: Tree, kind: str) -> Tree:
        """`tree` with the frequency of each of its splits as support of this kind."""
        frequencies = self.frequencies
        masks = tree.split_masks(self.names)
        return with_node_support(tree, kind, {node: frequencies.get(m, 0.0) for node, m in masks.items()})

    def consensus(self, threshold: float = 0.5, *, kind: str = "support") -> Tree:
        """The tree of the splits with at least this frequency, with their mean lengths and their frequencies.

        1 gives the strict consensus, and 0.5 the majority rule, which asks for more than half. Below that,
        splits are taken commonest first unless they conflict, so 0 gives the extended majority rule.
        """
        if not (isinstance(threshold, numbers.Real) and 0 <= threshold <= 1):
            raise PhyloError(
                f"The threshold is a share from 0 to 1, not {threshold!r}: 1 for the strict consensus, 0.5 "
                "for the majority rule and 0 for the extended majority rule."
            )
        if not self.total:
            raise PhyloError("A consensus needs one or more trees, and there are none.")
        least = threshold + (1e-12 if threshold == 0.5 else -1e-12)
        kept: list[int] = []
        for mask, frequency in self.frequencies.items():
            if frequency < least or len(kept) >= len(self.names) - 3:
                break
            # All masks lack the first taxon, so two are compatible if they are nested or disjoint.
            if frequency > 0.501 or all(mask & other in (0, mask, other) for other in kept):
                kept.append(mask)
        return self.annotate(self._tree_of(kept), kind)

    def _tree_of(self, masks: list[int]) -> Tree:
        n_tips = len(self.names)
        masks = sorted(masks, key=int.bit_count, reverse=True)
        parents = np.full(n_tips + 1 + len(masks), n_tips)
        parents[n_tips] = -1
        for node, mask in enumerate(masks, start=n_tips + 1):
            tips = _members(mask)
            parents[node], parents[tips] = parents[tips[0]], node
        inner = [self._lengths[mask] / self._counts[mask] for mask in masks]
        lengths = [*self._tip_lengths / self.total, 0.0, *inner]
        return Tree.from_parents(self.names, parents, lengths, rooted=False)


def tree_weight(tree: Tree) -> float:
    """What a file's `[&W 0.25]` or `[&W 1/4]` says of a tree, or else 1."""
    written = str(tree.annotations.get(tree.root, {}).get(WEIGHT, 1))
    above, slash, below = written.partition("/")
    try:
        weight = float(above) / float(below if slash else 1)
    except (ValueError, ZeroDivisionError):
        weight = np.nan
    if not 0 <= weight < 1e300:
        raise PhyloError(f"A tree has the weight {written[:40]!r}. Write it as in [&W 0.25] or [&W 1/4].")
    return weight


def with_node_support(tree: Tree, kind: str, values: Mapping[int, float]) -> Tree:
    """Like `Tree.with_support`, with the values by node, which is quicker on a large tree."""
    by_node = np.full(tree.n_nodes, np.nan)
    by_node[list(values)] = list(values.values())
    return replace(tree, node_support={**tree.node_support, kind: frozen(by_node)})


def collapse_branches(tree: Tree, nodes: Iterable[int]) -> Tree:
    """The tree without some inner branches. Their lengths are dropped, and so is all support."""
    gone = set(nodes)
    return without_branches(tree._bare(), gone, keep_depths=False) if gone else tree


def transfer_distances(tree: Tree, other: Tree) -> Ints:
    """For each of `tree.inner_branches()`, the fewest taxa to move so that `other` has its split."""
    n_tips = tree.n_tips
    positions = np.array(match_names(other.names, tree.names, "one tree", "the other"))
    start, stop = tree.tip_ranges[tree.inner_branches()].T
    first, last = other.tip_ranges[other.inner_branches()].T
    # A clade is a run of its own tree's tips, so running counts give the overlap of every pair of clades.
    running = np.zeros((n_tips + 1, len(start)), dtype=np.int32)
    np.cumsum((start <= positions[:, None]) & (positions[:, None] < stop), axis=0, out=running[1:])
    sizes = (stop - start).astype(np.int32)
    apart = sizes + (last - first).astype(np.int32)[:, None] - 2 * (running[last] - running[first])
    to_inner = np.minimum(apart, n_tips - apart).min(axis=0, initial=n_tips)
    return np.asarray(np.minimum(to_inner, np.minimum(sizes, n_tips - sizes) - 1))


def _members(mask: int) -> Ints:
    packed = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
