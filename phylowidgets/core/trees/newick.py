"""Reads Newick text. Names are kept exactly; what cannot be read is refused with its line and column."""

import math
import re
from collections.abc import Iterator
from typing import Any, NoReturn

from ..errors import PhyloError
from .newick_notes import comment_end, interpret, read_comment

# A word may hold spaces and apostrophes, as hand-written names do, but never a line break.
_WORD = r"[^\s(),:;\[\]'\"][^(),:;\[\]\n\r]*+"
_TOKEN = re.compile(rf"""\s*+(?:([(),:;\[\]])|({_WORD})|('(?:[^']++|'')*+'|"[^"]*+")|(\S))""")
_LENGTH = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PLAIN_NODE = re.compile(
    r"(?:,(\(*+)([\w.|/-]++)|\)([\w.|/-]*+)):([0-9]{1,9}\.[0-9]++(?:[eE]-[0-9]{1,3})?)(?=[,)])"
)
_DECIMALS = re.compile(r",[0-9]+(?:[eE][-+]?[0-9]+)?\s*[,)\[;]")
_SUPPORT_DECIMALS = re.compile(r",[0-9][0-9/,]*:")
_NO_LENGTH = {"nan", "na", "?"}


def parse(text: str) -> dict[str, Any]:
    """The arguments of `Tree.from_parents` for text that holds one tree."""
    if not isinstance(text, str):
        raise PhyloError(f"Newick is text, and this is {type(text).__name__}. For a file, use pw.read_tree.")
    trees = parse_all(text.removeprefix("\ufeff"))
    first = next(trees, None)
    if first is None:
        raise PhyloError("The Newick text is empty. A tree looks like '(a:0.1,b:0.2,c:0.3);'.")
    if next(trees, None) is not None:
        raise PhyloError("The text holds more than one tree. Read them all with pw.read_trees.")
    return first


def parse_all(text: str, start: int = 0, stop: int | None = None) -> Iterator[dict[str, Any]]:
    """The arguments of `Tree.from_parents` for each tree in `text[start:stop]`."""
    while True:
        scan = _Scan(text, len(text) if stop is None else stop)
        start = scan.read(start)
        if not scan.is_empty:
            yield scan.arguments()
        elif not scan.ended:
            return


def place(text: str, position: int) -> str:
    """'line 3, column 14'."""
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return f"line {line}, column {column}"


