"""What Newick's inner labels and comments mean: names, support values and annotations."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote, unquote

KINDS_KEY = "support_kinds"  # On the root, as in 'sh_alrt%/posterior', where a reader could not guess them.
NAME_KEY = "!name"  # FigTree's key for a node's name; we use it where support takes the label's place.
SUPPORT_KEYS = {
    "B": "bootstrap",
    "bootstrap": "bootstrap",
    "posterior": "posterior",
    "prob": "posterior",
    "support": None,
    "label": None,
}

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_BRACKET = re.compile(r"[\[\]]")
_PAIR = re.compile(r"""([^=,]*+)(?:=((?:"[^"]*+"|\{(?:[^{}]++|\{[^{}]*+\})*+\}|[^,])*+))?""")
_PLAIN_VALUE = re.compile(r"[\w.+-]+|\{[\w.,+-]*\}")
_ESCAPE = re.compile(r"\\x([0-9a-f]{2})")


class Column(NamedTuple):
    """One of the values in a label such as 95/100."""

    kind: str
    percent: bool


# By which values are percentages. The pair and the triple are in IQ-TREE's order.
_USUAL_KINDS = {
    (True,): ("bootstrap",),
    (False,): ("support",),
    (True, True): ("sh_alrt", "bootstrap"),
    (True, False, True): ("sh_alrt", "abayes", "bootstrap"),
}


def interpret(
    labels: dict[int, str], bracketed: dict[int, str], notes: dict[int, dict[str, str]], inner: range
) -> tuple[dict[str, list[float]], dict[int, str], dict[int, dict[str, str]]]:
    """Support by kind, names and annotations, from what was written at the nodes. `inner[0]` is the root."""
    support: dict[str, list[float]] = {}

    def take(written: Mapping[int, str], columns: list[Column] | None) -> list[int]:
        if columns is None or any(column.kind in support for column in columns):
            return []
        values = {text: _values(text, columns) for text in set(written.values())}
        rows = {node: row for node, text in written.items() if (row := values[text])}
        for index, column in enumerate(columns):
            support[column.kind] = [math.nan] * inner.stop
            for node, row in rows.items():
                support[column.kind][node] = row[index]
        return list(rows)

    declared = notes.get(inner.start, {}).pop(KINDS_KEY, None)
    for node in take(labels, guess_columns(labels, inner) if declared is None else _columns(declared)):
        del labels[node]
    if declared is None:
        take(bracketed, guess_columns(bracketed, inner))
        for key, kind in SUPPORT_KEYS.items():
            written = {
                node: pairs[key] for node, pairs in notes.items() if key in pairs and node in inner[1:]
            }
            columns = guess_columns(written, inner)
            if kind and columns and len(columns) == 1:
                columns = [Column(kind, columns[0].percent)]
            for node in take(written, columns):
                del notes[node][
                    key
                ]  # Support moves with its branch when a tree is rerooted; a note does not.
    labels |= {
        node: pairs.pop(NAME_KEY) for node, pairs in notes.items() if NAME_KEY in pairs and node in inner
    }
    return support, labels, {node: pairs for node, pairs in notes.items() if pairs}


def guess_columns(written: Mapping[int, str], inner: range) -> list[Column] | None:
    """The kinds and scales of support that some labels most likely hold; None if they hold none."""
    rows = [row for text in set(written.values()) if (row := numbers_in(text))]
    if not rows or list(written) == [inner.start] or _are_node_numbers(written, inner):
        return None
    width = max(map(len, rows))
    highest = [
        max((float(row[i]) for row in rows if i < len(row) and row[i]), default=0) for i in range(width)
    ]
    if max(highest) > 100:
        return None
    percent = tuple(value > 1 for value in highest)
    kinds = _USUAL_KINDS.get(percent) or [f"support_{index + 1}" for index in range(width)]
    return list(map(Column, kinds, percent))


def numbers_in(label: str) -> list[str] | None:
    """The parts of '95/100', with '' for one that is left out; None for any other sort of label."""
    parts = ["" if part in ("-", "NA") else part for part in label.split("/")]
    return parts if any(parts) and all(_NUMBER.fullmatch(part) for part in parts if part) else None


def write_support(values: list[float], columns: list[Column]) -> str:
    """'95/100'. The decimal point is moved in the text, so that no digit changes on the way back."""
    parts = [
        "" if math.isnan(value) else format(Decimal(repr(value)).scaleb(2 * column.percent).normalize(), "f")
        for value, column in zip(values, columns, strict=True)
    ]
    return "/".join(parts) if any(parts) else ""


def write_columns(columns: list[Column]) -> str:
    return "/".join(quote(column.kind, safe="") + "%" * column.percent for column in columns)


def comment_end(text: str, start: int, stop: int) -> int | None:
    """The position after the comment that opens at `start`. Comments nest."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start, stop):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.end()
    return None


def read_comment(comment: str) -> dict[str, str]:
    """The pairs in NHX's '&&NHX:a=1:b=2' or BEAST's '&a=1,b={2,3}'."""
    if comment.startswith("&&NHX"):
        pairs = [part.partition("=")[::2] for part in comment.split(":")[1:]]
    else:
        pairs = _PAIR.findall(comment[1:])
    return {_unescaped(key): _unescaped(value) for key, value in pairs if key.strip()}


def write_comment(notes: Mapping[str, str]) -> str:
    pairs = [
        _escaped(key, r"^&|^$|[,={}]|^ | $")
        + "="
        + (value if _PLAIN_VALUE.fullmatch(value) else f'"{_escaped(value)}"')
        for key, value in zip(notes, map(str, notes.values()), strict=True)
    ]
    return f"[&{','.join(pairs)}]" if pairs else ""


def _escaped(text: str, also: str = "]") -> str:
    return re.sub(rf"[\[\]\"\\\x00-\x1f]|{also}", lambda found: rf"\x{ord(found[0] or ' '):02x}", text)


def _unescaped(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        text = text[1:-1]
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def _columns(declared: str) -> list[Column]:
    return [
        Column(unquote(part.removesuffix("%")), part.endswith("%")) for part in declared.split("/") if part
    ]


def _values(label: str, columns: list[Column]) -> list[float] | None:
    parts = numbers_in(label)
    if parts is None or len(parts) != len(columns):
        return None
    values = [
        float(Decimal(part).scaleb(-2 * column.percent)) if part else math.nan
        for part, column in zip(parts, columns, strict=True)
    ]
    return None if any(value > 1 for value in values) else values


def _are_node_numbers(written: Mapping[int, str], inner: range) -> bool:
    """Whether every inner node, the root too, has one of a run of whole numbers, as ape and PAML write."""
    numbers = {
        int(text) for text in set(written.values()) if text.isascii() and text.isdigit() and len(text) < 10
    }
    return len(numbers) == len(inner) > 2 and max(numbers) - min(numbers) == len(inner) - 1
