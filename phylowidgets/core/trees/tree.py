"""Immutable trees, held as arrays. Nothing here recurses: real trees can be ladders of thousands of tips."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, FrozenValue, Ints, frozen
from ..display import Displayable
from ..errors import PhyloError, listing, nearest, suggest, warn
from ..names import check_names, match_names, one_or_many
from . import marks, newick, newick_writer, pruning, rooting
from .branch_facts import MARK, NAME_KEY, Facts
from .numbering import renumber
from .support_kinds import with_kinds
from .support_labels import clade_names

Split: TypeAlias = frozenset[str]


@dataclass(frozen=True, eq=False, repr=False)
class Tree(FrozenValue, Displayable):
    """A tree: rooted or not, with any number of children at a node.

    Make one with `pw.read_tree`, `Tree.from_newick` or `Tree.from_parents`. Nodes are numbered tips first,
    in drawing order, then inner nodes in postorder. So a child's number is below its parent's, and the root
    (of an unrooted tree: the node that it is drawn from) is last. A branch has the number of the node below.

    Attributes:
        names: the tips' names.
        parents: (nodes,) each node's parent; -1 for the root.
        lengths: (nodes,) expected substitutions per site; NaN where none is known, 0 for the root.
        node_support: for each kind of support, (nodes,) values in 0..1 or NaN. `support` has them by split.
        labels: names of inner nodes, by node.
        annotations: what a file's comments said about nodes and the branches above them, by node.
        branch_keys: the annotations that describe branches, besides well-known ones such as "rate".
        part_lengths: (nodes,) for each part, from a fit with separate lengths. `lengths` is then their mean.
    """

    names: tuple[str, ...]
    parents: Ints
    lengths: Floats
    rooted: bool
    node_support: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)
    labels: Mapping[int, str] = field(default_factory=dict, kw_only=True)
    annotations: Mapping[int, Mapping[str, str]] = field(default_factory=dict, kw_only=True)
    branch_keys: frozenset[str] = field(default=frozenset(), kw_only=True)
    part_lengths: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)

    @classmethod
    def from_parents(
        cls,
        names: Sequence[str],
        parents: ArrayLike,
        lengths: ArrayLike | None = None,
        *,
        rooted: bool | None = None,
        node_support: Mapping[str, ArrayLike] | None = None,
        labels: Mapping[int, str] | None = None,
        annotations: Mapping[int, Mapping[str, str]] | None = None,
        branch_keys: Collection[str] = (),
        part_lengths: Mapping[str, Floats] | None = None,
    ) -> "Tree":
        """A tree from each node's parent (-1 for the root), with the tips first and the rest in any order.

        The nodes are renumbered, with siblings in the order of their first tips. Inner nodes with no tip
        below are dropped, and those with one child are merged with it. Unless `rooted` says otherwise, a
        tree is rooted if its root has two children.
        """
        names = check_names(names, "tip")
        old_parents = np.asarray(parents, dtype=np.int64)
        old_lengths = np.full(old_parents.shape, np.nan) if lengths is None else np.asarray(lengths, float)
        if old_lengths.shape != old_parents.shape or np.isinf(old_lengths).any():
            raise PhyloError(f"Give one finite branch length for each of the {old_parents.size} nodes.")
        new = renumber(len(names), old_parents)
        said = {}
        if labels or annotations:
            facts, root = Facts(labels or {}, annotations or {}, branch_keys), new.old_nodes[-1]
            facts.merge(new.merged)
            if old_parents[root] >= 0:
                facts.put(root, {})
            for old_root in np.flatnonzero(old_parents < 0).tolist():
                if old_root != root:
                    facts.move_weight(old_root, root)
            said = facts.renumbered(new.old_nodes, len(names))
        support = {}
        for kind, values in (node_support or {}).items() if len(names) > 1 else ():
            kept = np.array(values, float)
            for upper, lower in new.merged:
                kept[lower] = kept[upper] if np.isnan(kept[lower]) else kept[lower]
            kept = kept[new.old_nodes]
            kept[: len(names)] = kept[-1] = np.nan
            support[kind] = frozen(kept)
        return cls(
            tuple(names[tip] for tip in new.old_nodes[: len(names)]),
            frozen(new.parents, np.int64),
            frozen(new.carried(old_lengths)),
            new.parents.count(len(new.parents) - 1) == 2 if rooted is None else rooted,
            node_support=support,
            part_lengths={part: frozen(new.carried(own)) for part, own in (part_lengths or {}).items()},
            **said,
        )

    @classmethod
    def from_newick(
        cls, text: str, *, support: str | Iterable[str] | None = None, replicates: int | None = None
    ) -> "Tree":
        """The tree that a Newick string describes. Names are kept exactly, underscores included.

        `support` and `replicates` are as for `pw.read_tree`.
        """
        return with_kinds([cls.from_parents(**newick.parse(text))], support, replicates)[0]

    def to_newick(self, *, comments: bool = True) -> str:
        """Newick text that `Tree.from_newick` reads back as this tree. Support is written as in `95/100`.

        Annotations, and the rooting and kinds of support where a reader could not guess them, go in
        [comments]. `comments=False` leaves those out, for programs that accept none.
        """
        return newick_writer.write(self, comments=comments)

    @property
    def n_tips(self) -> int:
        """The number of taxa."""
        return len(self.names)

    @property
    def n_nodes(self) -> int:
        """The number of tips and inner nodes, the root included."""
        return len(self.parents)

    @property
    def root(self) -> int:
        """The root's node, which is the last."""
        return self.n_nodes - 1

    @property
    def has_lengths(self) -> bool:
        """Whether every branch has a length."""
        return not np.isnan(self.lengths).any()

    @property
    def total_length(self) -> float | None:
        """The sum of the branch lengths, or None if any is missing."""
        return float(self.lengths.sum()) if self.has_lengths else None

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        """Each node's children, in drawing order."""
        children: list[list[int]] = [[] for _ in range(self.n_nodes)]
        parents = self.parents.tolist()
        for node in np.argsort(self.tip_ranges[:-1, 0], kind="stable").tolist():
            children[parents[node]].append(node)
        return tuple(map(tuple, children))

    @cached_property
    def tip_ranges(self) -> Ints:
        """(nodes, 2): the tips below a node are `names[start:stop]`."""
        start = list(range(self.n_nodes))
        stop = [*range(1, self.n_tips + 1), *[0] * (self.n_nodes - self.n_tips)]
        for node, parent in enumerate(self.parents[:-1].tolist()):
            if start[node] < start[parent]:
                start[parent] = start[node]
            if stop[node] > stop[parent]:
                stop[parent] = stop[node]
        return frozen(np.column_stack([start, stop]), np.int64)

    @cached_property
    def depths(self) -> Floats:
        """(nodes,): the distance from the root."""
        depths, parents = self.lengths.tolist(), self.parents.tolist()
        for node in reversed(range(self.root)):
            depths[node] += depths[parents[node]]
        return frozen(depths)

    def tip(self, name: str) -> int:
        """The node of a tip."""
        if not isinstance(name, str) or name not in self._tips:
            raise PhyloError(f"The tree has no tip named {name!r}. {suggest(name, self.names)}")
        return self._tips[name]

    def clade(self, node: int) -> tuple[str, ...]:
        """The names of the tips below a node."""
        start, stop = self.tip_ranges[node]
        return self.names[start:stop]

    def split(self, node: int) -> Split:
        """The names on the side of a node's branch that lacks `min(names)`."""
        start, stop = self.tip_ranges[node]
        if start <= self._first_name_tip < stop:
            return frozenset(self.names[:start] + self.names[stop:])
        return frozenset(self.names[start:stop])

    def inner_branches(self) -> list[int]:
        """The nodes whose branches have two or more tips on each side."""
        sizes = np.diff(self.tip_ranges).ravel()
        return np.flatnonzero((sizes > 1) & (sizes < self.n_tips - 1)).tolist()

    def splits(self) -> set[Split]:
        """For each inner branch, the names on the side that lacks `min(names)`."""
        return {self.split(node) for node in self.inner_branches()}

    def split_masks(self, names: Sequence[str]) -> dict[int, int]:
        """Splits as integers, by inner branch: bit i is `names[i]`, and the side is the one without bit 0."""
        masks = [1 << bit for bit in match_names(self.names, names, "one tree", "the other")]
        masks += [0] * (self.n_nodes - self.n_tips)
        for node, parent in enumerate(self.parents[:-1].tolist()):
            masks[parent] |= masks[node]
        return {
            node: masks[node] ^ masks[-1] if masks[node] & 1 else masks[node]
            for node in self.inner_branches()
        }

    def rf_distance(self, other: "Tree") -> int:
        """The Robinson–Foulds distance: how many splits are in one tree and not in the other."""
        if not isinstance(other, Tree):
            raise PhyloError(
                f"Expected a tree, but got an object of type {type(other).__name__}. Give a fit's .tree, or "
                "one from pw.read_tree or Tree.from_newick."
            )
        return len({*self.split_masks(other.names).values()} ^ {*other.split_masks(other.names).values()})

    @property
    def support(self) -> dict[str, dict[Split, float]]:
        """`{"bootstrap": {split: 0.97, ...}, ...}`, with values in 0..1."""
        inner = self.inner_branches()
        return {
            kind: {self.split(node): float(values[node]) for node in inner if not np.isnan(values[node])}
            for kind, values in rooting.shared_at_root(self).items()
        }

    def with_support(self, kind: str, values: Mapping[Split, float]) -> "Tree":
        """This tree with one more kind of support, by either side of a split. Splits that it lacks are ignored."""
        by_node, everyone = np.full(self.n_nodes, np.nan), frozenset(self.names)
        for node in self.inner_branches():
            split = self.split(node)
            by_node[node] = values[split] if split in values else values.get(everyone - split, np.nan)
        if ((by_node < 0) | (by_node > 1)).any():
            raise PhyloError("Support values lie between 0 and 1. Divide percentages by 100.")
        return replace(self, node_support={**self.node_support, kind: frozen(by_node)})

    def with_lengths(self, lengths: ArrayLike) -> "Tree":
        """The same nodes with other branch lengths: one for each node, or one number for all.

        Any `part_lengths` change in proportion.
        """
        given = np.asarray(lengths, dtype=float)
        if given.shape not in ((), (self.n_nodes,)) or np.isinf(given).any():
            raise PhyloError(f"Give one finite branch length for each of the {self.n_nodes} nodes.")
        new = frozen(np.where(self.parents < 0, 0.0, given))
        parts = {part: frozen(new * ratios) for part, ratios in self._part_ratios().items()}
        return replace(self, lengths=new, part_lengths=parts)

    def for_part(self, part: str) -> "Tree":
        """The tree with the branch lengths of one part, from a fit with `lengths="separate"`."""
        if part not in self.part_lengths:
            mend = (
                suggest(part, self.part_lengths) if self.part_lengths else "Fit it with lengths='separate'."
            )
            raise PhyloError(f"The tree has no branch lengths for a part named {part!r}. {mend}")
        return replace(self, lengths=self.part_lengths[part], part_lengths={})

    @property
    def marks(self) -> dict[int, str]:
        """The branches that are marked for a model to treat apart, with their marks: the annotation "mark"."""
        return {node: notes[MARK] for node, notes in self.annotations.items() if MARK in notes}

    def mark(self, taxa: str | Iterable[str], mark: str = "1", *, clade: bool = False) -> "Tree":
        """This tree with a mark on the branch that parts some tips from the rest, as PAML's #1 puts one.

        With `clade`, all branches among those tips get it too, as with PAML's $1.
        """
        return marks.marked(self, one_or_many(taxa), str(mark), clade)

    def with_branch_keys(self, keys: str | Iterable[str]) -> "Tree":
        """This tree with some more annotations known to describe branches, so that they stay with their splits."""
        used, given = sorted({key for notes in self.annotations.values() for key in notes}), one_or_many(keys)
        for key in given:
            if key not in used or key == NAME_KEY:
                raise PhyloError(f"The tree has no annotation {key!r}. {suggest(key, used)}")
        facts = Facts(self.labels, self.annotations, self.branch_keys.union(given))
        return replace(self, **facts.renumbered(range(self.n_nodes), self.n_tips))

    def reroot(self, outgroup: str | Iterable[str]) -> "Tree":
        """Rooted in the middle of the branch between the outgroup (a name or several) and the rest.

        Names that the tree lacks are left out, with a warning, so one outgroup serves for many gene trees.
        """
        return self.root_on_branch(rooting.outgroup_branch(self, outgroup))

    def root_on_branch(self, node: int, *, distance: float | None = None) -> "Tree":
        """Rooted on the branch above `node`, at `distance` from it or else in the middle."""
        return rooting.root_on_branch(self, node, distance)

    def midpoint_root(self) -> "Tree":
        """Rooted halfway between the two tips that are farthest apart."""
        return rooting.midpoint_root(self)

    def unroot(self) -> "Tree":
        """Unrooted: the two branches at a root become one."""
        return rooting.unroot(self)

    def select(self, taxa: Iterable[str]) -> "Tree":
        """The tree that joins some of the tips.

        A branch keeps its support if one of its sides loses no tip, as when an outgroup is left out, unless
        it becomes one with a branch that has another value.
        """
        return pruning.select(self, {self.tip(name) for name in one_or_many(taxa)})

    def drop(self, taxa: str | Iterable[str]) -> "Tree":
        """The tree without some of its tips: `select` of the others."""
        return pruning.select(self, set(range(self.n_tips)) - {self.tip(name) for name in one_or_many(taxa)})

    def collapse(
        self, *, length: float | None = None, support: float | None = None, kind: str | None = None
    ) -> "Tree":
        """The tree without the inner branches that are no longer than `length` or have less than `support`.

        `support` is from 0 to 1, and `kind` says which if the tree has several. A branch with no value stays.
        In a rooted tree, the tips keep their distances from the root.
        """
        return pruning.collapse(self, length, support, kind)

    def rename(self, names: Mapping[str, str]) -> "Tree":
        """The tree with new names for some tips, as in `tree.rename({"t1": "Homo sapiens"})`."""
        if not hasattr(names, "items") or hasattr(names, "columns"):
            raise PhyloError("Give the new names by the old, as in tree.rename({'t1': 'Homo sapiens'}).")
        new = dict(names.items())
        self._present(list(new), "The other names were changed.")
        return replace(self, names=check_names([new.get(name, name) for name in self.names], "tip"))

    def ladderize(self, *, reverse: bool = False) -> "Tree":
        """The same tree, drawn with the smaller of sibling clades first (or last)."""
        return self._sorted((np.diff(self.tip_ranges).ravel() * (-1 if reverse else 1)).tolist())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tree):
            return NotImplemented
        return (self.rooted, self.names) == (
            other.rooted,
            other.names,
        ) and self.to_newick() == other.to_newick()

    def __hash__(self) -> int:
        return hash((self.names, self.parents.tobytes()))

    def __repr__(self) -> str:
        length = "no branch lengths" if self.total_length is None else f"length {self.total_length:.4g}"
        return f"<Tree: {self.n_tips} tips, {'rooted' if self.rooted else 'unrooted'}, {length}>"

    @cached_property
    def _tips(self) -> dict[str, int]:
        return {name: tip for tip, name in enumerate(self.names)}

    @cached_property
    def _first_name_tip(self) -> int:
        return self._tips[min(self.names)]

    def _present(self, names: list[str], outcome: str) -> list[str]:
        """Those of the names that are tips. The others get a warning, or an error if there are only others."""
        found = [name for name in names if isinstance(name, str) and name in self._tips]
        absent = [name for name in names if not (isinstance(name, str) and name in self._tips)]
        if absent and not found:
            raise PhyloError(f"The tree has no tip named {listing(absent)}. {suggest(absent[0], self.names)}")
        if absent:
            others = sorted(self._tips.keys() - set(found))
            near = [(name, match) for name in absent[:5] if (match := nearest(str(name), others))]
            hint = f" Did you mean {near[0][1]!r} for {near[0][0]!r}?" if near else ""
            warn(f"The tree has no tip named {listing(absent, 20)}. {outcome}{hint}")
        return found

    def _bare(self) -> "Tree":
        """Without what other data or another model gave. Names, lengths, rooting, clade names and marks stay."""
        return replace(
            self,
            node_support={},
            labels=clade_names(self.labels, range(self.n_tips, self.n_nodes)),
            annotations={node: {MARK: mark} for node, mark in self.marks.items()},
            branch_keys=frozenset(),
        )

    def _to_saved(self) -> str:
        """Newick that leaves nothing for a reader to guess."""
        return newick_writer.write(self, declare=True)

    @classmethod
    def _from_saved(cls, text: str) -> "Tree":
        """The tree that any version saved, whatever has since been learnt about other programs' files."""
        return cls.from_parents(**newick.parse(text, literal=True))

    def _part_ratios(self) -> dict[str, Floats]:
        """Each part's lengths, as multiples of the tree's."""
        return {
            part: np.divide(own, self.lengths, out=np.ones(self.n_nodes), where=self.lengths > 0)
            for part, own in self.part_lengths.items()
        }

    def _sorted(self, keys: Sequence[float]) -> "Tree":
        """The same tree, with siblings drawn in the order of their nodes' keys."""
        (start, stop), parents = self.tip_ranges[:-1].T, self.parents[:-1]
        order = np.lexsort((start, np.asarray(keys)[:-1], parents))
        before = np.cumsum((stop - start)[order]) - (stop - start)[order]
        # A clade begins where its parent does, after the siblings that come before it.
        places = np.zeros(self.n_nodes, dtype=np.int64)
        places[order] = before - before[np.searchsorted(parents[order], parents[order])]
        begins, parent_of = places.tolist(), parents.tolist()
        for node in reversed(range(self.root)):
            begins[node] += begins[parent_of[node]]
        return self._reordered(np.argsort(begins[: self.n_tips]).tolist(), self.n_tips)

    def _reordered(self, tips: list[int], n_kept: int) -> "Tree":
        old = np.array([*tips, *range(self.n_tips, self.n_nodes)])
        new = np.argsort(old)
        return self.from_parents(
            [self.names[tip] for tip in tips[:n_kept]],
            self.parents[old],
            self.lengths[old],
            rooted=self.rooted,
            node_support={kind: values[old] for kind, values in self.node_support.items()},
            labels={int(new[node]): label for node, label in self.labels.items()},
            annotations={int(new[node]): notes for node, notes in self.annotations.items()},
            branch_keys=self.branch_keys,
            part_lengths={part: own[old] for part, own in self.part_lengths.items()},
        )