class _Scan:
    """One tree's nodes, numbered as the text opens them. Node 0 is the root."""

    def __init__(self, text: str, stop: int) -> None:
        self.text, self.stop = text, stop
        self.parents = [-1]
        self.names: dict[int, str] = {}
        self.lengths: dict[int, float] = {}
        self.opened_at: dict[int, int] = {}  # Its keys are the inner nodes.
        self.notes: dict[int, dict[str, str]] = {}
        self.bracketed: dict[int, str] = {}
        self.rooted: bool | None = None
        self.ended = False

    @property
    def is_empty(self) -> bool:
        return not (self.opened_at or self.names or self.lengths)

    def read(self, position: int) -> int:
        """Reads up to the end of one tree, and returns where the next may begin."""
        text, parents, names, lengths, inner = (
            self.text,
            self.parents,
            self.names,
            self.lengths,
            self.opened_at,
        )
        node, after_colon = 0, False
        while True:
            if node and not after_colon:
                node, position = self._read_plain_nodes(node, position)
            if not (token := _TOKEN.match(text, position, self.stop)):
                break
            mark, word, quoted, _ = token.groups()
            at, position = token.start(token.lastindex or 0), token.end()
            if mark == "[":
                position = self._comment(node, at)
            elif after_colon:
                lengths[node], after_colon = self._length(word, at), False
            elif mark is None:
                if node in names or node in lengths:
                    if node == 0 and inner:
                        self._refuse(at, "There is more text after the tree", "End each tree with ';'.")
                    self._refuse(at, "A name follows another name or a length", _JOIN_OR_PART)
                names[node] = word.rstrip() if word else self._unquote(quoted, at)
                if word and node in inner and word.isdigit() and _SUPPORT_DECIMALS.match(text, position):
                    self._refuse(at, "A support value has a decimal comma", _USE_POINTS)
            elif mark == ":":
                if node in lengths:
                    self._refuse(
                        at, "A branch has two lengths", "Put a name that holds ':' in single quotes."
                    )
                after_colon = True
            elif mark == "(":
                if node == 0 and inner and "\n" in text[token.start() - 1 : at]:
                    return at  # One tree a line, without semicolons.
                if node in inner or node in names or node in lengths:
                    self._refuse(at, "A parenthesis opens in the wrong place", _COMMA_OR_QUOTES)
                inner[node] = at
                parents.append(node)
                node = len(parents) - 1
            elif mark in ",)":
                if node == 0:
                    self._refuse(
                        at, f"The parentheses do not balance: {mark!r} is outside them all", _BALANCE
                    )
                if node not in inner and not names.get(node):
                    self._refuse(at, "A tip has no name", "Name it, or remove the extra comma.")
                if mark == ",":
                    parents.append(parents[node])
                node = len(parents) - 1 if mark == "," else parents[node]
            elif mark == ";":
                self.ended = True
                break
            else:
                self._refuse(at, "']' closes no comment", "Put a name that holds it in single quotes.")
        if node != 0:
            cause = _BALANCE if self.ended else "The text may be cut off; if not, add the missing ')'."
            self._refuse(inner[parents[node]], "The parentheses do not balance: this one never closes", cause)
        if after_colon or not (inner or self.ended or self.is_empty):
            self._refuse(position, "This is not a whole Newick tree", "A tree looks like '(a:0.1,b:0.2,c);'.")
        return position

    def arguments(self) -> dict[str, Any]:
        inner = self.opened_at
        tips = [node for node in range(len(self.parents)) if node not in inner]
        order = [*tips, *inner]
        number = {old: new for new, old in enumerate(order)} | {-1: -1}
        support, labels, notes = interpret(
            {number[node]: self.names[node] for node in inner if self.names.get(node)},
            {number[node]: text for node, text in self.bracketed.items() if node in inner},
            {number[node]: notes for node, notes in self.notes.items()},
            range(len(tips), len(order)),
        )
        return {
            "names": [self.names.get(node, "") for node in tips],
            "parents": [number[self.parents[old]] for old in order],
            "lengths": [self.lengths.get(old, math.nan) for old in order],
            "rooted": self.rooted,
            "node_support": support,
            "labels": labels,
            "annotations": notes,
        }

    def _read_plain_nodes(self, node: int, position: int) -> tuple[int, int]:
        """A short cut, for speed alone: reads ',(name:0.1' or ')95:0.1' in one step, while nothing is odd."""
        parents, names, lengths, inner = self.parents, self.names, self.lengths, self.opened_at
        while node in names or node in lengths:
            plain = _PLAIN_NODE.match(self.text, position, self.stop)
            if plain is None:
                break
            opening, tip, label, length = plain.groups()
            if tip:
                parents.append(parents[node])
                for at in range(position + 1, position + 1 + len(opening)):
                    inner[len(parents) - 1] = at
                    parents.append(len(parents) - 1)
                node = len(parents) - 1
            elif parents[node] == 0:
                break
            else:
                node = parents[node]
            if tip or label:
                names[node] = tip or label
            lengths[node], position = float(length), plain.end()
        return node, position

    def _length(self, word: str | None, at: int) -> float:
        written = (word or "").rstrip()
        if _LENGTH.fullmatch(written) and math.isfinite(length := float(written)):
            # '0,05' is good grammar: a length of 0, then a tip named 05.
            if written.lstrip("+-").isdigit() and _DECIMALS.match(self.text, at + len(written), self.stop):
                self._refuse(at, "A branch length has a decimal comma", _USE_POINTS)
            return length
        if written.lower() not in _NO_LENGTH:
            self._refuse(
                at,
                f"Cannot read {written[:40]!r} as a branch length"
                if written
                else "No branch length follows ':'",
                "Write a number such as 0.05 or 5e-2, or put a name that holds ':' in single quotes.",
            )
        return math.nan

    def _unquote(self, quoted: str | None, at: int) -> str:
        if quoted is None:
            self._refuse(at, "A quote never closes", "Close it; a quote inside a name is written twice.")
        return quoted[1:-1].replace("''", "'") if quoted[0] == "'" else quoted[1:-1]

    def _comment(self, node: int, at: int) -> int:
        end = comment_end(self.text, at, self.stop)
        if end is None:
            self._refuse(at, "A comment never closes", "Add ']', or put a name that holds '[' in quotes.")
        comment = self.text[at + 1 : end - 1].strip()
        if self.is_empty and comment.upper() in ("&R", "&U"):
            self.rooted = comment.upper() == "&R"
        elif self.is_empty and comment[:3].upper() == "&W ":
            self.notes.setdefault(node, {})["weight"] = comment[3:].strip()
        elif not comment.startswith("&"):
            self.bracketed[node] = comment
        elif notes := read_comment(comment):
            self.notes.setdefault(node, {}).update(notes)
        return end

    def _refuse(self, at: int, fault: str, mend: str) -> NoReturn:
        near = self.text[max(0, at - 20) : min(at + 20, self.stop)].strip()
        raise PhyloError(f"{fault} ({place(self.text, at)}, near {near!r}). {mend}")


_BALANCE = "Check that each '(' has its ')', and put names that hold punctuation in single quotes."
_COMMA_OR_QUOTES = "Add the missing comma or ';', or put a name that holds '(' in single quotes."
_JOIN_OR_PART = "Add the missing comma, or join the lines if one was broken inside a name or a number."
_USE_POINTS = "Save the tree with decimal points, as in 0.05: in Newick a comma parts two branches."
