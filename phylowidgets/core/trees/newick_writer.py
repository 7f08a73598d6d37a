"""Writes Newick text: as plain as the tree allows, with comments only for what would otherwise be lost."""

import math
import re
from typing import TYPE_CHECKING

from . import newick_notes as notes
from .newick_notes import Column

if TYPE_CHECKING:
    from .tree import Tree

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]{}':;,="\\\x00-\x1f\ufeff]""")
_PROBABILITIES = (
    "posterior",
    "abayes",
    "support",
)  # By custom these are written in 0..1, the rest in percent.


def write(tree: "Tree", *, comments: bool = True) -> str:
    texts = [quoted(name) for name in tree.names] + [""] * (tree.n_nodes - tree.n_tips)
    labels, annotations = inner_labels(tree)
    for node, label in labels.items():
        texts[node] = quoted(label)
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


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'" if _NEEDS_QUOTES.search(name) else name


def inner_labels(tree: "Tree") -> tuple[dict[int, str], dict[int, dict[str, str]]]:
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
        if node in labels or (columns and notes.numbers_in(label)):
            annotations.setdefault(node, {})[notes.NAME_KEY] = label
        elif node in inner:
            labels[node] = label
    root_first = {inner.start + tree.root - node: label for node, label in labels.items()}
    like_support = any(notes.SUPPORT_KEYS.keys() & annotations.get(node, {}) for node in inner[:-1])
    if like_support or (notes.guess_columns(root_first, inner) or []) != columns:
        annotations.setdefault(tree.root, {})[notes.KINDS_KEY] = notes.write_columns(columns)
    return labels, annotations
