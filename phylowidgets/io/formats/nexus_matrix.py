"""The alignment in a NEXUS file: its matrix and its charsets."""

import re
from dataclasses import replace

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN, Alphabet, detect_alphabet

from ...core.errors import PhyloError
from ...host.format import ReadOptions
from ..messages import notice
from .nexus_commands import QUOTED, Command, commands, unquoted
from .rows import (
    Line,
    Row,
    agrees,
    alignment_of,
    check_counts,
    join_by_name,
    most_plausible,
    numbered_lines,
    read_dots,
    sequential_rows,
    symbols,
    with_declared_symbols,
)

_ALPHABETS = {"dna": DNA, "rna": DNA, "nucleotide": DNA, "protein": PROTEIN}
_NAME = re.compile(rf"""\s*({QUOTED}|"[^"]*+"|\S*)""")
_STATE_SET = re.compile(r"[{(]([A-Za-z,/\s]+)[})]")
_RANGE = re.compile(r"([0-9]{1,12}|\.)(?:-([0-9]{1,12}|\.))?(?:[\\/]([1-9][0-9]{0,11}))?")


def read(text: str, options: ReadOptions) -> Alignment | None:
    settings: dict[str, str] = {}
    taxa: list[str] = []
    alignment, charsets = None, []
    for command in commands(text, notice_open_end=True):
        if command.keyword in ("dimensions", "format") and command.block in ("data", "characters", "taxa"):
            settings |= command.settings
        elif command.keyword == "taxlabels":
            taxa = [unquoted(word) for word in command.words]
        elif command.keyword == "matrix" and command.block in ("data", "characters"):
            if alignment is not None:
                raise PhyloError(f"A second matrix starts on line {command.line}. Put each in its own file.")
            alignment = _matrix(text, command, settings, taxa, options)
        elif command.keyword == "charset":
            charsets.append(command)
        elif command.keyword in ("eliminate", "exclude") or (
            command.keyword == "exset" and re.match(r"\s*\*[^=]*=\s*\S", command.body)
        ):
            notice(f"Line {command.line} excludes sites, but all were read. Drop them with alignment.select.")
    if alignment is None:
        return None
    return replace(alignment, charsets=_charsets(charsets, alignment.n_sites))


def _matrix(
    text: str, matrix: Command, settings: dict[str, str], taxa: list[str], options: ReadOptions
) -> Alignment:
    n_taxa, n_sites = _count(settings, "ntax"), _count(settings, "nchar")
    if n_sites is None:
        raise PhyloError(
            f"The matrix on line {matrix.line} has no size. Put 'DIMENSIONS NTAX=… NCHAR=…;' first."
        )
    datatype = settings.get("datatype", "").lower()
    if datatype and datatype not in _ALPHABETS and options.alphabet is None:
        raise PhyloError(
            f"The matrix has DATATYPE={datatype.partition('(')[0]}. Export DNA or protein alone, or say "
            "which it is with alphabet=."
        )
    alphabet = options.alphabet or _ALPHABETS.get(datatype)
    lines = _lines(text, matrix)
    interleaved = options.interleaved
    if interleaved is None and settings.get("interleave", "no").lower() not in ("no", "false"):
        interleaved = True
    layout = _Layout(alphabet, interleaved)
    if "nolabels" in settings or settings.get("labels", "").lower() == "no" or "transpose" in settings:
        rows = layout.rows_named_elsewhere(lines, taxa, n_sites, settings)
    else:
        rows = layout.rows(lines, n_taxa, n_sites)
    check_counts(rows, n_taxa, n_sites)
    if taxa and not {row.name for row in rows} & set(taxa):
        by_number = {str(number): name for number, name in enumerate(taxa, start=1)}
        rows = [row._replace(name=by_number.get(row.name, row.name)) for row in rows]
    alphabet = alphabet or (detect_alphabet([row.sequence for row in rows]) if layout.sets else None)
    equated = re.findall(r"(\S)\s*=\s*([{(][^})]*[})]|\S)", settings.get("equate", ""))
    table = {
        ord(case): layout.clean(meant) for symbol, meant in equated for case in symbol + symbol.swapcase()
    }
    rows = [row._replace(sequence=row.sequence.translate(table)) for row in rows] if table else rows
    if layout.sets:
        table = {ord(mark): _ambiguity_code(states, alphabet or DNA) for states, mark in layout.sets.items()}
        rows = [row._replace(sequence=row.sequence.translate(table)) for row in rows]
    match, missing, gap = (settings.get(key, "")[:1] for key in ("matchchar", "missing", "gap"))
    rows = with_declared_symbols(rows, options, match=match, missing=missing, gap=gap)
    return alignment_of(read_dots(rows, options, usual="missing"), alphabet)


