"""Clustal and Stockholm: formats that are blocks of named rows."""

import re
from dataclasses import replace
from functools import partial

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from . import msf
from .rows import (
    Line,
    Row,
    alignment_of,
    counts_or_states,
    first_word,
    join_by_name,
    numbered_lines,
    read_dots,
    symbols,
)
from .several import Matrix, chosen_matrix

_CLUSTAL_TITLE = re.compile(
    r"(?i)\s*(CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython|[\w .()-]*multiple sequence alignment)"
)


def read_clustal(text: str, options: ReadOptions) -> Alignment:
    lines = numbered_lines(text)[bool(_CLUSTAL_TITLE.match(text)) :]
    for number, line in lines:
        if line.startswith("CLUSTAL "):
            raise PhyloError(f"A second alignment starts on line {number}. Put each in a file of its own.")
    return _join([(number, line) for number, line in lines if not re.fullmatch(r"[\s*:.]+", line)], options)


def read_stockholm(text: str, options: ReadOptions) -> Alignment:
    options = replace(options, dots=options.dots or "missing")
    matrices, title, lines = list[Matrix](), "", list[Line]()
    for number, line in numbered_lines(text):
        if line.strip() == "//":
            matrices.append(Matrix(title, lines[0][0] if lines else number, partial(_join, lines)))
            title, lines = "", []
        elif line.lstrip()[0] != "#":
            name, rest = first_word(line)
            lines.append((number, f"{name} {rest.replace('_', '-')}"))
        elif line.split()[:2] == ["#=GF", "ID"]:
            title = " ".join(line.split()[2:])
    if lines or not matrices:
        raise PhyloError(
            "The closing '//' is missing, so the file looks cut off. If it is whole, add that line."
        )
    return chosen_matrix(matrices, options)


def _join(lines: list[Line], options: ReadOptions) -> Alignment:
    pieces = []
    for number, line in lines:
        name, rest = first_word(line)
        pieces.append(Row(name, symbols(rest, options), number))
    return alignment_of(read_dots(join_by_name(pieces), options, usual="missing"), options)


CLUSTAL = Format(
    name="clustal",
    summary="Clustal, as also written by MUSCLE, MAFFT and T-Coffee",
    recognises=lambda start: _CLUSTAL_TITLE.match(start) and not msf.recognises(start),
    read_alignment=partial(counts_or_states, read=read_clustal),
)
STOCKHOLM = Format(
    name="stockholm",
    summary="Stockholm, as in Pfam, Rfam and HMMER",
    recognises=re.compile(r"(?i)# *STOCKHOLM").match,
    read_alignment=partial(counts_or_states, read=read_stockholm),
)
