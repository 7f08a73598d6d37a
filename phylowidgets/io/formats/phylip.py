"""PHYLIP. No flag says which dialect a file is in, so each is tried against the counts in the header."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import accumulate, pairwise

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError, listing
from ...host.format import Format, ReadOptions
from ..messages import notice
from .newick import TREE_LINE
from .rows import (
    Line,
    Row,
    agrees,
    alignment_of,
    check_counts,
    first_word,
    most_plausible,
    numbered_lines,
    read_dots,
    sequential_rows,
    symbols,
)

_HEADER = re.compile(r"\s*([0-9]{1,12})[^\S\n]+([0-9]{1,12})((?:[^\S\n]+[A-Za-z]+)*)[^\S\n]*(?=\n|$)")
_NOTES = re.compile(r"\s*(?:[_=]{5}|\S+\s.*[,:;()/])")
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
    n_taxa, n_sites, flags, lines = _header_and_lines(text)
    declared = True if "I" in flags else False if "S" in flags else None
    interleaved = declared if options.interleaved is None else options.interleaved
    readings = partial(_readings, n_sites=n_sites, options=options, interleaved=interleaved)
    for end in _possible_ends(lines, n_taxa * n_sites):
        valid: dict[tuple[Row, ...], str] = {}
        for style, layout, rows in readings(lines[:end], block_sizes={n_taxa}):
            if agrees(rows, n_taxa, n_sites) and all(row.name for row in rows):
                valid.setdefault(tuple(rows), f"names={style!r}, interleaved={layout}")
        if valid:
            if end < len(lines):
                notice(f"The text from line {lines[end][0]} on was taken for notes, and was not read.")
            rows = read_dots(_only_reading(valid, options), options, usual="match")
            return alignment_of(rows, options)
    for number, line in lines:
        if (header := _HEADER.fullmatch(line)) and int(header[1]) == n_taxa:
            raise PhyloError(f"A second alignment starts on line {number}. Put each in a file of its own.")
    first_block = next(_paragraph_starts(lines), len(lines))
    tried = [rows for *_, rows in readings(lines, block_sizes={n_taxa, first_block, len(lines)})]
    rows = most_plausible(tried or [[]], n_taxa, n_sites)
    check_counts(rows, n_taxa, n_sites)
    return alignment_of(rows, options)


def write(alignment: Alignment) -> str:
    if spaced := [name for name in alignment.names if len(name.split()) > 1]:
        notice(
            f"{listing(spaced, 3)} hold spaces. phylowidgets and PAML read such names from PHYLIP; most "
            "other programs need NEXUS for them."
        )
    width = max(10, max(map(len, alignment.names)) + 2)  # Short names then suit strict readers too.
    rows = (f"{name:<{width}}{alignment.sequence(name)}\n" for name in alignment.names)
    return f"{alignment.n_taxa} {alignment.n_sites * alignment.alphabet.width}\n{''.join(rows)}"


def _header_and_lines(text: str) -> tuple[int, int, str, list[Line]]:
    header = _HEADER.match(text)
    if header is None or not int(header[1]) or not int(header[2]):
        raise PhyloError(
            "A PHYLIP file starts with the numbers of taxa and of sites, as in '6 60'. Add them."
        )
    flags, lines = "".join(header[3].upper().split()), numbered_lines(text)[1:]
    if unknown := set(flags) - set("ISGC"):
        raise PhyloError(
            f"The header has the option {min(unknown)!r}, which is not read. Save the plain alignment "
            "without it."
        )
    if "G" in flags and lines and re.fullmatch(r"\s*G[\s0-9]+", lines[0][1]):  # PAML's genes, in digits.
        lines = lines[next((i for i, (_, line) in enumerate(lines) if i and symbols(line, None)), 1) :]
    for index, (_, line) in enumerate(lines):
        if index >= int(header[1]) and _AFTER_DATA.match(line):
            counts_trees = line.lstrip()[0] == "(" and lines[index - 1][1].strip().isdigit()
            lines = lines[: index - counts_trees]
            break
    return int(header[1]), int(header[2]), flags, lines


def _paragraph_starts(lines: list[Line]) -> Iterator[int]:
    return (index for index, (above, line) in enumerate(pairwise(lines), start=1) if line[0] > above[0] + 1)


def _possible_ends(lines: list[Line], n_symbols: int) -> Iterator[int]:
    """All the lines; or, as PAML allows, those above a paragraph of notes, which no row could be taken for."""
    yield len(lines)
    sizes = list(accumulate(len(line) for _, line in lines))
    for start in _paragraph_starts(lines):
        if sizes[start - 1] > n_symbols and _NOTES.match(lines[start][1]):
            yield start
            return


def _readings(
    lines: list[Line], n_sites: int, options: ReadOptions, interleaved: bool | None, block_sizes: set[int]
) -> Iterator[tuple[str, bool, list[Row]]]:
    """Each way to read the lines: the style of names, whether it is interleaved, and the rows."""
    clean = cache(partial(symbols, alphabet=options.alphabet))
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
    read_alignment=read,
    write_alignment=write,
)
