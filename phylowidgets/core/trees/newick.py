"""Reads Newick text. Names are kept exactly; what cannot be read is refused with its line and column."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from ..errors import PhyloError, warn
from .branch_facts import WEIGHT, is_node_key
from .marks import EDGE_NUMBER, TAG, TAG_START, cut_tags
from .newick_notes import comment_end, read_comment
from .outline import Outline

# A word may hold spaces and apostrophes, as hand-written names do, but never a line break.
_WORD = r"[^\s(),:;\[\]'\"][^(),:;\[\]\n\r]*+"
_TOKEN = re.compile(rf"""\s*+(?:([(),:;\[\]])|({_WORD})|('(?:[^']++|'')*+'|"[^"]*+")|(\S))""")
_LENGTH = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PLAIN_NODE = re.compile(
    r"(?:,(\(*+)([\w.|/-]++)|\)([\w.|/-]*+)):([0-9]{1,9}\.[0-9]++(?:[eE]-[0-9]{1,3})?)(?=[,)])"
)
_DECIMALS = re.compile(r",[0-9]+(?:[eE][-+]?[0-9]+)?\s*[,)\[;]")
_SUPPORT_DECIMALS = re.compile(r",[0-9][0-9/,]*:")
_OF_MESQUITE = re.compile(r"< ?[\w.]++ = [^<>]*+>")
_TREE_WEIGHT = re.compile(r"(?i)&W(?:\s|(?=[0-9.]))(.*)", re.DOTALL)
_LONGEST_BROKEN = 2000  # Of a word with notes or comments inside it, as each of those costs a pass over it.
_NO_LENGTH = {"nan", "na", "?"}


def parse(text: str, *, literal: bool = False) -> dict[str, Any]:
    """The arguments of `Tree.from_parents` for text that holds one tree.

    `literal` is for text that we wrote, in any version: no name or label is taken apart.
    """
    if not isinstance(text, str):
        raise PhyloError(f"Newick is text, and this is {type(text).__name__}. For a file, use pw.read_tree.")
    trees = parse_all(text.removeprefix("\ufeff"), literal=literal)
    first = next(trees, None)
    if first is None:
        raise PhyloError("The Newick text is empty. A tree looks like '(a:0.1,b:0.2,c:0.3);'.")
    if next(trees, None) is not None:
        raise PhyloError("The text holds more than one tree. Read them all with pw.read_trees.")
    return first


def parse_all(
    text: str,
    start: int = 0,
    stop: int | None = None,
    *,
    notify: Callable[[str], None] = warn,
    literal: bool = False,
) -> Iterator[dict[str, Any]]:
    """The arguments of `Tree.from_parents` for each tree in `text[start:stop]`."""
    while True:
        scan = _Scan(text, len(text) if stop is None else stop, literal)
        start = scan.read(start)
        if not scan.is_empty:
            yield scan.arguments(notify, literal=literal)
        elif not scan.ended:
            return


def place(text: str, position: int) -> str:
    """'line 3, column 14'."""
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return f"line {line}, column {column}"


