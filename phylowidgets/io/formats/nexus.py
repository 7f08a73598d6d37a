"""NEXUS as a format, and writing an alignment in it."""

import re

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN, Alphabet
from phylowidgets.core.data.joining import columns_by_kind
from phylowidgets.core.data.mixed_alphabet import MixedAlphabet, members_of
from phylowidgets.core.data.partition import ranges_of, written_ranges

from ...core.errors import PhyloError, listing
from ...host.format import Format
from . import nexus_matrix, nexus_trees
from .nexus_commands import START, quoted

_DATATYPES = {"dna": "DNA", "protein": "PROTEIN", "binary": "RESTRICTION", "multistate": "STANDARD"}
# NEXUS has no X in DNA, and no U or O in protein. All three are missing data.
_PADDING = "\0"  # What numpy fills short symbols with, beside one such as {01}.
_UNKNOWN = {DNA: {"X": "N"}, PROTEIN: {"U": "X", "O": "X"}}


def write_alignment(alignment: Alignment) -> str:
    names = [quoted(name) for name in alignment.names]
    indent, width = max(map(len, names)) + 2, alignment.alphabet.width
    spelling = np.array(_symbols(alignment.alphabet), dtype="S")
    lines = [
        "#NEXUS",
        "BEGIN DATA;",
        f"  DIMENSIONS NTAX={alignment.n_taxa} NCHAR={alignment.n_sites * width};",
        f"  FORMAT DATATYPE={_datatype(alignment)} MISSING=? GAP=-;",
        "  MATRIX",
        *(
            f"    {name:<{indent}}{spelling[row].tobytes().decode().replace(_PADDING, '')}"
            for name, row in zip(names, alignment.codes, strict=True)
        ),
        "  ;",
        "END;",
    ]
    if sets := {name: sites for name, sites in alignment.charsets.items() if len(sites)}:
        lines.append("BEGIN SETS;")
        for name, sites in sets.items():
            columns = (np.unique(sites)[:, None] * width + np.arange(width)).ravel()
            lines.append(f"  CHARSET {quoted(name)} = {written_ranges(ranges_of(columns))};")
        lines.append("END;")
    # What NEXUS has no word for goes in a block of our own, which other programs pass over.
    own = [f"  BREAKS {' '.join(str(site * width + 1) for site in alignment.breaks)};"] * bool(
        alignment.breaks
    )
    if not isinstance(alphabet := alignment.alphabet, MixedAlphabet) and alphabet not in _UNKNOWN:
        own.append(f"  ALPHABET {quoted(alphabet.name)};")
    lines += ["BEGIN PHYLOWIDGETS;", *own, "END;"] if own else []
    return "\n".join(lines) + "\n"


def _symbols(alphabet: Alphabet) -> list[str]:
    symbols = list(alphabet.symbols)
    for member in members_of(alphabet):
        codes = alphabet.codes_of(member) if isinstance(alphabet, MixedAlphabet) else range(len(symbols))
        for code in codes:
            symbols[code] = _UNKNOWN.get(member, {}).get(symbols[code], symbols[code])
    return symbols


def _datatype(alignment: Alignment) -> str:
    kinds = columns_by_kind(alignment)
    if len(kinds) == 1:
        (alphabet,) = kinds
        letters = "".join(dict.fromkeys("".join(alphabet.states)))
        if alphabet.width > 1 and set(letters) <= set(DNA.states):
            return "DNA"
        return _DATATYPES[alphabet.name] if alphabet in _UNKNOWN else f'STANDARD SYMBOLS="{letters}"'
    names = [kind.name for kind in kinds]
    if others := [kind.name for kind in kinds if kind.name not in _DATATYPES or names.count(kind.name) > 1]:
        raise PhyloError(
            f"NEXUS cannot mix {listing(others)} with other kinds of data. Write each gene to a file of its own, as "
            "from alignment.select(sites='COI')."
        )
    # MrBayes takes one range after each name, and no strides.
    runs = [
        (run[0], f"{_DATATYPES[kind.name]}:{run[0] + 1}-{run[-1] + 1}")
        for kind, sites in kinds.items()
        for run in np.split(sites, np.flatnonzero(np.diff(sites) > 1) + 1)
    ]
    return f"MIXED({','.join(text for _, text in sorted(runs))})"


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
