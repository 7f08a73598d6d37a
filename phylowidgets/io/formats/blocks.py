"""Clustal, Stockholm and MAF: formats that are blocks of named rows."""

import re
from dataclasses import replace
from itertools import accumulate

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from .rows import (
    Line,
    Row,
    alignment_of,
    fill_matches,
    first_word,
    join_by_name,
    numbered_lines,
    read_dots,
    symbols,
)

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
    lines = [(number, line.strip()) for number, line in numbered_lines(text) if line.lstrip()[0] != "#"]
    end = next((index for index, (_, line) in enumerate(lines) if line == "//"), None)
    if end is None:
        raise PhyloError(
            "The closing '//' is missing, so the file looks cut off. If it is whole, add that line."
        )
    if lines[end + 1 :]:
        raise PhyloError(
            f"A second alignment starts on line {lines[end + 1][0]}. Put each in a file of its own."
        )
    return _join(lines[:end], replace(options, dots=options.dots or "missing"))


def read_maf(text: str, options: ReadOptions) -> Alignment:
    blocks: list[dict[str, Row]] = []
    for number, line in numbered_lines(text):
        kind = first_word(line)[0]
        if kind == "a":
            blocks.append({})
        elif kind == "s" and blocks:
            row = _maf_row(number, line, options)
            _check_against_block(row, blocks[-1])
            blocks[-1][row.name] = row
        elif kind not in ("i", "e", "q", "track") and kind[0] != "#":
            raise PhyloError(
                f"Line {number} ({line[:40]!r}) is not part of a MAF block. Correct or remove it."
            )
    if blocks and not blocks[-1]:
        raise PhyloError("The last block has no rows, so the file looks cut off. Copy or download it again.")
    blocks = [block for block in blocks if block]
    widths = [len(next(iter(block.values())).sequence) for block in blocks]
    if options.dots != "missing":
        blocks = [{row.name: row for row in fill_matches(list(block.values()))} for block in blocks]
    rows = []
    for name in dict.fromkeys(name for block in blocks for name in block):
        pieces = (b[name].sequence if name in b else "-" * w for b, w in zip(blocks, widths, strict=True))
        rows.append(Row(name, "".join(pieces), 0))
    return replace(alignment_of(rows, options), breaks=tuple(accumulate(widths[:-1])))


def _join(lines: list[Line], options: ReadOptions) -> Alignment:
    pieces = []
    for number, line in lines:
        name, rest = first_word(line)
        pieces.append(Row(name, symbols(rest, options.alphabet), number))
    return alignment_of(read_dots(join_by_name(pieces), options, usual="missing"), options)


def _maf_row(number: int, line: str, options: ReadOptions) -> Row:
    fields = line.split()
    if len(fields) < 7 or not re.fullmatch("[0-9]{1,12}", fields[3]):
        raise PhyloError(
            f"Line {number} is not 's source start size strand length text'. The file may be cut off there."
        )
    source, sequence = fields[1], "".join(fields[6:])
    bases = len(sequence) - sequence.count("-")
    if not bases - sequence.count(".") <= int(fields[3]) <= bases:
        raise PhyloError(
            f"{source!r} (line {number}) has {bases} bases but its size field says {fields[3]}. "
            "The file may be cut off there; if not, correct the size."
        )
    return Row(source if options.names == "whole" else source.partition(".")[0], sequence, number)


def _check_against_block(row: Row, block: dict[str, Row]) -> None:
    first = next(iter(block.values()), row)
    if row.name in block:
        raise PhyloError(
            f"{row.name!r} comes twice in one block (lines {block[row.name].line} and {row.line}). Keep one "
            "copy of each species, or give names='whole' if the text after the dot tells the taxa apart."
        )
    if len(row.sequence) != len(first.sequence):
        raise PhyloError(
            f"{row.name!r} (line {row.line}) has {len(row.sequence)} sites but {first.name!r} in the same "
            f"block has {len(first.sequence)}. The file may be cut off there; if not, correct the row."
        )


CLUSTAL = Format(
    name="clustal",
    summary="Clustal, as also written by MUSCLE, MAFFT and T-Coffee",
    recognises=_CLUSTAL_TITLE.match,
    read_alignment=read_clustal,
)
STOCKHOLM = Format(
    name="stockholm",
    summary="Stockholm, as in Pfam, Rfam and HMMER",
    recognises=re.compile(r"(?i)# *STOCKHOLM").match,
    read_alignment=read_stockholm,
)
MAF = Format(
    name="maf",
    summary="Multiple Alignment Format: genome blocks, joined by species",
    recognises=re.compile(r"(?i)##maf|(?:(?:#|track\s).*\n\s*)*+a(?:[ \t].*)?\n\s*s\s").match,
    read_alignment=read_maf,
)
