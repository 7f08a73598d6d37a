"""GCG's MSF, as PileUp, Clustal, MUSCLE and EMBOSS write it: a list of names, '//', and blocks of rows."""

import re

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.joining import require_matrix

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from .rows import Row, alignment_of, first_word, numbered_lines, symbols, with_kind

_SIZE = re.compile(r"\bMSF:\s*+([0-9]{1,12})\s++Type:\s*+(\w)")
_NAME = re.compile(r"\s*+Name:\s*+(\S++)(?:\s++oo)?\s++Len:\s*+([0-9]{1,12})\b")


def read(text: str, options: ReadOptions) -> Alignment:
    header, *below = re.split(r"(?m)^[ \t]*+//.*", text, maxsplit=1)
    listed = [
        (_NAME.match(line), number)
        for number, line in numbered_lines(header)
        if line.lstrip().startswith("Name:")
    ]
    size = _SIZE.search(header)
    if not below or not listed or not size:
        raise PhyloError(
            "An MSF file has a line 'MSF: … Type: …', a 'Name:' for each sequence, and '//'. Is it cut off?"
        )
    pieces: dict[str, list[str]] = {}
    entries = []
    for found, number in listed:
        if found is None or found[1] in pieces:
            raise PhyloError(f"Line {number} needs a name of its own, in one word, and 'Len:'. Correct it.")
        pieces[found[1]] = []
        entries.append((found[1], int(found[2]), number))
    for number, line in numbered_lines(below[0], header.count("\n") + 1):
        name, rest = first_word(line)
        if name in pieces:
            pieces[name].append(symbols(rest, options))
        elif symbols(line, options):  # A ruler is only numbers.
            raise PhyloError(
                f"Line {number} starts with {name[:40]!r}, which the header does not list. Correct the name."
            )
    rows = []
    for name, length, number in entries:
        rows.append(Row(name, "".join(pieces[name]), number))
        if len(rows[-1].sequence) not in (length, int(size[1])):
            raise PhyloError(
                f"{name!r} has {len(rows[-1].sequence)} sites but line {number} says {length}. The file may be cut "
                "off; if not, correct the length."
            )
    # GCG lets a sequence end early, if its own length says so.
    n_sites = max(len(row.sequence) for row in rows)
    require_matrix(len(rows), n_sites, "Leave out the short sequences.")
    rows = [row._replace(sequence=row.sequence.ljust(n_sites, "-")) for row in rows]
    return alignment_of(rows, with_kind(options, {"N": "dna", "P": "protein"}.get(size[2].upper(), ""), rows))


def recognises(start: str) -> bool:
    if re.match(r"!![AN]A_MULTIPLE_ALIGNMENT", start):
        return True
    return start[:1] not in ">#([<" and bool(_SIZE.search(start)) and "Name:" in start


MSF = Format(name="msf", summary="GCG's MSF", recognises=recognises, read_alignment=read)
