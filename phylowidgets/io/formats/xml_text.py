"""XML text as elements, without the parts of XML that can expand without end or open other files."""

import math
import re
from collections.abc import Callable
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...core.errors import PhyloError

_PROLOGUE = r"(?:<\?[^>]*+>\s*+|<!--(?:[^-]++|-(?!->))*+-->\s*+)*+"


def opens_with(tag: str) -> Callable[[str], object]:
    """A test of whether a text is XML with this outermost element."""
    return re.compile(rf"{_PROLOGUE}<(?:!DOCTYPE\s++)?(?:\w+:)?{tag}\b").match


def read_xml(text: str) -> Element:
    """The outermost element. Tags lose their prefixes, so 'nex:tree' is 'tree'."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(without_prefix(tag), attributes)
    parser.EndElementHandler = lambda tag: builder.end(without_prefix(tag))
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = _refuse_doctype
    body = text.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(body))
        raise PhyloError(
            f"The XML is faulty on line {line} ({expat.ErrorString(error.code)}). The file may be cut off; if "
            "not, correct that line. In a name, '&' is written '&amp;' and '<' is written '&lt;'."
        ) from None
    except UnicodeError:
        raise PhyloError("The XML holds a character that is not valid. Save it again as UTF-8.") from None
    return builder.close()


def without_prefix(name: str) -> str:
    return name.rpartition(":")[2]


def is_true(written: str | None) -> bool:
    return (written or "").strip().lower() in ("true", "1")


def branch_length(written: str | None) -> float:
    try:
        length = float((written or "").strip().replace("_", " ") or "nan")
    except ValueError:
        length = math.inf
    if math.isinf(length):
        raise PhyloError(f"Cannot read {written!r:.40} as a branch length. Write a number such as 0.05.")
    return length


def _refuse_doctype(*_: object) -> NoReturn:
    raise PhyloError(
        "The XML has a DOCTYPE, which can define text of any size and which tree files do not need. Remove it."
    )
