"""MAF and XMFA: alignments of genomes, in blocks that each have some of the taxa."""

import re
from dataclasses import replace
from itertools import accumulate
from pathlib import PureWindowsPath

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.joining import require_matrix

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from ..messages import notice
from .rows import Row, alignment_of, fill_matches, first_word, numbered_lines

_XMFA_HEADER = re.compile(r">\s*+(\S+?):[0-9]++-[0-9]++(?:\s++[+-](?!\S))?(?:\s++(.*))?")
_XMFA_FILE = re.compile(
    r"(?m)^#(?:Sequence([0-9]++)File|#SequenceIndex\s++([0-9]++)\s++##SequenceFile)[ \t]++(.+)"
)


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
    if options.dots != "missing":
        blocks = [{row.name: row for row in fill_matches(list(block.values()))} for block in blocks]
    return _joined(blocks, options)


def read_xmfa(text: str, options: ReadOptions) -> Alignment:
    blocks: list[dict[str, Row]] = []
    remarks: dict[str, set[str]] = {}
    entries: list[tuple[str, list[str], int]] = []
    lines = [(number, line.strip()) for number, line in numbered_lines(text) if line.lstrip()[0] != "#"]
    if lines and lines[-1][1][0] != "=":
        notice("The last block has no closing '=', so the file may be cut off.")
    for number, line in [*lines, (0, "=")]:
        if line[0] == "=":
            blocks.append({})
            for row in (Row(name, "".join(pieces), at) for name, pieces, at in entries if pieces):
                _check_against_block(row, blocks[-1])
                blocks[-1][row.name] = row
            entries = []
        elif line[0] == ">" and line[1:].strip():
            header = _XMFA_HEADER.fullmatch(line)
            name, remark = (header[1], header[2] or "") if header else first_word(line[1:])
            remarks.setdefault(name, set()).add(remark)
            entries.append((name, [], number))
        elif entries:
            entries[-1][1].append("".join(line.split()))
        else:
            raise PhyloError(
                f"Line {number} ({line[:40]!r}) has no header such as '> 1:1-300 +' above it. Add one."
            )
    alignment = _joined([block for block in blocks if block], options)
    return replace(alignment, names=_genome_names(alignment.names, text, remarks))


def _genome_names(keys: tuple[str, ...], text: str, remarks: dict[str, set[str]]) -> tuple[str, ...]:
    """Mauve and Parsnp number the genomes. Each gets the name of its file, if that tells them apart."""
    declared = {mauve or parsnp: file for mauve, parsnp, file in _XMFA_FILE.findall(text)}
    in_headers = {key: min(found) for key, found in remarks.items() if len(found) == 1}
    for files in (declared, in_headers):
        paths = tuple(files.get(key, "").strip() for key in keys)
        for names in (tuple(PureWindowsPath(path).name for path in paths), paths):
            if all(map(str.isdigit, keys)) and all(names) and len(set(names)) == len(keys):
                return names
    return keys


def _joined(blocks: list[dict[str, Row]], options: ReadOptions) -> Alignment:
    """The blocks end to end, with gaps for a taxon wherever it is absent."""
    starts = [0, *accumulate(len(next(iter(block.values())).sequence) for block in blocks)]
    pieces: dict[str, list[tuple[int, str]]] = {}
    for start, block in zip(starts, blocks, strict=False):
        for row in block.values():
            pieces.setdefault(row.name, []).append((start, row.sequence))
    require_matrix(len(pieces), starts[-1], "Keep fewer taxa, or only the blocks that most of them have.")
    rows = []
    for name, own in pieces.items():
        ends = [0, *(start + len(sequence) for start, sequence in own)]
        filled = ("-" * (start - end) + sequence for (start, sequence), end in zip(own, ends, strict=False))
        rows.append(Row(name, "".join(filled).ljust(starts[-1], "-"), 0))
    return replace(alignment_of(rows, options), breaks=tuple(starts[1:-1]))


def is_xmfa(text: str) -> bool:
    return text.startswith("#FormatVersion") or (bool(re.match(r"(?:#.*\n\s*)*+>", text)) and "\n=" in text)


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


MAF = Format(
    name="maf",
    summary="Multiple Alignment Format: genome blocks, joined by species",
    recognises=re.compile(r"(?i)##maf|(?:(?:#|track\s).*\n\s*)*+a(?:[ \t].*)?\n\s*s\s").match,
    read_alignment=read_maf,
)
XMFA = Format(
    name="xmfa",
    summary="XMFA, from Mauve or Parsnp: genome blocks, joined by genome",
    recognises=is_xmfa,
    read_alignment=read_xmfa,
)