class _Layout:
    """Finds the rows in a matrix. A set of states such as {AG} is one site, and is held by a private mark."""

    def __init__(self, alphabet: Alphabet | None, interleaved: bool | None) -> None:
        self.alphabet, self.interleaved = alphabet, interleaved
        self.sets: dict[str, str] = {}

    def clean(self, text: str) -> str:
        return symbols(
            _STATE_SET.sub(self._mark, text) if "{" in text or "(" in text else text, self.alphabet
        )

    def split_name(self, line: str) -> tuple[str, str]:
        name = _NAME.match(line)
        assert name is not None
        return unquoted(name[1]), self.clean(line[name.end() :])

    def rows(self, lines: list[Line], n_taxa: int | None, n_sites: int) -> list[Row]:
        def by_name() -> list[Row]:
            return join_by_name(Row(*self.split_name(line), number) for number, line in lines)

        if self.interleaved:
            return by_name()
        by_line = sequential_rows(lines, n_sites, self.split_name, self.clean)
        if agrees(by_line, n_taxa, n_sites):
            return by_line
        # Line breaks need not part the rows, and some files are interleaved without saying so.
        word = re.compile(rf"{QUOTED}|{_STATE_SET.pattern}|\S+")
        words = [(number, found[0]) for number, line in lines for found in word.finditer(line)]
        others = [sequential_rows(words, n_sites, self.split_name, self.clean)]
        if self.interleaved is None and n_taxa and len({self.split_name(x)[0] for _, x in lines}) == n_taxa:
            others.append(by_name())
        valid = [rows for rows in others if n_taxa and agrees(rows, n_taxa, n_sites)]
        return valid[0] if valid else most_plausible([by_line, *others[1:]], n_taxa, n_sites)

    def rows_named_elsewhere(
        self, lines: list[Line], taxa: list[str], n_sites: int, settings: dict[str, str]
    ) -> list[Row]:
        if not taxa:
            raise PhyloError(
                "The matrix is transposed or has no names, and no TAXLABELS gives them. Add those."
            )
        labelled = "nolabels" not in settings and settings.get("labels", "").lower() != "no"
        pieces = [self.split_name(line)[1] if labelled else self.clean(line) for _, line in lines]
        data, first = "".join(pieces), lines[0][0] if lines else 0
        if len(data) != len(taxa) * n_sites or ("transpose" in settings and self.interleaved):
            raise PhyloError(
                f"The matrix from line {first} is not {len(taxa)} taxa × {n_sites} sites in a layout that "
                "can be read. Save it with one named row for each taxon."
            )
        if "transpose" in settings:
            sequences = [data[i :: len(taxa)] for i in range(len(taxa))]
        elif self.interleaved:
            sequences = ["".join(pieces[i :: len(taxa)]) for i in range(len(taxa))]
        else:
            sequences = [data[i : i + n_sites] for i in range(0, len(data), n_sites or 1)]
        return [Row(name, sequence, first) for name, sequence in zip(taxa, sequences, strict=False)]

    def _mark(self, found: re.Match[str]) -> str:
        states = "".join(sorted(set(filter(str.isalpha, found[1].upper()))))
        return self.sets.setdefault(states, chr(0xF0000 + len(self.sets) % 0xFFFE))


def _lines(text: str, matrix: Command) -> list[Line]:
    """The matrix's lines, with their numbers in the file although comments may have held line breaks."""
    lines, position, number = [], matrix.start, matrix.line
    for line in matrix.body.split("\n"):
        indent = len(line) - len(line.lstrip())
        lines += numbered_lines(line, number + text.count("\n", position, position + indent))
        number += text.count("\n", position, position + len(line) + 1)
        position += len(line) + 1
    return lines


def _ambiguity_code(states: str, alphabet: Alphabet) -> str:
    codes = alphabet.encode(states)
    if not states or codes.max() >= len(alphabet.symbols):
        return "{"  # Refused with its taxon and site, as any stray symbol is.
    wanted = alphabet.masks[codes].any(axis=0)
    for symbol, mask in zip(alphabet.symbols, alphabet.masks, strict=True):
        if (mask == wanted).all():
            return "?" if wanted.all() else symbol
    notice(f"No {alphabet.name} symbol stands for {{{states}}}, so it was read as missing data.")
    return "?"


def _count(settings: dict[str, str], key: str) -> int | None:
    if key in settings and not re.fullmatch("[0-9]{1,12}", settings[key]):
        raise PhyloError(f"{key.upper()}={settings[key]!r} is not a whole number. Correct it.")
    return int(settings[key]) if key in settings else None


def _charsets(definitions: list[Command], n_sites: int) -> dict[str, tuple[int, ...]]:
    charsets: dict[str, tuple[int, ...]] = {}
    for command in definitions:
        found = re.fullmatch(rf"[\s*]*({QUOTED}|[^\s=(]+)\s*(\([^)]*\))?\s*=(.*)", command.body, re.DOTALL)
        if found is None:
            raise PhyloError(f"Cannot read the charset on line {command.line}. Write 'CHARSET name = 1-30;'.")
        name, sites = unquoted(found[1]), set[int]()
        if "vector" in (found[2] or "").lower():
            parts = [str(site) for site, flag in enumerate("".join(found[3].split()), 1) if flag == "1"]
        else:
            parts = re.findall(rf"{QUOTED}|[^\s,]+", re.sub(r"\s*([-\\/])\s*(?=[0-9.])", r"\1", found[3]))
        known = {"all": tuple(range(n_sites))} if "all" in map(str.lower, parts) else {}
        known |= {other.lower(): members for other, members in charsets.items()}
        for part in parts:
            members = _sites(part, n_sites) or known.get(unquoted(part).lower())
            if members is None:
                raise PhyloError(
                    f"The charset {name!r} (line {command.line}) has {part!r}, which is neither sites from 1 "
                    f"to {n_sites} nor an earlier charset. Correct or remove it."
                )
            sites.update(members)
        charsets[name] = tuple(sorted(sites))
    return charsets


def _sites(part: str, n_sites: int) -> range | None:
    found = _RANGE.fullmatch(part)
    if found is None:
        return None
    first, last = (n_sites if end == "." else int(end) for end in (found[1], found[2] or found[1]))
    return range(first - 1, last, int(found[3] or 1)) if 1 <= first <= last <= n_sites else None
