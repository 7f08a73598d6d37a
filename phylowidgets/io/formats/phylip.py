"""PHYLIP. No flag says which dialect a file is in, so each is tried against the counts in the header."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise

from ...core.alignment import Alignment
from ...core.errors import PhyloError, listing, warn
from ...host.format import Format, ReadOptions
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
    readings = partial(_readings, lines, n_sites, options, interleaved)
    valid: dict[tuple[Row, ...], str] = {}
    for choice, rows in readings({n_taxa}):
        if agrees(rows, n_taxa, n_sites) and all(row.name for row in rows):
            valid.setdefault(tuple(rows), choice)
    if not valid:
        first_block = next((i for i, (a, b) in enumerate(pairwise(lines), 1) if b[0] > a[0] + 1), len(lines))
        tried = [rows for _, rows in readings({n_taxa, first_block, len(lines)})]
        rows = most_plausible(tried or [[]], n_taxa, n_sites)
        check_counts(rows, n_taxa, n_sites)
        return alignment_of(rows, options.alphabet)
    return alignment_of(read_dots(_only_reading(valid, options), options, usual="match"), options.alphabet)


def write(alignment: Alignment) -> str:
    if spaced := [name for name in alignment.names if len(name.split()) > 1]:
        warn(
            f"{listing(spaced, 3)} hold spaces. phylowidgets and PAML read such names from PHYLIP; most "
            "other programs need NEXUS for them."
        )
    width = max(10, max(map(len, alignment.names)) + 2)  # Short names then suit strict readers too.
    rows = (f"{name:<{width}}{alignment.sequence(name)}\n" for name in alignment.names)
    return f"{alignment.n_taxa} {alignment.n_sites}\n{''.join(rows)}"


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
    for index, (number, line) in enumerate(lines):
        if line.split(maxsplit=2)[:2] == [header[1], header[2]] and _HEADER.fullmatch(line):
            raise PhyloError(f"A second alignment starts on line {number}. Put each in a file of its own.")
        if index >= int(header[1]) and _AFTER_DATA.match(line):
            counts_trees = line.lstrip()[0] == "(" and lines[index - 1][1].strip().isdigit()
            lines = lines[: index - counts_trees]
            break
    return int(header[1]), int(header[2]), flags, lines


def _readings(
    lines: list[Line], n_sites: int, options: ReadOptions, interleaved: bool | None, block_sizes: set[int]
) -> Iterator[tuple[str, list[Row]]]:
    """Each way to read the lines, with the options that ask for it."""
    clean = cache(partial(symbols, alphabet=options.alphabet))
    for style in [options.names] if options.names else _NAME_STYLES:

        def split_name(line: str, style: str = style) -> tuple[str, str]:
            name, rest = _NAME_STYLES[style](line)
            # In 'Cedar 2  ACGT' the 2 is part of the name: it must not be dropped as a count.
            word = first_word(rest)[0]
            return name, (word if word.isdigit() and not clean(word) else "") + clean(rest)

        if not interleaved:
            yield f"names={style!r}, interleaved=False", sequential_rows(lines, n_sites, split_name, clean)
        for size in sorted(block_sizes) if interleaved is not False else ():
            yield f"names={style!r}, interleaved=True", _interleaved_rows(lines, size, split_name, clean)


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
            alignment_of(rows, options.alphabet)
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
