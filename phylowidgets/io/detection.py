"""Chooses the format: by name, by a file's content, or by the ending of a path to write."""

import re
from pathlib import Path

from ..core.errors import PhyloError, listing, warn
from ..host.format import Format
from ..host.registry import registered

_SAMPLE = 100_000
_OTHER_FORMATS = {
    r"@.*\n.*\n\+": "FASTQ reads",
    r"LOCUS\s": "a GenBank record",
    r"ID {3}": "an EMBL record",
    r"##fileformat=VCF": "VCF variants",
    r"[\w+]++, *+[^=\n]++= *[0-9]": "parts for pw.read_partitions",
    r"<\?xml|<phyloxml|<nex:": "XML",
    r"version https://git-lfs": "a Git LFS pointer in place of the data",
}


def format_of_text(text: str) -> Format:
    first = re.search(r"\S", text)
    start = text[first.start() : first.start() + _SAMPLE] if first else ""
    formats = registered("format")
    found = [format for format in formats if _recognises(format, start)]
    if len(found) == 1:
        return found[0]
    if found:
        raise PhyloError(f"The file could be {listing(f.name for f in found)}. Say which with format=.")
    other = next((what for pattern, what in _OTHER_FORMATS.items() if re.match(pattern, start)), None)
    line = start.partition("\n")[0][:40]
    if header := None if other else re.search(r"^(>|#NEXUS|\(.*,)", start, re.MULTILINE | re.IGNORECASE):
        number = text.count("\n", 0, (first.start() if first else 0) + header.start()) + 1
        raise PhyloError(
            f"The file starts with {line!r}, but its data seem to start on line {number}. Remove what is "
            "above that line."
        )
    raise PhyloError(
        f"The file {f'holds {other}' if other else f'starts with {line!r}'}, which is not a format that can "
        f"be read. Save it as one of {listing((f.name for f in formats), 20)}, or name its format with "
        "format=."
    )


def format_of_path(path: str | None, formats: list[Format]) -> Format:
    ending = Path((path or "").lower().removesuffix(".gz")).suffix
    found = [format for format in formats if ending in format.extensions]
    if len(found) != 1:
        raise PhyloError(
            f"Cannot tell the format from {'the name' if path else 'an open file'}. Give format=, or end the "
            f"name with one of {listing((f.extensions[0] for f in formats if f.extensions), 20)}."
        )
    return found[0]


def _recognises(format: Format, start: str) -> bool:
    try:
        return bool(format.recognises and format.recognises(start))
    except Exception as error:  # One broken plugin must not stop every file from being read.
        warn(
            f"The format {format.name!r} failed while looking at the file ({error!r}), so it was passed over."
        )
        return False
