"""The alignment in a NEXUS file: its matrix and its charsets."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN, Alphabet, as_alphabet
from phylowidgets.core.data.joining import as_charsets
from phylowidgets.core.data.partition import Partition

from ...core.errors import PhyloError
from ...host.format import ReadOptions
from ...host.registry import registered
from ..messages import notice
from ..partitions.model_names import kind_of_data
from ..partitions.schemes import Part, Schemes, name_key
from ..partitions.site_lists import read_sites
from .nexus_commands import QUOTED, Command, commands, unquoted
from .nexus_sets import read_sets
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
from .several import Matrix, chosen_matrix

_NAME = re.compile(rf"""\s*({QUOTED}|"[^"]*+"|\S*)""")
_MOST_MEMBERS = 10**7
_MOST_SETS = 65_000
_SET_MARK = re.compile("[\U000f0000-\U000ffffd]")
_STATE_SET = re.compile(r"[{(]([A-Za-z0-9?*.,/&\s-]++)[})]")
_OF_MATRIX = re.compile(rf"""(?i)[^=(]*+\([^)]*?\bcharacters\s*=\s*({QUOTED}|"[^"]*+"|[^\s)]+)""")


@dataclass
class _Block:
    """A matrix, with what is said of it before and after."""

    matrix: Command
    settings: dict[str, str]
    taxa: list[str]
    title: str
    sets: list[Command] = field(default_factory=list)


def read(text: str, options: ReadOptions) -> Alignment | None:
    blocks, _ = _blocks(commands(text, notice_open_end=True))
    matrices = [Matrix(block.title, block.matrix.line, partial(_alignment, text, block)) for block in blocks]
    return chosen_matrix(matrices, options) if matrices else None


def read_schemes(text: str) -> Schemes:
    """The charsets and partitions of a file, which need not hold a matrix."""
    blocks, loose = _blocks(commands(text, notice_open_end=True))
    if len(blocks) > 1:
        raise PhyloError(
            f"The file has {len(blocks)} matrices, each with sites of its own. Read it with pw.read_alignment and "
            "matrix=, and use the alignment's charsets."
        )
    if not blocks:
        return read_sets(loose, None)
    schemes = read_sets(blocks[0].sets, _count(blocks[0].settings, "nchar"))
    if not schemes.sets and not schemes.schemes and (kinds := _mixed_kinds(blocks[0].settings)):
        schemes.sets = {name: Part(ranges) for name, ranges in kinds.ranges.items()}
    return schemes


def _blocks(found: Iterable[Command]) -> tuple[list[_Block], list[Command]]:
    """The matrices, and the commands about sites that belong to none."""
    blocks: list[_Block] = []
    loose: list[Command] = []
    by_title: dict[str, _Block] = {}
    taxa_by_title: dict[str, list[str]] = {}
    settings: dict[str, str] = {}
    taxa, title, links, opening = list[str](), "", dict[str, str](), -1
    for command in found:
        if command.opening != opening:
            title, links, opening = "", {}, command.opening
        if command.keyword == "title":
            title = " ".join(map(unquoted, command.words))
        elif command.keyword == "link":
            links |= command.settings
        elif command.keyword in ("dimensions", "format") and command.block in ("data", "characters"):
            settings |= command.settings
        elif command.keyword == "taxlabels":
            taxa = taxa_by_title[name_key(title)] = [unquoted(word) for word in command.words]
        elif command.keyword == "matrix" and command.block in ("data", "characters"):
            own_taxa = taxa_by_title.get(name_key(links["taxa"]), taxa) if "taxa" in links else taxa
            blocks.append(_Block(command, settings, own_taxa, title, loose))
            by_title |= {name_key(title): blocks[-1]} if title else {}
            loose, settings = [], {}
        elif command.keyword not in ("tree", "utree", "translate"):
            named = _OF_MATRIX.match(command.body)
            owner = by_title.get(name_key(unquoted(named[1]) if named else links.get("characters", "")))
            (owner.sets if owner else blocks[-1].sets if blocks else loose).append(command)
    return blocks, loose


