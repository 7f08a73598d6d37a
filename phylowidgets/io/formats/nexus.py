"""NEXUS as a format, and writing an alignment in it."""

import re
from collections.abc import Sequence

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN

from ...host.format import Format
from . import nexus_matrix, nexus_trees
from .nexus_commands import START, quoted


def write_alignment(alignment: Alignment) -> str:
    names = [quoted(name) for name in alignment.names]
    width = max(map(len, names)) + 2
    datatype = {DNA: "DNA", PROTEIN: "PROTEIN"}.get(
        alignment.alphabet, f'STANDARD SYMBOLS="{alignment.alphabet.states}"'
    )
    # NEXUS has no X in DNA, and no U or O in protein. All three are missing data.
    unknown = str.maketrans({DNA: {"X": "N"}, PROTEIN: {"U": "X", "O": "X"}}.get(alignment.alphabet, {}))
    lines = [
        "#NEXUS",
        "BEGIN DATA;",
        f"  DIMENSIONS NTAX={alignment.n_taxa} NCHAR={alignment.n_sites};",
        f"  FORMAT DATATYPE={datatype} MISSING=? GAP=-;",
        "  MATRIX",
        *(
            f"    {label:<{width}}{alignment.sequence(name).translate(unknown)}"
            for name, label in zip(alignment.names, names, strict=True)
        ),
        "  ;",
        "END;",
    ]
    if alignment.charsets:
        sets = [f"  CHARSET {quoted(name)} = {_ranges(sites)};" for name, sites in alignment.charsets.items()]
        lines += ["BEGIN SETS;", *sets, "END;"]
    return "\n".join(lines) + "\n"


def _ranges(sites: Sequence[int]) -> str:
    """'1-30 33-60\\3', counting from 1."""
    parts, start = [], 0
    while start < len(sites):
        stop = start + 1
        step = sites[stop] - sites[start] if stop < len(sites) else 0
        while stop < len(sites) and step > 0 and sites[stop] - sites[stop - 1] == step:
            stop += 1
        if stop - start < (2 if step == 1 else 3):
            parts.append(str(sites[start] + 1))
            start += 1
        else:
            parts.append(f"{sites[start] + 1}-{sites[stop - 1] + 1}" + (f"\\{step}" if step > 1 else ""))
            start = stop
    return " ".join(parts)


NEXUS = Format(
    name="nexus",
    summary="NEXUS: an alignment with its charsets, and trees",
    recognises=lambda start: START.match(start) or re.match(r"(?i)begin\s+\w+\s*;", start),
    extensions=(".nex", ".nexus", ".nxs", ".trees"),
    read_alignment=nexus_matrix.read,
    read_trees=nexus_trees.read_trees,
    write_alignment=write_alignment,
    write_trees=nexus_trees.write_trees,
)
