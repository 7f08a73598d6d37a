"""Newick text."""

import re
from typing import TYPE_CHECKING, Any

from .errors import PhyloError

if TYPE_CHECKING:
    from .tree import Tree

_TOKEN = re.compile(r"'(?:[^']|'')*'|\[[^\]]*\]|[(),:;]|[^\s(),:;\[\]']+")


def parse(text: str) -> dict[str, Any]:
    """The arguments of `Tree.from_parents` for one tree."""
    parents, lengths, names = [-1], [float("nan")], [""]
    node, after_colon = 0, False
    for token in _TOKEN.findall(text):
        if token in "(,":
            parents.append(node if token == "(" else parents[node])
            lengths.append(float("nan"))
            names.append("")
            node = len(parents) - 1
        elif token == ")":
            node = parents[node]
        elif after_colon:
            lengths[node] = float(token)
        elif token[0] not in "[:;":
            names[node] = token[1:-1].replace("''", "'") if token[0] == "'" else token
        after_colon = token == ":"
    if node != 0:
        raise PhyloError("The tree's parentheses do not balance.")
    inner = set(parents)
    order = sorted(range(len(parents)), key=inner.__contains__)
    number = {old: new for new, old in enumerate(order)} | {-1: -1}
    return {
        "names": [names[old] for old in order if old not in inner],
        "parents": [number[parents[old]] for old in order],
        "lengths": [lengths[old] for old in order],
    }


def write(tree: "Tree") -> str:
    texts = [n if re.fullmatch(r"[\w.-]+", n) else "'" + n.replace("'", "''") + "'" for n in tree.names]
    lengths = ["" if length != length else f":{length!r}" for length in tree.lengths.tolist()]
    for children in tree.children[tree.n_tips :]:
        texts.append("(" + ",".join(texts[child] + lengths[child] for child in children) + ")")
    return texts[-1] + ";"
