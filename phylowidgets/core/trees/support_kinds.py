"""Gives support the kinds that the user names, in place of those that were guessed."""

import numbers
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, frozen
from ..errors import PhyloError, listing
from ..names import one_or_many
from .branch_facts import Facts
from .support_labels import BRANCH_LABEL, numbers_in, part_labels

if TYPE_CHECKING:
    from .tree import Tree

_NAMED_BY_FILES = {"posterior", "gcf", "scf"}


def with_kinds(
    trees: list["Tree"], support: str | Iterable[str] | None, replicates: int | None
) -> list["Tree"]:
    """The trees with their support renamed, in order. With `replicates`, it was written as counts."""
    if support is None and replicates is None:
        return trees
    kinds = ["bootstrap"] if support is None else one_or_many(support)
    if not kinds or not all(isinstance(kind, str) and kind for kind in kinds) or len(set(kinds)) < len(kinds):
        raise PhyloError(
            f"support={support!r} does not name kinds of support. Give each its own name, in the order of the "
            "labels, as in support=('bootstrap', 'gcf')."
        )
    is_count = isinstance(replicates, numbers.Integral) and not isinstance(replicates, bool)
    if replicates is not None and not (is_count and 0 < replicates < 10**15):
        raise PhyloError(f"replicates={replicates!r} is not a number of replicates. Give one such as 1000.")
    named = [_named(tree, kinds, replicates) for tree in trees]
    if not any(tree.node_support for tree in named):
        raise PhyloError("No branch has a support value. Read the tree without support= and replicates=.")
    return named


def _named(tree: "Tree", kinds: list[str], replicates: int | None) -> "Tree":
    if tree.node_support:
        found = dict(tree.node_support)
        if replicates:  # Low counts were taken for percentages, and counts of 0 and 1 for shares.
            if len(found) > 1 or not found.keys() <= {"bootstrap", "support"}:
                raise PhyloError(
                    f"The tree has support of kind {listing(found)}. Read it without replicates=."
                )
            found = {
                k: _shares(np.round(v * 100 if k == "bootstrap" else v, 6), replicates)
                for k, v in found.items()
            }
    else:
        tree, columns = _numbers_left(tree)
        found = {str(index): _shares(column, replicates) for index, column in enumerate(columns)}
    if not found:
        return tree
    if len(found) > len(kinds):  # IQ-TREE starts a label with '/' for some tests.
        found = {kind: values for kind, values in found.items() if not np.isnan(values).all()}
    rest = list(found)[len(kinds) :]
    if len(found) < len(kinds) or not _NAMED_BY_FILES.difference(kinds).issuperset(rest):
        raise PhyloError(
            f"The branches have {len(found)} support value(s) each, but {len(kinds)} kind(s) are named: "
            f"{listing(kinds)}. Give support= one name for each value."
        )
    return replace(tree, node_support=dict(zip(kinds + rest, map(frozen, found.values()), strict=True)))


def _numbers_left(tree: "Tree") -> tuple["Tree", list[Floats]]:
    """The numbers that were not taken for support when the tree was read, and the tree without them."""
    facts, inner = Facts.of(tree), range(tree.n_tips, tree.n_nodes)
    names, written = part_labels(tree.labels, inner, surely=True)
    rows = {node: row for node, text in written.items() if (row := numbers_in(text))}
    facts.labels = {node: label for node, label in tree.labels.items() if node not in rows} | names
    for node, notes in {} if rows else tree.annotations.items():
        for key in (BRANCH_LABEL, "label", "B", "bootstrap", "support"):
            if node in inner and node not in rows and (row := numbers_in(notes.get(key, ""))):
                rows[node], facts.notes[node] = row, {k: v for k, v in notes.items() if k != key}
    rows.pop(tree.root, None)
    if len(widths := set(map(len, rows.values()))) > 1:
        raise PhyloError("Some branches have more support values than others. Write '-' for a missing one.")
    columns = np.full((max(widths, default=0), tree.n_nodes), np.nan)
    for node, row in rows.items():
        columns[:, node] = [float(part or "nan") for part in row]
    return replace(tree, **facts.renumbered(range(tree.n_nodes), tree.n_tips)), list(columns)


def _shares(written: Floats, replicates: int | None) -> Floats:
    highest = np.nan_to_num(written).max()
    whole = replicates or (100 if highest > 1 else 1)
    if highest > whole:
        raise PhyloError(
            f"A branch has the support {highest:g}, which is above {whole}. If the values count replicates, "
            "say how many there were, as in replicates=1000."
        )
    return written / whole
