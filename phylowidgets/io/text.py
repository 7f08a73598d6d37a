"""From a path, an open file or bytes to text: the one place that unpacks, decodes and evens out line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from ..core.errors import PhyloError, nearest
from ..core.memory import require_memory

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | bytes | bytearray | memoryview

MEMORY_PER_BYTE = 5  # Text, rows and codes exist side by side; benchmarks/reading.py measures it.
_CHUNK = 1 << 24
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAVE_AS_TEXT = "Open it in the program that made it, and save it as plain text."
_NOT_TEXT = {
    rb"\s*\{\\rtf": f"This is a word processor's rich text (RTF). {_SAVE_AS_TEXT}",
    rb"\xd0\xcf\x11\xe0": f"This is a Word or Excel document. {_SAVE_AS_TEXT}",
    rb"PK\x03\x04.{26}phylowidgets": "This is a saved result. Open it with pw.load.",
    rb"PK\x03\x04": "This is a Word or Excel file, or a zip archive. Save it as plain text, or unpack it.",
    rb"%PDF": "This is a PDF document. Get the data as plain text.",
    rb"(?i)\s*<(!doctype html|html)": "This is a web page. Download the raw file, or save it as plain text.",
    rb".{257}ustar": "This is a tar archive. Unpack it, and read the plain text file inside.",
}


class Text(NamedTuple):
    text: str
    code_page_guessed: bool


def name_of(source: Source) -> str | None:
    """What to call the source in a message."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(name, str | os.PathLike) or _looks_like_data(str(name)):
        return None
    return str(name)


def load_text(source: Source, encoding: str | None) -> Text:
    content = read_source(source)
    text, guessed = (content, False) if isinstance(content, str) else _decode(_unpacked(content), encoding)
    text = text.lstrip("\ufeff")
    _refuse_documents(text[:600].encode("utf-8", "replace"))
    if "\0" in text:
        raise PhyloError(
            "This is not plain text: it is damaged or binary. If it is text, name its encoding with "
            "encoding=."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined keep their marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\n\ufeff", "\n").removesuffix("\x1a")
    if not text or text.isspace():
        raise PhyloError("The file is empty. Check that it was saved or downloaded in full.")
    return Text(text, guessed)


def read_source(source: Source, *, memory_per_byte: float = MEMORY_PER_BYTE) -> str | bytes:
    """What a source holds, as it is, or a `PhyloError` that says why it cannot be had."""
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        try:
            file = Path(source).expanduser()
            _require_room(file.stat().st_size * memory_per_byte)
            return file.read_bytes()
        except (OSError, ValueError, RuntimeError) as error:
            raise PhyloError(_why_unreadable(str(source), error)) from None
    if not hasattr(source, "read"):
        raise PhyloError(f"Give a path, an open file or a file's bytes, not {type(source).__name__}.")
    try:
        try:
            content: str | bytes = source.read()
        except UnicodeError:  # Opened as text in the wrong encoding: its bytes may still be read.
            if not isinstance(source, io.TextIOWrapper):
                raise
            source.buffer.seek(0)
            content = source.buffer.read()
        return content
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise PhyloError(f"Cannot read the open file ({error}). Give its path instead.") from None


def _why_unreadable(path: str, error: Exception) -> str:
    if _looks_like_data(path):
        return "This looks like a file's content, not its path. Wrap text in io.StringIO(text)."
    if "://" in path:
        return "Addresses are not opened. Download the file, and give its path."
    if isinstance(error, IsADirectoryError):
        return "This is a folder. Give the path of a file in it."
    if not isinstance(error, FileNotFoundError):
        return f"Cannot open the file ({getattr(error, 'strerror', None) or error})."
    folder = Path(path).expanduser().parent
    match = nearest(Path(path).name, (file.name for file in folder.glob("*")))
    return f"There is no such file in {folder.resolve()}." + (f" Did you mean {match!r}?" if match else "")


def _looks_like_data(path: str) -> bool:
    return "\n" in path or path.startswith(">") or (path.startswith("(") and path.endswith((";", ")")))


def _require_room(needed: float) -> None:
    require_memory(needed, "Reading this file", "Split the file, or use a machine with more memory.")


def _unpacked(data: bytes) -> bytes:
    for _ in range(2):  # Browsers sometimes pack a packed download again.
        packer = next((packer for mark, packer in _PACKERS.items() if data.startswith(mark)), None)
        if packer is None:
            break
        chunks: list[bytes] = []
        try:
            with packer(io.BytesIO(data)) as stream:
                while chunk := stream.read(_CHUNK):
                    chunks.append(chunk)
                    _require_room(len(chunks) * _CHUNK * (MEMORY_PER_BYTE - 1))
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise PhyloError(
                f"The compressed file is cut off or damaged ({error}). Copy or download it again."
            ) from None
        data = b"".join(chunks)
    return data


def _refuse_documents(start: bytes) -> None:
    for pattern, message in _NOT_TEXT.items():
        if re.match(pattern, start, re.DOTALL) and (b"ustar" not in pattern or b"\0" in start):
            raise PhyloError(message)


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    _refuse_documents(data[:600])
    encoding = encoding or _wide_encoding(data)
    if encoding is None:
        try:
            return data.decode("utf-8"), False
        except UnicodeDecodeError:
            encoding, guessed = "utf-8" if data.startswith(codecs.BOM_UTF8) else "windows-1252", True
    else:
        guessed = False
    try:
        return data.decode(encoding), guessed
    except LookupError:
        raise PhyloError(f"Unknown encoding {encoding!r}. Examples are 'utf-8' and 'shift_jis'.") from None
    except UnicodeError as error:
        raise PhyloError(
            f"This is not plain text in {encoding} (byte {getattr(error, 'start', 0) + 1}): it is cut off, "
            "binary or in another encoding. Save it as UTF-8, or name its encoding with encoding=."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if zeros.count(0) > len(zeros) / 2 > letters.count(0):
            return encoding
    return None
