"""What the labels and notes of inner nodes mean: support, names, or both joined."""

import math
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ..errors import PhyloError
from .branch_facts import NAME_KEY, WEIGHT, holds_only_values
from .marks import EDGE_NUMBER
from .newick_notes import BRANCH_KEYS_KEY, KINDS_KEY, Column, read_columns, read_keys, read_pairs

BRANCH_LABEL = "branch_label"  # The note for what stood in brackets after a length and is no support.
SUPPORT_KEYS = {
    "B": "bootstrap",
    "bootstrap": "bootstrap",
    "posterior": "posterior",
    "prob": "posterior",
    "support": None,
    "label": None,
    "localPP": "posterior",
    "pp1": "posterior",
    "gCF": "gcf",
    "sCF": "scf",
    "bootstrapFrequency": "bootstrap",
    "consensusFrequency": "support",
}
_ALSO_A_NOTE = ("pp1",)  # It is read beside ASTRAL's pp2 and pp3.
_ALWAYS_PERCENT = ("gCF", "sCF")
# By which values are percentages. The pair and the triple are in IQ-TREE's order.
# Saved files leave these kinds unsaid, so the table cannot change.
_USUAL_KINDS = {
    (True,): ("bootstrap",),
    (False,): ("support",),
    (True, True): ("sh_alrt", "bootstrap"),
    (True, False, True): ("sh_alrt", "abayes", "bootstrap"),
}
_ROUNDING = 1e-9  # Sums of weights give probabilities such as 1.0000000000000002.
MOST_KINDS = 100  # Each takes a value for every node, however few are written.

_NUMBER = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,3})?")
_PLAIN_NUMBERS = re.compile(r"[0-9]++\.?[0-9]*+(?:/[0-9]++\.?[0-9]*+){0,4}")
_NUMBERED_NODE = re.compile(r"(?i)(?:node|n|inner|internal)_?[0-9]+")
_CERTAINTIES = re.compile(r"(-?[01]\.[0-9]+), ?(-?[01]\.[0-9]+)")
_SHARE = re.compile(r"0\.[0-9]+|1\.0+")


def interpret(
    labels: dict[int, str],
    inner: range,
    *,
    bracketed: Mapping[int, str] | None = None,
    notes: dict[int, dict[str, str]] | None = None,
    branch_keys: Collection[str] = (),
    support_keys: Mapping[str, str | None] | None = None,
    literal: bool = False,
) -> dict[str, Any]:
    """Support, labels and annotations for `Tree.from_parents`, from what was written. `inner[0]` is the root."""
    if not (labels or bracketed or notes):
        return {}
    reading = _Reading(labels, notes or {}, inner, set(branch_keys))
    at_root = reading.notes.get(inner.start, {})
    declared = at_root.pop(KINDS_KEY, None)
    reading.branch_keys.update(read_keys(at_root.pop(BRANCH_KEYS_KEY, "")))
    if declared is not None or literal:
        columns = guess_columns(labels, inner, rounding=0) if declared is None else read_columns(declared)
        # Other libraries keep a single kind of support apart from the name.
        apart = {node: text for node, text in (bracketed or {}).items() if numbers_in(text)}
        for node in reading.take(labels | apart, columns):
            if node not in apart:
                del labels[node]
    else:
        reading.read_labels()
        if bracketed:
            reading.read_bracketed(bracketed)
        if reading.notes:
            reading.read_notes({**SUPPORT_KEYS, **(support_keys or {})})
    for node, pairs in reading.notes.items():
        if not literal and (
            KINDS_KEY in pairs or BRANCH_KEYS_KEY in pairs
        ):  # They mean nothing anywhere else.
            pairs.pop(KINDS_KEY, None)
            pairs.pop(BRANCH_KEYS_KEY, None)
        if NAME_KEY in pairs and node in inner:
            labels[node] = pairs.pop(NAME_KEY)
    return {
        "node_support": reading.support,
        "labels": labels,
        "annotations": {node: pairs for node, pairs in reading.notes.items() if pairs},
        "branch_keys": reading.branch_keys,
    }


