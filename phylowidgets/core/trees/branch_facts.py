"""Tells what a tree says of a branch from what it says of a node, as only the first moves with a split."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ..errors import listing, warn

if TYPE_CHECKING:
    from .tree import Tree

MARK = "mark"
WEIGHT = "weight"  # On the root: a fact of the whole tree.
NAME_KEY = "!name"  # FigTree's key for a label. Among `Tree.branch_keys`, it stands for labels of numbers.

_BRANCH_KEY = re.compile(
    r"""B | QC | EN | [gs]N | [gs][CD]\d+ | [gs][CD]F.* | ICA? | d[NS] | (?i:
        mark | edge_\w+ | !?colou?r | !?width | mutations | omega | bs | lbp | tbe | abayes | (sh.?)?alrt
        | (uf)?boot.* | posterior.* | prob(ability)?([^a-z].*)? | conf(idence)? | .*support.* | consensusfrequency
        | (pp|q|f)[123] | l?pp | localpp | ([cs]u)?length.* | (.*[._])?rates?([._{].*)? | .*(branch|brlen).*
    )""",
    re.VERBOSE,
)
_NODE_KEY = re.compile(
    r"""[SDTEO] | Ev | ND | GN | AC | DD | (?i:
        !.* | (\w+_)?(name|id|date|code) | index | rank | accession | symbol | event | duplications | speciations
        | losses | (ca)?height.* | age([^a-z].*)? | (div|rel)?time.* | 95%.* | states?([^a-z].*)? | location.*
        | .*\.(prob|set) | host | country | region | species | taxon.*
    )""",
    re.VERBOSE,
)
_VALUES = re.compile(r"(?=.*[0-9*])(?:[-+0-9./%*,| ]|(?<=[0-9])[eE]|NA)+")
_LOOSE_NUMBER = re.compile(r"(?<![^\W_])[0-9]")
# A numbered node, a GTDB taxon, and a fossil's age as PAML takes it.
_SURE_NAME = re.compile(
    r"(?i:node|n|edge|inner|internal|clade|group)[ _.-]?[0-9]+$|[a-z]__|[<>@][0-9.]|(?:[BLUG]|S[NT])\("
)


@lru_cache(maxsize=4096)
def is_branch_key(key: str) -> bool:
    """Whether a widely used program has this key for something about a branch."""
    return len(key) < 200 and bool(_BRANCH_KEY.fullmatch(key))


@lru_cache(maxsize=4096)
def is_node_key(key: str) -> bool:
    """Whether a widely used program has this key for something about a node."""
    return len(key) < 200 and bool(_NODE_KEY.fullmatch(key))


def holds_only_values(label: str) -> bool:
    """Whether a label is such as '987', '-0.2', '95%' or '*/80', with no name in it."""
    return bool(_VALUES.fullmatch(label))


class Facts:
    """The labels and annotations of a tree, while its branches are moved or joined."""

    def __init__(
        self, labels: Mapping[int, str], notes: Mapping[int, Mapping[str, str]], branch_keys: Collection[str]
    ) -> None:
        self.labels, self.notes, self.branch_keys = dict(labels), dict(notes), branch_keys

    @classmethod
    def of(cls, tree: "Tree") -> "Facts":
        return cls(tree.labels, tree.annotations, tree.branch_keys)

    def on_branch(self, node: int) -> dict[str, str]:
        """What is said of the branch above a node. A label of the branch has the key `NAME_KEY`."""
        found = {key: value for key, value in self.notes.get(node, {}).items() if self._of_branch(key)}
        if NAME_KEY in self.branch_keys and holds_only_values(self.labels.get(node, "")):
            found[NAME_KEY] = self.labels[node]
        return found

    def put(self, node: int, facts: Mapping[str, str]) -> None:
        """Replaces what is said of the branch above a node."""
        old = self.on_branch(node)
        if facts == old:
            return
        if NAME_KEY in old:
            del self.labels[node]
        if NAME_KEY in facts:
            self.labels[node] = facts[NAME_KEY]
        kept = {key: value for key, value in self.notes.get(node, {}).items() if not self._of_branch(key)}
        self.notes[node] = kept | {key: value for key, value in facts.items() if key != NAME_KEY}

    def joined(self, nodes: Sequence[int]) -> dict[str, str]:
        """What is said of branches that become one. Where they differ, the first prevails."""
        each = [self.on_branch(node) for node in nodes]
        marks = list(dict.fromkeys(facts[MARK] for facts in each if MARK in facts))
        if len(marks) > 1:
            warn(f"Branches marked {listing(marks)} have become one branch, which is marked {marks[0]!r}.")
        return {key: value for facts in reversed(each) for key, value in facts.items()}

    def merge(self, pairs: Sequence[tuple[int, int]]) -> None:
        """Joins branches that follow one another, given as an upper and a lower node, from the root down."""
        chains: dict[int, list[int]] = {}
        for upper, lower in pairs:
            chains[lower] = chains.pop(upper, [upper])
            chains[lower].append(lower)
        for lowest, chain in chains.items():
            self.put(lowest, self.joined(chain[::-1]))

    def move_weight(self, old_root: int, new_root: int) -> None:
        if WEIGHT in self.notes.get(old_root, {}):
            self.notes[old_root] = rest = dict(self.notes[old_root])
            self.notes[new_root] = {**self.notes.get(new_root, {}), WEIGHT: rest.pop(WEIGHT)}

    def in_doubt(self, nodes: Iterable[int]) -> list[str]:
        """The labels and keys at some nodes that may describe either the node or its branch."""
        found = []
        for node in nodes:
            notes = self.notes.get(node, {})
            labels = [] if NAME_KEY in self.on_branch(node) else [self.labels.get(node, "")]
            for key, value in notes.items():
                if self._of_branch(key) or is_node_key(key) or f"{key}.prob" in notes:
                    continue
                if key == "label":
                    labels.append(value)
                else:
                    found.append(key)
            found += filter(_may_hold_values, labels)
        return list(dict.fromkeys(found))

    def arguments(self) -> dict[str, Any]:
        """For `Tree.from_parents`."""
        return {"labels": self.labels, "annotations": self.notes, "branch_keys": self.branch_keys}

    def renumbered(self, old_nodes: Sequence[int], n_tips: int) -> dict[str, Any]:
        """The fields of a `Tree` whose nodes had these numbers."""
        number = {old: node for node, old in enumerate(old_nodes)}
        notes = {number[old]: dict(own) for old, own in self.notes.items() if own and old in number}
        labels = {number[old]: label for old, label in self.labels.items() if number.get(old, -1) >= n_tips}
        used: set[str] = set()
        if self.branch_keys:
            used = {key for own in notes.values() for key in own if not is_branch_key(key)} - {NAME_KEY}
            used |= {NAME_KEY} if any(map(holds_only_values, labels.values())) else set()
        keys = frozenset(used.intersection(self.branch_keys))
        return {"labels": labels, "annotations": notes, "branch_keys": keys}

    def _of_branch(self, key: str) -> bool:
        return key != NAME_KEY and (key in self.branch_keys or is_branch_key(key))


def _may_hold_values(label: str) -> bool:
    return holds_only_values(label) or bool(_LOOSE_NUMBER.search(label) and not _SURE_NAME.match(label))