class _Scan(Outline):
    """One tree's nodes, numbered as the text opens them."""

    def __init__(self, text: str, stop: int, literal: bool) -> None:
        super().__init__()
        self.text, self.stop, self.literal = text, stop, literal
        self.ended = False
        self.keys_before_lengths: set[str] = set()
        self.keys_after_lengths: set[str] = set()

    @property
    def is_empty(self) -> bool:
        return not (self.inner or self.names or self.lengths)

    def read(self, position: int) -> int:
        """Reads up to the end of one tree, and returns where the next may begin."""
        text, parents, names, lengths, inner = (
            self.text,
            self.parents,
            self.names,
            self.lengths,
            self.inner,
        )
        node, after_colon = 0, False
        while True:
            if node and not after_colon:
                node, position = self._read_plain_nodes(node, position)
            if not (token := _TOKEN.match(text, position, self.stop)):
                break
            mark, word, quoted, _ = token.groups()
            at, position = token.start(token.lastindex or 0), token.end()
            if (
                word
                and "<" in word
                and len(word) < _LONGEST_BROKEN
                and (angled := _OF_MESQUITE.match(text, at + word.index("<"), self.stop))
            ):
                if angled.start() == at:
                    self._note(node, "%" + angled[0][1:-1], after_colon)
                    position = angled.end()
                    continue
                word, position = text[at : angled.start()], angled.start()
            if mark == "[":
                position = self._comment(node, at, after_colon)
            elif after_colon:
                lengths[node], after_colon = self._length(node, word, at), False
            elif mark is None and (node in names or node in lengths):
                self._further_word(node, word, at)
            elif mark is None:
                names[node] = word.rstrip() if word else self._unquote(quoted, at)
                if word and TAG_START.search(word):
                    self.unquoted.append(node)
                if (
                    word
                    and node in inner
                    and word.isdigit()
                    and not self.literal
                    and _SUPPORT_DECIMALS.match(text, position)
                ):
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
        # Some programs put all notes after the length. Those that use both places mean the branch by it.
        if self.keys_before_lengths:
            after = self.keys_after_lengths - self.keys_before_lengths
            self.branch_keys.update(key for key in after if not is_node_key(key))
        return position

    def _read_plain_nodes(self, node: int, position: int) -> tuple[int, int]:
        """A short cut, for speed alone: reads ',(name:0.1' or ')95:0.1' in one step, while nothing is odd."""
        parents, names, lengths, inner = self.parents, self.names, self.lengths, self.inner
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

    def _further_word(self, node: int, word: str | None, at: int) -> None:
        """After a name or a length, only a mark may follow, or the rest of a name that a comment broke."""
        stem, tags = cut_tags((word or "").rstrip())
        if tags and not stem:
            self._tag(node, tags, after_length=node in self.lengths)
        elif word and node not in self.lengths and node not in self.inner and self._follows_comment(node, at):
            self.names[node] += word.rstrip()
        elif node == 0 and self.inner:
            self._refuse(at, "There is more text after the tree", "End each tree with ';'.")
        else:
            self._refuse(at, "A name follows another name or a length", _JOIN_OR_PART)

    def _follows_comment(self, node: int, at: int) -> bool:
        name = self.names[node]
        return len(name) < _LONGEST_BROKEN and self.text.endswith(
            f"{name}[{self.bracketed.get(node)}]", 0, at
        )

    def _tag(self, node: int, tags: list[str], *, after_length: bool) -> None:
        for tag in tags:
            if after_length and tag[0] == "{" and tag[1:-1].isdigit():
                self.notes.setdefault(node, {})[EDGE_NUMBER] = tag[1:-1]
            else:
                self.tags.setdefault(node, []).append(tag)

    def _length(self, node: int, word: str | None, at: int) -> float:
        written = (word or "").rstrip()
        if TAG_START.search(written) and _LENGTH.fullmatch(bare := TAG.sub(" ", written).strip()):
            self._tag(node, TAG.findall(written), after_length=True)
            written = bare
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

    def _comment(self, node: int, at: int, after_colon: bool) -> int:
        end = comment_end(self.text, at, self.stop)
        if end is None:
            self._refuse(at, "A comment never closes", "Add ']', or put a name that holds '[' in quotes.")
        comment = self.text[at + 1 : end - 1].strip()
        if self.is_empty and comment.upper() in ("&R", "&U"):
            self.rooted = comment.upper() == "&R"
        elif self.is_empty and (weight := _TREE_WEIGHT.fullmatch(comment)):
            self.notes.setdefault(node, {})[WEIGHT] = weight[1].strip()
        elif comment.startswith("&") or (comment.startswith("%") and "=" in comment):
            self._note(node, comment, after_colon)
        elif not self.is_empty:
            self.bracketed[node] = comment
        return end

    def _note(self, node: int, comment: str, after_colon: bool) -> None:
        notes = read_comment(comment)
        if comment.startswith("%"):  # Mesquite ends a tree with the keys that lie between nodes.
            self.branch_keys.update(re.findall(r"\bsetBetween\w++ = (\w+)", comment))
            notes = {key: value for key, value in notes.items() if not key.startswith("setBetween")}
        elif after_colon or (comment.startswith(("&B ", "&E ")) and "=" not in comment):
            self.branch_keys.update(key for key in notes if not is_node_key(key))
        elif node and not comment.startswith("&&"):
            (self.keys_after_lengths if node in self.lengths else self.keys_before_lengths).update(notes)
        if notes:
            self.notes.setdefault(node, {}).update(notes)

    def _refuse(self, at: int, fault: str, mend: str) -> NoReturn:
        near = self.text[max(0, at - 20) : min(at + 20, self.stop)].strip()
        raise PhyloError(f"{fault} ({place(self.text, at)}, near {near!r}). {mend}")


_BALANCE = "Check that each '(' has its ')', and put names that hold punctuation in single quotes."
_COMMA_OR_QUOTES = "Add the missing comma or ';', or put a name that holds '(' in single quotes."
_JOIN_OR_PART = "Add the missing comma, or join the lines if one was broken inside a name or a number."
_USE_POINTS = "Save the tree with decimal points, as in 0.05: in Newick a comma parts two branches."
