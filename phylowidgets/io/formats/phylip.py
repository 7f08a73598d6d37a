"""PHYLIP. No flag says which dialect a file is in, so each is tried against the counts in the header."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError, listing, silenced
from ...host.format import Format, ReadOptions
from ..messages import notice
from . import paml
from .newick import TREE_LINE
from .rows import (
    Line,
    Row,
    agrees,
    alignment_of,
    check_counts,
    counts_or_states,
    first_word,
    most_plausible,
    numbered_lines,
    read_dots,
    sequential_rows,
    symbols,
)
from .several import Matrix, chosen_matrix

_HEADER = re.compile(r"\s*([0-9]{1,12})[^\S\n]+([0-9]{1,12})((?:[^\S\n]+[A-Za-z]+)*)[^\S\n]*(?=\n|$)")
_AFTER_DATA = re.compile(rf"\s*//|{TREE_LINE}")  # PAML's end mark, or a tree for the program to use.


def _up_to_two_spaces(line: str) -> tuple[str, str]:
    name, rest, *_ = *re.split(r"\t|\s\s", line.strip(), maxsplit=1), ""
    return name.rstrip(), rest


_NAME_STYLES: dict[str, Callable[[str], tuple[str, str]]] = {
    "whole": _up_to_two_spaces,
    "first_word": first_word,
    "ten_columns": lambda line: (line[:10].strip(), line[10:]),
}


def read(text: str, options: ReadOptions) -> Alignment:
    lines = numbered_lines(text)
    if not lines or not _header(lines[0][1]):
        raise PhyloError(
            "A PHYLIP file starts with the numbers of taxa and of sites, as in '6 60'. Add them."
        )
    starts, size, needed = list[int](), 0, 0
    for index, (_, line) in enumerate(lines):
        # Above the end of a matrix, two numbers are a ruler or data.
        if size >= needed and (header := _header(line)):
            starts.append(index)
            size, needed = 0, int(header[1]) * int(header[2])
        elif size >= needed and (line.lstrip().startswith("//") or paml.is_rule(line)):
            break
        else:
            size += len(line)
    matrices = [
        Matrix("", lines[start][0], partial(_alignment, lines[start:stop]))
        for start, stop in pairwise([*starts, len(lines)])
    ]
    if len(matrices) > 1:
        try:
            with silenced():
                for matrix in matrices[:2]:
                    matrix.read(options)
        except PhyloError:  # Those were numbers in the notes, or the file has a fault.
            return _alignment(lines, options)
    return chosen_matrix(matrices, options)


def _alignment(lines: list[Line], options: ReadOptions) -> Alignment:
    n_taxa, n_sites, flags, lines = _header_and_data(lines)
    lines, genes = paml.take_genes(lines, flags, n_sites) if "G" in flags else (lines, {})
    lines, counts = paml.take_counts(lines, n_sites) if "P" in flags else (lines, None)
    if options.interleaved is None and ("I" in flags or "S" in flags):
        options = replace(options, interleaved="I" in flags)
    alignment = alignment_of(_rows(lines, n_taxa, n_sites, options), options)
    if alignment.alphabet.width > 1 and counts is None:
        return alignment
    return (
        replace(alignment, charsets=genes, site_weights=np.array(counts) if counts else None)
        if genes or counts
        else alignment
    )


def _rows(lines: list[Line], n_taxa: int, n_sites: int, options: ReadOptions) -> list[Row]:
    readings = partial(_readings, n_sites=n_sites, options=options, interleaved=options.interleaved)
    ends = [len(lines)]
    for end in ends:
        valid: dict[tuple[Row, ...], str] = {}
        below = set[int]()  # The lines that follow a whole matrix.
        for style, layout, rows in readings(lines[:end], block_sizes={n_taxa}):
            if agrees(rows, n_taxa, n_sites) and all(row.name for row in rows):
                valid.setdefault(tuple(rows), f"names={style!r}, interleaved={layout}")
            elif len(rows) > n_taxa and agrees(rows[:n_taxa], n_taxa, n_sites):
                below.add(rows[n_taxa].line)
        if valid:
            if end < len(lines):
                notice(f"The text from line {lines[end][0]} on was taken for notes, and was not read.")
            return read_dots(_only_reading(valid, options), options, usual="match")
        if end == len(lines):  # PAML allows notes below the data.
            starts = {i for i, (number, _) in enumerate(lines) if number in below}
            starts.add(paml.first_remark(lines, n_taxa, n_sites) or 0)
            ends += [start for start in sorted(starts) if start and paml.are_notes(lines[start:], n_sites)]
    first_block = next(_paragraph_starts(lines), len(lines))
    tried = [rows for *_, rows in readings(lines, block_sizes={n_taxa, first_block, len(lines)})]
    rows = most_plausible(tried or [[]], n_taxa, n_sites)
    check_counts(rows, n_taxa, n_sites)
    return rows


def write(alignment: Alignment) -> str:
    if spaced := [name for name in alignment.names if len(name.split()) > 1]:
        notice(
            f"{listing(spaced, 3)} hold spaces. phylowidgets and PAML read such names from PHYLIP; most "
            "other programs need NEXUS for them."
        )
    width = max(10, max(map(len, alignment.names)) + 2)  # Short names then suit strict readers too.
    rows = (f"{name:<{width}}{alignment.sequence(name)}\n" for name in alignment.names)
    return f"{alignment.n_taxa} {alignment.n_sites * alignment.alphabet.width}\n{''.join(rows)}"


def _header(line: str) -> re.Match[str] | None:
    header = _HEADER.fullmatch(line)
    return header if header and int(header[1]) and int(header[2]) else None


def _header_and_data(lines: list[Line]) -> tuple[int, int, str, list[Line]]:
    header = _header(lines[0][1])
    assert header is not None
    flags, lines = "".join(header[3].upper().split()), lines[1:]
    if unknown := set(flags) - set("ISGCP"):
        raise PhyloError(
            f"The header has the option {min(unknown)!r}, which is not read. Save the plain alignment "
            "without it."
        )
    for index, (_, line) in enumerate(lines):
        if index >= int(header[1]) and _AFTER_DATA.match(line):
            counts_trees = line.lstrip()[0] == "(" and lines[index - 1][1].strip().isdigit()
            lines = lines[: index - counts_trees]
            break
    return int(header[1]), int(header[2]), flags, lines


def _paragraph_starts(lines: list[Line]) -> Iterator[int]:
    return (index for index, (above, line) in enumerate(pairwise(lines), start=1) if line[0] > above[0] + 1)


def _readings(
    lines: list[Line], n_sites: int, options: ReadOptions, interleaved: bool | None, block_sizes: set[int]
) -> Iterator[tuple[str, bool, list[Row]]]:
    """Each way to read the lines: the style of names, whether it is interleaved, and the rows."""
    clean = cache(partial(symbols, options=options))
    for style in [options.names] if options.names else _NAME_STYLES:

        def split_name(line: str, style: str = style) -> tuple[str, str]:
            name, rest = _NAME_STYLES[style](line)
            # In 'Cedar 2  ACGT' the 2 is part of the name: it must not be dropped as a count.
            word = first_word(rest)[0]
            return name, (word if word.isdigit() and not clean(word) else "") + clean(rest)

        layouts = [] if interleaved else [(False, sequential_rows(lines, n_sites, split_name, clean))]
        for size in sorted(block_sizes) if interleaved is not False else ():
            layouts.append((True, _interleaved_rows(lines, size, split_name, clean)))
        for layout, rows in layouts:
            if options.names or not _names_swallow_sites(rows, style):
                yield style, layout, rows


def _names_swallow_sites(rows: list[Row], style: str) -> bool:
    """Whether all names end in sequence, as 'ant ACGTAC' does: such a reading can fit a wrong header by chance."""
    tails = [re.search(r"\s([A-Z?*.~-]+|[acgtun-]+)$", row.name) for row in rows]
    return all(
        tail and (len(tail[1]) >= 5 or (style == "ten_columns" and len(tail.string) == 10)) for tail in tails
    )


def _interleaved_rows(
    lines: list[Line], size: int, split_name: Callable[[str], tuple[str, str]], clean: Callable[[str], str]
) -> list[Row]:
    heads = [Row(*split_name(line), number) for number, line in lines[:size]]
    later = [line for _, line in lines[size:] if clean(line)]
    named = all(split_name(line)[0] == heads[index % size].name for index, line in enumerate(later))
    pieces = [split_name(line)[1] if named else clean(line) for line in later]
    return [head._replace(sequence=head.sequence + "".join(pieces[i::size])) for i, head in enumerate(heads)]


def _only_reading(valid: dict[tuple[Row, ...], str], options: ReadOptions) -> list[Row]:
    if len(valid) == 1:
        return list(next(iter(valid)))
    readable = []
    for rows in valid:
        with suppress(PhyloError):
            alignment_of(rows, options)
            readable.append(rows)
    if len(readable) > 1:
        ways = "; ".join(f"{valid[rows]} gives {listing((row.name for row in rows), 3)}" for rows in readable)
        raise PhyloError(f"The file can be read in ways that differ: {ways}. Give the options that you mean.")
    return list(next(iter(readable or valid)))


def _recognises(start: str) -> bool:
    header = _HEADER.match(start)
    return header is not None and not re.match(TREE_LINE, start[header.end() :])  # PAML's tree files.


PHYLIP = Format(
    name="phylip",
    summary="PHYLIP: strict or relaxed, sequential or interleaved, and PAML's style",
    recognises=_recognises,
    extensions=(".phy", ".phylip"),
    read_alignment=partial(counts_or_states, read=read),
    write_alignment=write,
)
