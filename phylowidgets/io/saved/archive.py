"""The container: a zip archive of one JSON document and its arrays."""

import io
import json
import math
import os
import platform
import sys
import zipfile
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ...core.errors import PhyloError, warn
from ...core.memory import require_memory
from ..atomic import write_atomically
from ..messages import about
from ..text import Source, name_of, read_source
from .decoder import Decoder
from .encoder import Encoder

FORMAT_VERSION = 2
DOCUMENT = "phylowidgets.json"
_MEMORY_PER_CHARACTER = 30  # Of the document, as Python objects.


def package_versions() -> dict[str, str]:
    """The versions of Python, of the libraries that compute our numbers, and of the installed plugins."""
    return dict(_versions())


def save(value: object, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise PhyloError(f"Give a path to save to, such as 'run.phylo', not {type(path).__name__}.")
    encoder = Encoder()
    result = encoder.encode(value)
    document = {
        "format": "phylowidgets",
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "result": result,
        "shared": encoder.shared,
    }
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(DOCUMENT, json.dumps(document, allow_nan=False))
        for name, content in encoder.arrays.items():
            archive.writestr(name, content)
    write_atomically(path, data.getvalue())
    for message in encoder.notices:
        warn(message)


def load(source: Source) -> Any:
    with about(name_of(source)):
        data = read_source(source, memory_per_byte=1)
        if not isinstance(data, bytes):
            raise PhyloError("A saved result is not text. Give its path, or open it with 'rb'.")
        if not data.startswith(b"PK") or DOCUMENT.encode() not in data:
            raise PhyloError(
                f"{'This is not a saved result, or it is damaged' if data else 'The file is empty'}. pw.load "
                "opens what .save() wrote; for other files, use pw.read_alignment or pw.read_tree."
            )
        try:
            value, notices = _read(zipfile.ZipFile(io.BytesIO(data)))
        except PhyloError:
            raise
        except (
            Exception
        ) as error:  # Damage shows as a dozen unrelated errors of zipfile, zlib, json and numpy.
            raise PhyloError(
                f"The file is cut off or damaged ({type(error).__name__}: {str(error)[:100]}). "
                "Copy or download it again, as a binary file."
            ) from None
    for message in notices:
        warn(message)
    return value


def _read(archive: zipfile.ZipFile) -> tuple[Any, list[str]]:
    _require(_MEMORY_PER_CHARACTER * archive.getinfo(DOCUMENT).file_size)
    document = json.loads(archive.read(DOCUMENT))
    if document["format_version"] > FORMAT_VERSION:
        writer = document.get("versions", {}).get("phylowidgets", "?")
        raise PhyloError(
            f"The file has format version {document['format_version']}, from a newer phylowidgets "
            f"({writer}); this one reads up to version {FORMAT_VERSION}. Upgrade with: pip install --upgrade "
            "phylowidgets"
        )
    _require(3 * sum(archive.getinfo(name).file_size for name in _arrays_named(document)))
    decoder = Decoder(document["shared"], lambda name: _array(archive.read(name)))
    return decoder.decode(document["result"]), list(decoder.notices)


def _require(size: int) -> None:
    require_memory(size, "Opening this file", "Use a machine with more memory, unless the file is damaged.")


def _arrays_named(document: Any) -> Iterator[str]:
    """Each as often as it is named, since each naming is unpacked."""
    pending = [document]
    while pending:
        if isinstance(value := pending.pop(), list):
            pending += value
        elif isinstance(value, dict):
            pending += value.values()
            if value.get("type") == "array":
                yield value["file"]


def _array(content: bytes) -> np.ndarray:
    array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    if math.prod(max(length, 1) for length in array.shape) > max(len(content), 10**6):
        raise ValueError(f"an empty array of the shape {array.shape}")  # Going through it would never end.
    return array


@cache
def _versions() -> dict[str, str]:
    plugins = [point.dist for point in metadata.entry_points(group="phylowidgets") if point.dist]
    return {
        **{plugin.name: plugin.version for plugin in plugins},
        "phylowidgets": sys.modules["phylowidgets"].__version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "scipy", "numba")},
    }