class _Reading:
    def __init__(
        self, labels: dict[int, str], notes: dict[int, dict[str, str]], inner: range, branch_keys: set[str]
    ) -> None:
        self.labels, self.notes, self.inner, self.branch_keys = labels, notes, inner, branch_keys
        self.support: dict[str, list[float]] = {}

    def take(self, written: Mapping[int, str], columns: list[Column] | None) -> list[int]:
        """Adds the support that is written at some nodes, and returns those whose text was used."""
        if columns is None or any(column.kind in self.support for column in columns):
            return []
        if len(self.support) + len(columns) > MOST_KINDS:
            raise PhyloError(f"The tree has more than {MOST_KINDS} kinds of support. Remove some of them.")
        values = {text: _values(text, columns) for text in set(written.values())}
        rows = {node: row for node, text in written.items() if (row := values[text])}
        for index, column in enumerate(columns):
            self.support[column.kind] = by_node = [math.nan] * self.inner.stop
            for node, row in rows.items():
                by_node[node] = row[index]
        return list(rows)

    def read_labels(self) -> None:
        labels = self.labels
        for node in [node for node, label in labels.items() if "=" in label]:
            if pairs := read_pairs(labels[node]):
                self.notes[node] = pairs | self.notes.get(node, {})
                del labels[node]
        names, numbers = part_labels(labels, self.inner)
        for node in self.take(numbers, guess_columns(numbers, self.inner)):
            del labels[node]
            if node in names:
                labels[node] = names[node]
        if self._are_of_branches(labels):
            self.branch_keys.add(NAME_KEY)

    def read_bracketed(self, bracketed: Mapping[int, str]) -> None:
        taken = set(self.take(bracketed, guess_columns(bracketed, self.inner)))
        for node, text in bracketed.items():
            if node not in taken and node != self.inner.start and holds_only_values(text):
                self.notes.setdefault(node, {})[BRANCH_LABEL] = text

    def read_notes(self, kinds: Mapping[str, str | None]) -> None:
        by_key: dict[str, dict[int, str]] = {}
        for node, pairs in self.notes.items():
            for key in pairs.keys() & kinds.keys() if node > self.inner.start else ():
                by_key.setdefault(key, {})[node] = pairs[key]
        for key, kind in kinds.items():
            if key not in by_key:
                continue
            names, numbers = part_labels(by_key[key], self.inner) if key == "label" else ({}, by_key[key])
            columns = guess_columns(numbers, self.inner)
            if kind and columns and len(columns) == 1:
                columns = [Column(kind, columns[0].percent or key in _ALWAYS_PERCENT)]
            for node in self.take(numbers, columns):
                del by_key[key][node]
                if key not in _ALSO_A_NOTE:
                    del self.notes[node][key]
                if node in names:
                    self.labels.setdefault(node, names[node])
            if self._are_of_branches(by_key[key]):
                self.branch_keys.add(key)

    def _are_of_branches(self, written: Mapping[int, str]) -> bool:
        """Numbers at every node but the root, which has no branch, are such as PhyML's counts of replicates."""
        return (
            bool(written)
            and self.inner.start not in written
            and all(map(holds_only_values, written.values()))
            and not _are_a_run(written, len(written))
        )


def read_brackets(
    comments: Mapping[int, str], notes: dict[int, dict[str, str]], inner: Collection[int]
) -> dict[int, str]:
    """Adds to `notes` what comments with no '&' say, and returns those that may be support. The root is 0."""
    numbered = [node for node, text in comments.items() if text.removeprefix("I").isdigit()]
    # Support is never on a tip's branch, but programs that place reads number every branch.
    edges = set(numbered) if sum(node not in inner for node in numbered) > 1 else set()
    rest = {}
    for node, text in comments.items():
        if node in edges:
            found = {EDGE_NUMBER: text.removeprefix("I")}
        elif both := _CERTAINTIES.fullmatch(text):
            found = {"IC": both[1], "ICA": both[2]}
        elif node == 0 and len(comments) == 1 and _SHARE.fullmatch(text):
            found = {WEIGHT: text}  # As PHYLIP writes it after each of several equally good trees.
        else:
            found = read_pairs(text)
        if found:
            notes[node] = found | notes.get(node, {})
        elif node in inner:
            rest[node] = text
    return rest


