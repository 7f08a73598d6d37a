"""A tree as a file or another library gives it, before its labels and notes are understood."""

import math
from collections.abc import Callable
from typing import Any

from ..errors import warn
from .branch_facts import MARK, holds_only_values
from .marks import TAG_START, cut_tags, cut_tip_tags, marks_of
from .newick_notes import KINDS_KEY
from .support_labels import interpret, read_brackets


class Outline:
    """Nodes are numbered so that each comes after its parent. Node 0 is the root."""

    def __init__(self) -> None:
        self.parents = [-1]
        self.inner: dict[int, int] = {}  # With where each opens, if in a text.
        self.names: dict[int, str] = {}
        self.lengths: dict[int, float] = {}
        self.notes: dict[int, dict[str, str]] = {}
        self.bracketed: dict[int, str] = {}  # Comments with no keys, such as [95].
        self.tags: dict[int, list[str]] = {}  # Such as '#1', where it cannot be part of a name.
        self.unquoted: list[int] = []  # The nodes whose names may end in a tag.
        self.branch_keys: set[str] = set()
        self.support_keys: dict[str, str | None] = {}  # Further notes that hold support, with its kind.
        self.rooted: bool | None = None

    def add(self, parent: int) -> int:
        """A new child of a node."""
        self.inner.setdefault(parent, 0)
        self.parents.append(parent)
        return len(self.parents) - 1

    def arguments(self, notify: Callable[[str], None] = warn, *, literal: bool = False) -> dict[str, Any]:
        """The arguments of `Tree.from_parents`. With `literal`, other programs' customs are not looked for."""
        inner = self.inner
        tips = [node for node in range(len(self.parents)) if node not in inner]
        if not literal:
            self._read_marks(tips, notify)
        bracketed = read_brackets(self.bracketed, self.notes, inner) if self.bracketed else {}
        order = [*tips, *inner]
        number = {old: new for new, old in enumerate(order)} | {-1: -1}
        return {
            "names": [self.names.get(node, "") for node in tips],
            "parents": [number[self.parents[old]] for old in order],
            "lengths": [self.lengths.get(old, math.nan) for old in order],
            "rooted": self.rooted,
            **interpret(
                {number[node]: self.names[node] for node in inner if self.names.get(node)},
                range(len(tips), len(order)),
                bracketed={number[node]: text for node, text in bracketed.items()},
                notes={number[node]: notes for node, notes in self.notes.items()},
                branch_keys=self.branch_keys,
                support_keys=self.support_keys,
                literal=literal,
            ),
        }

    def _read_marks(self, tips: list[int], notify: Callable[[str], None]) -> None:
        names, tags = self.names, self.tags
        if TAG_START.search("".join(names.values())):
            unquoted, is_ours = set(self.unquoted), KINDS_KEY in self.notes.get(0, {})
            for node in self.inner.keys() & names.keys():
                stem, own = cut_tags(names[node])
                # PAML allows a mark in quotes, for the sake of tree viewers.
                if own and (node in unquoted or not (is_ours or (stem and not holds_only_values(stem)))):
                    names[node], tags[node] = stem, own + tags.get(node, [])
            cut_tip_tags(
                names, [node for node in self.unquoted if node not in self.inner], tips, tags, notify
            )
        for node, mark in marks_of(tags, self.parents).items() if tags else ():
            # codeml reports each branch's estimate of dN/dS as if it were a mark.
            is_estimate = "." in mark and f"{{{mark}}}" not in tags.get(node, ())
            self.notes.setdefault(node, {})["branch_value" if is_estimate else MARK] = mark