def _alignment(text: str, block: _Block, options: ReadOptions) -> Alignment:
    own = {command.keyword: command.words for command in block.sets if command.block == "phylowidgets"}
    if own.get("alphabet") and options.alphabet is None:
        options = replace(options, alphabet=as_alphabet(unquoted(own["alphabet"][0])))
    try:
        alignment = _matrix(text, block.matrix, block.settings, block.taxa, options)
    except PhyloError:
        if block.matrix.joined is None:
            raise
        alignment = _matrix(
            text, block.matrix._replace(body=block.matrix.joined), block.settings, block.taxa, options
        )
    _notice_what_is_not_done(block.sets)
    width = alignment.alphabet.width
    n_columns = alignment.n_sites * width
    charsets = _charsets(read_sets(block.sets, n_columns), n_columns, width)
    if not charsets and (kinds := _mixed_kinds(block.settings)) and len(kinds) > 1:
        charsets = dict(kinds)
    columns = {int(word) - 1 for word in own.get("breaks", ()) if re.fullmatch("[0-9]{1,12}", word)}
    breaks = {column // width for column in columns if width <= column < n_columns}
    return replace(alignment, charsets=charsets, breaks=tuple(sorted(breaks)))


def _notice_what_is_not_done(found: Iterable[Command]) -> None:
    for command in found:
        in_force = re.match(r"\s*+\*[^=(]*+(?:\([^)]*+\))?\s*+=\s*+(\S.*)", command.body, re.DOTALL)
        if command.keyword in ("eliminate", "exclude") or (command.keyword == "exset" and in_force):
            notice(f"Line {command.line} excludes sites, but all were read. Drop them with alignment.select.")
        elif command.keyword == "delete" and command.block in ("paup", "mrbayes"):
            notice(f"Line {command.line} deletes taxa, but all were read. Drop them with alignment.select.")
        elif (
            command.keyword == "wtset"
            and in_force
            and not re.fullmatch(r"1(\.0*)?\s*:[^:]*|[1\s]*", in_force[1])
        ):
            notice(
                f"Line {command.line} weights the sites, but each counts once. Use alignment.with_weights."
            )


def _mixed_kinds(settings: dict[str, str]) -> Partition | None:
    """The columns of each kind in MrBayes's 'DATATYPE=mixed(DNA:1-300,protein:301-400)'."""
    found = re.fullmatch(r"(?is)mixed\s*\((.*)\)", settings.get("datatype", ""))
    if found is None:
        return None
    n_sites, (_, *fields) = _count(settings, "nchar"), re.split(r"\b([A-Za-z]++)\s*+:", found[1])
    ranges: dict[str, list[range]] = {}
    try:
        for kind, sites in zip(fields[::2], fields[1::2], strict=True):
            ranges.setdefault(kind_of_data(kind) or kind.lower(), []).extend(read_sites(sites, n_sites))
        partition = Partition(ranges, alphabets={kind: kind for kind in ranges})
        return partition.covering(n_sites) if n_sites else partition
    except PhyloError as error:
        cause = str(error).partition(". ")[0]
        raise PhyloError(f"In DATATYPE=mixed: {cause}. Give every site one kind of data.") from None


def _matrix(
    text: str, matrix: Command, settings: dict[str, str], taxa: list[str], options: ReadOptions
) -> Alignment:
    n_taxa, n_sites = _count(settings, "ntax") or len(taxa) or None, _count(settings, "nchar")
    if n_sites is None:
        raise PhyloError(
            f"The matrix on line {matrix.line} has no size. Put 'DIMENSIONS NTAX=… NCHAR=…;' first."
        )
    given, options = options.alphabet, _with_datatype(options, settings)
    lines = _lines(text, matrix)
    layout = _Layout(
        options,
        (_says(settings, "interleave") or None) if options.interleaved is None else options.interleaved,
    )
    if not _is_labelled(settings) or _says(settings, "transpose"):
        rows = layout.rows_named_elsewhere(lines, taxa, n_sites, settings)
    else:
        rows = layout.rows(lines, n_taxa, n_sites)
    # Without a count of its own, a matrix may leave out some of the taxa.
    check_counts(rows, n_taxa if "ntax" in settings else None, n_sites)
    if taxa and not {row.name for row in rows} & set(taxa):
        by_number = {str(number): name for number, name in enumerate(taxa, start=1)}
        rows = [row._replace(name=by_number.get(row.name, row.name)) for row in rows]
    rows = _spelt_as(taxa, rows)
    equated = re.findall(r"(\S)\s*=\s*([{(][^})]*[})]|\S)", settings.get("equate", ""))
    table = {
        ord(case): layout.clean(meant) for symbol, meant in equated for case in symbol + symbol.swapcase()
    }
    rows = [row._replace(sequence=row.sequence.translate(table)) for row in rows] if table else rows
    match, missing, gap = (settings.get(key, "")[:1] for key in ("matchchar", "missing", "gap"))
    rows = with_declared_symbols(rows, options, match=match, missing=missing, gap=gap)
    alignment = alignment_of(
        read_dots(rows, options, usual="missing"), options, layout.spell if layout.sets else None
    )
    if options.alphabet is not given and options.alphabet and options.alphabet.elastic:
        doubtful = not options.alphabet.is_likely(set(alignment.alphabet.decode(np.unique(alignment.codes))))
    else:
        doubtful = not options.alphabet and alignment.alphabet in (DNA, PROTEIN)
    if doubtful and settings.get("datatype", "").lower() == "standard":
        raise PhyloError(
            "The matrix has DATATYPE=standard, and no installed alphabet has its symbols. If they are DNA or protein, "
            "say so with alphabet=."
        )
    return alignment


def _says(settings: dict[str, str], key: str) -> bool:
    """Whether a switch is on: 'TRANSPOSE' and 'TRANSPOSE=YES', but not 'TRANSPOSE=NO'."""
    return settings.get(key, "no").lower() not in ("no", "n", "false", "off", "0")


def _is_labelled(settings: dict[str, str]) -> bool:
    return not _says(settings, "nolabels") and ("labels" not in settings or _says(settings, "labels"))


def _spelt_as(names: Iterable[str], rows: list[Row]) -> list[Row]:
    """In NEXUS, letter case is free and an underscore is a blank. A taxon is spelt as it was first."""
    exact = dict.fromkeys(names)
    first = {name_key(name): name for name in reversed(exact)}
    return [
        row if row.name in exact else row._replace(name=first.get(name_key(row.name), row.name))
        for row in rows
    ]


def _with_datatype(options: ReadOptions, settings: dict[str, str]) -> ReadOptions:
    datatype = settings.get("datatype", "").lower()
    if options.alphabet or (options.partitions and len(set(options.partitions.alphabets.values())) > 1):
        return replace(options, digits=datatype.startswith("mixed"))
    if kinds := _mixed_kinds(settings):
        return replace(options, partitions=kinds, digits=bool(set(kinds) - {"dna", "protein"}))
    if datatype == "standard" or (not datatype and re.search("[0-9]", settings.get("symbols", ""))):
        declared = set("".join(settings.get("symbols", "").upper().split()))
        same = [each for each in registered("alphabet") if set(each.states) == declared]
        same += [each for each in registered("alphabet") if each.elastic and declared <= set(each.states)]
        return replace(options, alphabet=same[0] if same else None, digits=True)
    if not datatype:
        return options
    if (kind := kind_of_data(datatype)) is None:
        raise PhyloError(
            f"The matrix has DATATYPE={datatype.partition('(')[0]}, which is not read. Export sequences, or say "
            "which kind of data they are with alphabet=."
        )
    return replace(options, alphabet=as_alphabet(kind))


class _Layout:
    """Finds the rows in a matrix. A set of states such as {AG} is one site, and is held by a private mark."""

    def __init__(self, options: ReadOptions, interleaved: bool | None) -> None:
        self.options, self.interleaved = options, interleaved
        self.sets: dict[str, str] = {}
        self._states: dict[str, str] = defaultdict(str)
        self._code_of = cache(_ambiguity_code)

    def clean(self, text: str) -> str:
        return symbols(_STATE_SET.sub(self._mark, text) if "{" in text or "(" in text else text, self.options)

    def split_name(self, line: str) -> tuple[str, str]:
        name = _NAME.match(line)
        assert name is not None
        return unquoted(name[1]), self.clean(line[name.end() :])

    def rows(self, lines: list[Line], n_taxa: int | None, n_sites: int) -> list[Row]:
        def by_name() -> list[Row]:
            pieces = [Row(*self.split_name(line), number) for number, line in lines]
            return join_by_name(_spelt_as([row.name for row in pieces[:n_taxa]], pieces))

        if self.interleaved:
            return by_name()
        by_line = sequential_rows(lines, n_sites, self.split_name, self.clean)
        if agrees(by_line, n_taxa, n_sites):
            return by_line
        # Line breaks need not part the rows, and some files are interleaved without saying so.
        word = re.compile(rf"{QUOTED}|{_STATE_SET.pattern}|\S+")
        words = [(number, found[0]) for number, line in lines for found in word.finditer(line)]
        others = [sequential_rows(words, n_sites, self.split_name, self.clean)]
        if self.interleaved is None and n_taxa and self._n_names(lines, n_taxa) == n_taxa:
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
        labelled, transposed = _is_labelled(settings), _says(settings, "transpose")
        pieces = [self.split_name(line)[1] if labelled else self.clean(line) for _, line in lines]
        data, first = "".join(pieces), lines[0][0] if lines else 0
        if len(data) != len(taxa) * n_sites or (transposed and self.interleaved):
            raise PhyloError(
                f"The matrix from line {first} is not {len(taxa)} taxa × {n_sites} sites in a layout that "
                "can be read. Save it with one named row for each taxon."
            )
        if transposed:
            sequences = [data[i :: len(taxa)] for i in range(len(taxa))]
        elif self.interleaved:
            sequences = ["".join(pieces[i :: len(taxa)]) for i in range(len(taxa))]
        else:
            sequences = [data[i : i + n_sites] for i in range(0, len(data), n_sites or 1)]
        return [Row(name, sequence, first) for name, sequence in zip(taxa, sequences, strict=False)]

    def spell(self, sequence: str, alphabet: Alphabet) -> str:
        """The sequence with an ambiguity code for each set."""
        return _SET_MARK.sub(lambda mark: self._code_of(self._states[mark[0]], alphabet), sequence)

    def _n_names(self, lines: list[Line], n_taxa: int) -> int:
        starts = [Row(self.split_name(line)[0], "", number) for number, line in lines]
        return len({row.name for row in _spelt_as([row.name for row in starts[:n_taxa]], starts)})

    def _mark(self, found: re.Match[str]) -> str:
        states = "".join(dict.fromkeys(re.sub(r"[\s,/&]", "", found[1].upper())))
        if len(self.sets) >= _MOST_SETS:
            raise PhyloError(
                f"The matrix has {_MOST_SETS:,} different sets of states, which is the limit. Write '?' for some."
            )
        mark = self.sets.setdefault(states, chr(0xF0000 + len(self.sets)))
        self._states[mark] = states
        return mark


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
    if alphabet.elastic and codes.max() < alphabet.n_states:
        return f"{{{states}}}"
    wanted = alphabet.masks[codes].any(axis=0)
    for symbol, mask in zip(alphabet.symbols, alphabet.masks, strict=True):
        if (mask == wanted).all() and "-" not in states:  # A gap or a base is not "any base".
            return "?" if wanted.all() else symbol
    notice(f"No {alphabet.name} symbol stands for {{{states}}}, so it was read as missing data.")
    return "?"


def _count(settings: dict[str, str], key: str) -> int | None:
    if key in settings and not re.fullmatch("[0-9]{1,12}", settings[key]):
        raise PhyloError(f"{key.upper()}={settings[key]!r} is not a whole number. Correct it.")
    return int(settings[key]) if key in settings else None


def _charsets(sets: Schemes, n_columns: int, width: int) -> dict[str, tuple[int, ...]]:
    """The charsets that can be read. The others do not cost the alignment."""
    ranges, faults, room = {}, [], max(_MOST_MEMBERS, 20 * n_columns)
    for name, part in sets.sets.items():
        if isinstance(part, PhyloError):
            faults.append(str(part))
        elif part.files:
            faults.append(f"The charset {name!r} is of another file, {part.files[0]!r}.")
        elif (size := sum(map(len, part.ranges))) > room:
            faults.append(
                f"With {name!r}, the charsets would list more sites than the limit: "
                f"{_MOST_MEMBERS:,}, or 20 times those of the matrix."
            )
        else:
            ranges[name], room = part.ranges, room - size
    charsets = as_charsets(ranges)
    for name, columns in list(charsets.items()) if width > 1 else ():
        charsets[name] = tuple(sorted({column // width for column in columns}))
        if len(charsets[name]) * width != len(columns):
            faults.append(f"The charset {name!r} cuts through sites, which take {width} columns each.")
            del charsets[name]
    if faults:
        count = "A charset was" if len(faults) == 1 else f"{len(faults)} charsets were"
        notice(f"{count} left out. {' '.join(faults[:3])}")
    return charsets
