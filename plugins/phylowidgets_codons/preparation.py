"""From what a user gives to codons and an unrooted tree of the same taxa, with the foreground marked."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets.core import silenced, suggest

from .branch_models import foreground_marks
from .options import CommonOptions, TestOptions

_FEWEST_TAXA = 3


class Gene(NamedTuple):
    codons: pw.Alignment
    tree: pw.Tree
    notices: tuple[str, ...]


def prepared(data: pw.Alignment, options: CommonOptions, settings: dict[str, Any]) -> Gene:
    with silenced() as notices:
        codons = data.divided(None).as_codons(options.code)
    if empty := [name for name, has in zip(codons.names, codons.has_data, strict=True) if not has]:
        notices.append(f"{_some(empty)}: no data, so left out.")
    present = [name for name in codons.names if name not in set(empty)]
    if len(present) < _FEWEST_TAXA:
        raise pw.PhyloError(
            f"A dN/dS test needs {_FEWEST_TAXA} or more sequences, and there are {len(present)}."
        )
    codons = codons.select(taxa=present)
    if codons.patterns.common_states.any(axis=1).all():
        raise pw.PhyloError(
            "The sequences do not differ, so they say nothing of selection. Add more distant ones."
        )
    if (tree := options.tree) is None:
        with silenced():
            tree = pw.infer(codons, f"M0+{options.frequencies}", effort="fast", **settings).tree
        notices.append("No tree was given, so one was inferred from this gene, under M0.")
    if stranger := next((name for name in present if name not in set(tree.names)), None):
        raise pw.PhyloError(f"The tree has no tip named {stranger!r}. {suggest(stranger, tree.names)}")
    if isinstance(options, TestOptions) and options.kind != "site":
        tree = _with_foreground(tree, options, set(present))
    else:
        notices += ["The tree's marks play no part in this test."] * bool(tree.marks)
        tree = unmarked(tree)
    if absent := [name for name in tree.names if name not in set(present)]:
        notices.append(f"The tree was pruned of the tips that the gene lacks: {_some(absent)}.")
        tree = tree.select(present)
    if tree.rooted and len({tree.marks.get(child) for child in tree.children[tree.root]}) > 1:
        notices.append(
            "The foreground is a branch at the root. The models have no root, so the branch on its other side is "
            "part of the same one. To tell the two apart, add an outgroup."
        )
    return Gene(codons, tree.unroot(), tuple(notices))


def unmarked(tree: pw.Tree) -> pw.Tree:
    return replace(tree, annotations={})


def _with_foreground(tree: pw.Tree, options: TestOptions, present: set[str]) -> pw.Tree:
    if options.foreground:
        if stranger := next((name for name in options.foreground if name not in tree.names), None):
            raise pw.PhyloError(f"The tree has no tip named {stranger!r}. {suggest(stranger, tree.names)}")
        marked = unmarked(tree).mark(options.foreground, clade=options.clade)
        if tree.rooted and not options.clade:  # So that a branch at the root gets its notice.
            own = {
                n: notes
                for n, notes in marked.annotations.items()
                if {*marked.clade(n)} == {*options.foreground}
            }
            marked = replace(marked, annotations=own or marked.annotations)
        tree = marked
    if not (marks := foreground_marks(tree)):
        raise pw.PhyloError(
            f"The {options.kind} test needs a foreground. Name its tips, as in foreground={list(tree.names[:2])}, or "
            "mark it in the tree's file with #1 or {Foreground}."
        )
    below = np.diff(np.cumsum([0, *(name in present for name in tree.names)])[tree.tip_ranges]).ravel()
    # A branch that has all of the gene's taxa on one side is no branch of its tree.
    kept = {node: mark for node, mark in tree.marks.items() if 0 < below[node] < len(present)}
    if lost := [mark for mark in marks if mark not in kept.values()]:
        which = "foreground" if len(marks) == 1 else f"branches marked {lost[0]!r}"
        raise pw.PhyloError(
            f"The gene has no sequence on one side of the {which}, so there is nothing to test."
        )
    return replace(tree, annotations={node: {"mark": mark} for node, mark in kept.items()})


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + f" and {len(names) - 5} more" * (len(names) > 5)
