"""What every reader begins and ends with: the text and its format, and a word on its encoding."""

from collections.abc import Iterable

from ..core.errors import listing
from ..host.format import Format
from ..host.registry import lookup
from .detection import format_of_text
from .messages import notice
from .text import Source, Text, load_text


def open_source(source: Source, format: str | None, encoding: str | None) -> tuple[Text, Format]:
    named = None if format is None else lookup("format", format)
    loaded = load_text(source, encoding)
    return loaded, named or format_of_text(loaded.text)


def notice_code_page(loaded: Text, names: Iterable[str]) -> None:
    if loaded.code_page_guessed and (unsure := [name for name in names if not name.isascii()]):
        notice(
            f"The file is not UTF-8, so it was read as Windows-1252, which gives {listing(unsure, 3)}. "
            "If that is wrong, name the encoding with encoding=."
        )
