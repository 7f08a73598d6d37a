"""The spelling of what Newick holds besides a tree's shape: comments, and support in labels."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote, unquote

KINDS_KEY = "support_kinds"  # On the root, as in 'sh_alrt%/posterior', where a reader could not guess them.
BRANCH_KEYS_KEY = "!branch_keys"  # On the root: `Tree.branch_keys`.

_BRACKET = re.compile(r"[\[\]]")
_PAIR = re.compile(r"""([^=,]*+)(?:=((?:"[^"]*+"|\{(?:[^{}]++|\{[^{}]*+\})*+\}|[^,])*+))?""")
_BARE_PAIR = re.compile(r"\s*+([^\W\d][\w.%()-]*+) ?= ?([^=]++)")
_OF_MRBAYES = re.compile(r"&[BEN] ([^\s=]++) ([^=]++)")
_PLAIN_VALUE = re.compile(r"[\w.+-]+|\{[\w.,+-]*\}")
_ESCAPE = re.compile(r"\\x([0-9a-f]{2})")


class Column(NamedTuple):
    """One of the values in a label such as 95/100."""

    kind: str
    percent: bool


def write_support(values: list[float], columns: list[Column]) -> str:
    """'95/100'. The decimal point is moved in the text, so that no digit changes on the way back."""
    parts = [
        "" if math.isnan(value) else format(Decimal(repr(value)).scaleb(2 * column.percent).normalize(), "f")
        for value, column in zip(values, columns, strict=True)
    ]
    return "/".join(parts) if any(parts) else ""


def write_columns(columns: list[Column]) -> str:
    return "/".join(quote(column.kind, safe="") + "%" * column.percent for column in columns)


def read_columns(declared: str) -> list[Column]:
    return [
        Column(unquote(part.removesuffix("%")), part.endswith("%")) for part in declared.split("/") if part
    ]


def write_keys(keys: Iterable[str]) -> str:
    return "/".join(quote(key, safe="!") for key in sorted(keys))


def read_keys(declared: str) -> list[str]:
    return [unquote(key) for key in declared.split("/") if key]


def comment_end(text: str, start: int, stop: int) -> int | None:
    """The position after the comment that opens at `start`. Comments nest."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start, stop):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.end()
    return None


def read_comment(comment: str) -> dict[str, str]:
    """The pairs in NHX's '&&NHX:a=1:b=2', BEAST's '&a=1,b={2,3}', Mesquite's '% a = 1' or MrBayes's '&B a 1'."""
    if comment.startswith("&&NHX"):
        pairs = [part.partition("=")[::2] for part in comment.split(":")[1:]]
    elif of_branch := _OF_MRBAYES.fullmatch(comment):
        pairs = [(of_branch[1], of_branch[2])]
    else:
        pairs = _PAIR.findall(comment[1:])
    return {_unescaped(key): _unescaped(value) for key, value in pairs if key.strip()}


def read_pairs(text: str) -> dict[str, str]:
    """The pairs in ASTRAL's '[q1=0.6;q2=0.3]', with or without the brackets; none for any other text."""
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    if text.startswith("&"):
        return read_comment(text) if "=" in text else {}
    found = [_BARE_PAIR.fullmatch(part) for part in re.split("[;,]", text.rstrip(";"))]
    return {pair[1]: pair[2].strip() for pair in found if pair} if all(found) else {}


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
