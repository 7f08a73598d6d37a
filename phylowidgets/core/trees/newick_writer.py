"""Writes Newick text: as plain as the tree allows, with comments only for what would otherwise be lost."""

import math
import re
from typing import TYPE_CHECKING

from . import newick_notes as notes
from .branch_facts import NAME_KEY
from .marks import cut_tags
from .newick_notes import Column
from .support_labels import SUPPORT_KEYS, guess_columns, interpret, numbers_in

if TYPE_CHECKING:
    from .tree import Tree

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]{}':;,="\\\x00-\x1f\ufeff]""")
# By custom these are written in 0..1, and the rest in percent.
_PROBABILITIES = ("posterior", "abayes", "support")


def quoted(name: str) -> str:
    needs_quotes = _NEEDS_QUOTES.search(name) or (("#" in name or "$" in name) and cut_tags(name)[1])
    return "'" + name.replace("'", "''") + "'" if needs_quotes else name


def write(tree: "Tree", *, comments: bool = True, declare: bool = False) -> str:
    """`declare` says what the labels are even where a reader could guess it."""
    texts = [quoted(name) for name in tree.names] + [""] * (tree.n_nodes - tree.n_tips)
    labels, annotations = inner_labels(tree, declare=declare)
    if not comments and tree.node_support and any(NAME_KEY in pairs for pairs in annotations.values()):
        # Some names would have needed a comment. All go, so that the labels are of one kind.
        labels = {node: text for node, text in labels.items() if text != tree.labels.get(node)}
    known = tree.lengths[: tree.n_tips].tolist()
    has_numbered_tips = any(
        name[0].isdigit() and not math.isnan(own) for name, own in zip(tree.names, known, strict=True)
    )
    for node, label in labels.items():
        # With no length after it, '95' before the tip '3:0.1' would look like a number with a decimal comma.
        unclear = has_numbered_tips and label.isdigit() and math.isnan(tree.lengths[node])
        texts[node] = f"'{label}'" if unclear else quoted(label)
    for node, pairs in annotations.items() if comments else ():
        texts[node] += notes.write_comment(pairs)
    for node, length in enumerate(tree.lengths[:-1].tolist()):
        texts[node] += "" if math.isnan(length) else f":{length!r}"
    pieces = []
    if comments and tree.rooted != (len(tree.children[tree.root]) == 2):
        pieces.append("[&R] " if tree.rooted else "[&U] ")
    stack: list[int | str] = [";", tree.root]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif children := tree.children[item]:
            stack.append(")" + texts[item])
            for child in reversed(children):
                stack += child, ","
            stack[-1] = "("
        else:
            pieces.append(texts[item])
    return "".join(pieces)


def inner_labels(tree: "Tree", *, declare: bool = False) -> tuple[dict[int, str], dict[int, dict[str, str]]]:
    """What follows each ')', and each node's annotations."""
    inner = range(tree.n_tips, tree.n_nodes)
    columns = [Column(kind, kind not in _PROBABILITIES) for kind in tree.node_support]
    rows = zip(*(values[tree.n_tips :].tolist() for values in tree.node_support.values()), strict=True)
    labels = {
        node: text
        for node, row in enumerate(rows, tree.n_tips)
        if (text := notes.write_support(list(row), columns))
    }
    annotations = {node: dict(pairs) for node, pairs in tree.annotations.items()}
    for node, label in tree.labels.items():
        if node in labels or (columns and numbers_in(label)):
            annotations.setdefault(node, {})[NAME_KEY] = label
        elif node in inner:
            labels[node] = label
    if inner and (declare or not _can_be_guessed(tree, labels, columns)):
        at_root = annotations.setdefault(tree.root, {})
        at_root[notes.KINDS_KEY] = notes.write_columns(columns)
        if tree.branch_keys:
            at_root[notes.BRANCH_KEYS_KEY] = notes.write_keys(tree.branch_keys)
    return labels, annotations


def _can_be_guessed(tree: "Tree", labels: dict[int, str], columns: list[Column]) -> bool:
    """Whether our reader would take the labels and annotations for what they are, with no word on them."""
    inner = range(tree.n_tips, tree.n_nodes)
    root_first = {inner.start + tree.root - node: label for node, label in labels.items()}
    if (guess_columns(root_first, inner) or []) != columns or any(
        node in inner[:-1] and SUPPORT_KEYS.keys() & pairs for node, pairs in tree.annotations.items()
    ):
        return False
    if not tree.labels:
        return not tree.branch_keys
    names = {label for node, label in labels.items() if label == tree.labels.get(node)}
    read = interpret(root_first, inner)
    return (
        set(read.get("labels", {}).values()) == names
        and read.get("branch_keys", set()) == tree.branch_keys
        and not any(cut_tags(name)[1] for name in names)
    )
