"""Text in and out: for our writers, and for plugins whose files hold neither alignments nor trees."""

import gzip
import os
from typing import IO, Any, TypeAlias

from ..core.errors import PhyloError
from .atomic import write_atomically
from .messages import about
from .text import Source, load_text, name_of

Target: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]


def read_text(source: Source, *, encoding: str | None = None) -> str:
    """The text of a path, an open file or a file's bytes: unpacked, decoded, and with '\\n' between lines."""
    with about(name_of(source)):
        return load_text(source, encoding).text


def write_text(text: str, target: Target) -> None:
    """Write to a path or an open file. A path is replaced in one step, and packed if it ends in '.gz'."""
    try:
        if isinstance(target, str | os.PathLike):
            data = text.encode()
            write_atomically(target, gzip.compress(data, 6, mtime=0) if str(target).endswith(".gz") else data)
            return
        file: Any = target
        try:
            file.write(text)
        except TypeError:
            file.write(text.encode())
    except (OSError, ValueError, AttributeError) as error:
        raise PhyloError(f"Cannot write there ({error}). Give a path, or a file open for writing.") from None
