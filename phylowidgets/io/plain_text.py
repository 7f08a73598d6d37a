"""Text in and out, for plugins whose files hold something other than alignments and trees."""

from .messages import about
from .text import Source, load_text, name_of
from .writing import Target, _put


def read_text(source: Source, *, encoding: str | None = None) -> str:
    """The text of a path, an open file or a file's bytes: unpacked, decoded, and with '\\n' between lines."""
    with about(name_of(source)):
        return load_text(source, encoding).text


def write_text(text: str, target: Target) -> None:
    """Write to a path or an open file. A path is replaced in one step, and packed if it ends in '.gz'."""
    _put(text, target)