def part_labels(
    labels: Mapping[int, str], inner: range, *, surely: bool = False
) -> tuple[dict[int, str], dict[int, str]]:
    """The names in joined labels such as 'Node2/71' and '100:g__Vibrio', and all labels without those names.

    A name such as 'HIV-1/2' only looks joined. So other joins count if most branches then have numbers.
    """
    joins = {
        node: join
        for node, label in labels.items()
        if ("/" in label or ":" in label or "|" in label) and (join := _parted(label))
    }
    if joins and not surely:
        plain = sum(bool(numbers_in(label)) for label in labels.values())
        if 2 * (len(joins) + plain) <= len(inner) - 1:
            joins = {
                node: (name, numbers)
                for node, (name, numbers) in joins.items()
                if _NUMBERED_NODE.fullmatch(name) or labels[node].startswith(numbers + ":")
            }
    names = {node: name for node, (name, _) in joins.items()}
    return names, {**labels, **{node: numbers for node, (_, numbers) in joins.items()}}


def clade_names(labels: Mapping[int, str], inner: range) -> dict[int, str]:
    """The labels that are names, without any values that are joined to them."""
    names = {**labels, **part_labels(labels, inner)[0]}
    return {node: name for node, name in names.items() if not (holds_only_values(name) or read_pairs(name))}


def guess_columns(
    written: Mapping[int, str], inner: range, *, rounding: float = _ROUNDING
) -> list[Column] | None:
    """The kinds and scales of support that some labels most likely hold; None if they hold none."""
    if list(written) == [inner.start] or _are_a_run(written, len(inner)):  # As ape and PAML number nodes.
        return None
    highest = highest_values(written)
    if not highest or max(highest) > 100:
        return None
    percent = tuple(value > 1 + rounding for value in highest)
    kinds = _USUAL_KINDS.get(percent) or [f"support_{index + 1}" for index in range(len(highest))]
    return list(map(Column, kinds, percent))


def highest_values(written: Mapping[int, str]) -> list[float]:
    """The highest number in each position of labels such as '95/100'."""
    rows = [row for text in set(written.values()) if (row := numbers_in(text))]
    return [
        max((float(row[i]) for row in rows if i < len(row) and row[i]), default=0)
        for i in range(max(map(len, rows), default=0))
    ]


def numbers_in(label: str) -> list[str] | None:
    """The parts of '95/100', with '' for one that is left out; None for any other sort of label."""
    if _PLAIN_NUMBERS.fullmatch(label):  # A short cut, for speed alone.
        return label.split("/")
    parts = ["" if part in ("-", "NA") else part for part in label.split("/")]
    is_numbers = any(parts) and all(_NUMBER.fullmatch(part) for part in parts if part)
    return parts if is_numbers and len(parts) <= MOST_KINDS else None


def _parted(label: str) -> tuple[str, str] | None:
    if numbers_in(label):
        return None
    for sign in ":/|":
        (before, _, rest), (most, _, after) = label.partition(sign), label.rpartition(sign)
        for name, numbers in [(rest, before), (before, rest), (after, most)]:
            if (
                name
                and numbers_in(numbers)
                and not holds_only_values(name)
                and (sign == ":" or sign not in name)
            ):
                return name, numbers
    return None


def _values(label: str, columns: list[Column]) -> list[float] | None:
    parts = numbers_in(label)
    if parts is None or len(parts) != len(columns):
        return None
    values = [_share(part, column.percent) for part, column in zip(parts, columns, strict=True)]
    if any(value > 1 for value in values):
        return None if any(value > 1 + _ROUNDING for value in values) else [min(v, 1.0) for v in values]
    return values


@lru_cache(maxsize=2048)
def _share(written: str, percent: bool) -> float:
    """The decimal point is moved in the text, so that 7.1 is 0.071 to the last digit."""
    return float(Decimal(written).scaleb(-2 * percent)) if written else math.nan


def _are_a_run(written: Mapping[int, str], count: int) -> bool:
    """Whether the labels hold `count` whole numbers that follow one another."""
    if not 2 < count <= len(written):
        return False
    numbers = {
        int(text) for text in set(written.values()) if text.isascii() and text.isdigit() and len(text) < 10
    }
    return len(numbers) == count and max(numbers) - min(numbers) == count - 1
