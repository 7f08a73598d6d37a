"""What the alignment formats share: gathering named rows from lines, checking them, and reading dots."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import PROTEIN, Alphabet, as_alphabet, detect_alphabet

from ...core.errors import PhyloError, listing, silenced
from ...host.format import ReadOptions
from ..messages import notice
from .columns import alignment_by_parts

Line: TypeAlias = tuple[int, str]  # With its number, from 1.

_COUNT = re.compile(r"[0-9]{1,9}|\[[0-9]+\]")
_NUMBER = re.compile(r"\s[0-9]++(?!\S)")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_MARK_NAME = "quote the name (NEXUS) or put two spaces after it (PHYLIP)"
_UNINFORMATIVE = np.frombuffer(b"-?~*.NX", dtype=np.uint8)


class Row(NamedTuple):
    name: str
    sequence: str
    line: int


def numbered_lines(text: str, first: int = 1) -> list[Line]:
    """The lines that are not blank."""
    return [(n, line) for n, line in enumerate(text.split("\n"), first) if line and not line.isspace()]


def first_word(line: str) -> tuple[str, str]:
    """The first word, and the rest."""
    word, rest, *_ = *line.split(maxsplit=1), "", ""
    return word, rest


def symbols(text: str, options: ReadOptions) -> str:
    """A sequence without its spaces and running counts. A digit among letters stays, and is refused later."""
    if text.isascii():  # The usual row, at the speed of a copy.
        joined = text.encode().translate(_DIGITS_TO_ZERO, b" \t\n\v\f")
        if b"0" not in joined:
            return joined.decode()
    if options.digits or (options.alphabet and has_digits(options.alphabet)):
        return "".join(text.split())
    return "".join([word for word in text.split() if not _COUNT.fullmatch(word)])


def has_digits(alphabet: Alphabet) -> bool:
    return any(map(str.isdigit, "".join(alphabet.states)))


def counts_or_states(
    text: str, options: ReadOptions, *, read: Callable[[str, ReadOptions], Alignment]
) -> Alignment:
    """Numbers in rows are running counts, unless the data turn out to be digits, as binary characters are."""
    if options.alphabet:
        return read(text, options)
    digits = replace(options, digits=True)
    try:
        alignment = read(text, options)
    except PhyloError as fault:
        if not _NUMBER.search(text, text.find("\n", len(text) - len(text.lstrip()))):
            raise
        try:
            with silenced():
                alignment = read(text, digits)
        except PhyloError as other:
            sample = text[:100_000]
            mostly_digits = 2 * sum(map(str.isdigit, sample)) > sum(map(str.isalpha, sample))
            raise (other if mostly_digits else fault) from None
        if not has_digits(alignment.alphabet):
            raise
    if not alignment.has_data.any() and re.search(r"(?m)^[0-9]+$", text):  # Only the lines of gaps were kept.
        with suppress(PhyloError):
            return read(text, digits)
    return read(text, digits) if has_digits(alignment.alphabet) else alignment


def with_kind(options: ReadOptions, declared: str, rows: Sequence[Row]) -> ReadOptions:
    """The kind of data that a PIR or MSF file declares. Some programs call everything protein, even DNA."""
    if options.alphabet or options.partitions or not declared:
        return options
    sample = "".join(row.sequence[:1000] for row in rows[:100]).upper()
    if declared == "protein" and sum(map(sample.count, "ACGTUN")) >= 0.9 * sum(map(str.isalpha, sample)):
        return options
    return replace(options, alphabet=as_alphabet(declared))


def sequential_rows(
    lines: Sequence[Line],
    n_sites: int,
    split_name: Callable[[str], tuple[str, str]],
    clean: Callable[[str], str],
) -> list[Row]:
    """Rows that start with a name and run on over the lines that fit, so a short one swallows no other."""
    rows, position = [], 0
    while position < len(lines):
        number, line = lines[position]
        name, first = split_name(line)
        pieces, length = [first], len(first)
        position += 1
        while position < len(lines) and length < n_sites:
            piece = clean(lines[position][1])
            if length and length + len(piece) > n_sites:
                break
            pieces.append(piece)
            length, position = length + len(piece), position + 1
        rows.append(Row(name, "".join(pieces), number))
    return rows


def join_by_name(pieces: Iterable[Row]) -> list[Row]:
    """Whole rows from blocks in which every name comes once."""
    by_name: dict[str, list[Row]] = {}
    for piece in pieces:
        by_name.setdefault(piece.name, []).append(piece)
    if len(set(map(len, by_name.values()))) > 1:
        most, fewest = max(by_name.values(), key=len), min(by_name.values(), key=len)
        raise PhyloError(
            f"{most[0].name!r} starts {len(most)} rows (lines {listing(row.line for row in most)}) but "
            f"{fewest[0].name!r} (line {fewest[0].line}) starts {len(fewest)}. Either two sequences share a "
            "name, a name is misspelt, or the file is cut off: each name must come once in each block."
        )
    return [Row(name, "".join(row.sequence for row in rows), rows[0].line) for name, rows in by_name.items()]


def agrees(rows: Sequence[Row], n_taxa: int | None, n_sites: int | None) -> bool:
    return n_taxa in (None, len(rows)) and all(n_sites in (None, len(row.sequence)) for row in rows)


def most_plausible(readings: Iterable[list[Row]], n_taxa: int | None, n_sites: int) -> list[Row]:
    """Of several readings that disagree with a header, the one whose fault is most likely the real one."""

    def plausibility(rows: list[Row]) -> tuple[bool, float, int]:
        usual, count = Counter(len(row.sequence) for row in rows).most_common(1)[0] if rows else (0, 0)
        right = 2 * (usual == n_sites) + (len(rows) == n_taxa)
        return right > 0 and usual > 0, count / max(len(rows), 2), right

    return max(readings, key=plausibility)


def check_counts(rows: Sequence[Row], n_taxa: int | None, n_sites: int | None) -> None:
    """Refuses rows that are not what a header promised."""
    if agrees(rows, n_taxa, n_sites):
        return
    odd = [row for row in rows if n_sites not in (None, len(row.sequence))]
    if n_taxa is not None and len(rows) != n_taxa and len(odd) <= 1:
        last = f", the last being {rows[-1].name!r} on line {rows[-1].line}" if rows else ""
        cause = "The file may be cut off; if not, correct" if len(rows) < n_taxa else "Correct"
        raise PhyloError(
            f"The header says {n_taxa} taxa but there are {len(rows)}{last}. {cause} the header."
        )
    if len(odd) == len(rows) and len({len(row.sequence) for row in rows}) == 1:
        raise PhyloError(
            f"The header says {n_sites} sites but every sequence has {len(odd[0].sequence)}. "
            "Correct the header, unless the file is cut off."
        )
    name, sequence, line = odd[0]
    if stray := re.search(
        r"[^A-Za-z?*.~!\U000f0000-\U000ffffd-]", "" if sequence[:1].isdigit() else sequence
    ):
        mend = f"It holds {stray[0]!r}, which is no symbol. If that is part of the name, {_MARK_NAME}."
    elif len(sequence) > (n_sites or 0):
        mend = f"Check that row and the header's counts. If the name holds a space, {_MARK_NAME}."
    else:
        mend = "Check that row and the header's counts: the file may be cut off, or the sequences unaligned."
    raise PhyloError(
        f"{name[:60]!r} (line {line}) has {len(sequence)} sites but the header says {n_sites}. {mend}"
    )


def fill_matches(rows: Sequence[Row], symbol: str = ".") -> list[Row]:
    """The rows with `symbol` replaced by what the first row has there."""
    if not rows:
        return []
    first, filled = _code_points(rows[0].sequence), [rows[0]]
    if symbol in rows[0].sequence:
        raise PhyloError(
            f"{symbol!r} stands for the first row's symbol, yet the first row, {rows[0].name!r}, has one at "
            f"site {rows[0].sequence.index(symbol) + 1}. Write that row in full, or give dots='missing'."
        )
    for row in rows[1:]:
        if symbol in row.sequence and len(row.sequence) == len(first):
            own = _code_points(row.sequence)
            whole = np.where(own == ord(symbol), first, own).tobytes().decode("utf-32-le", "surrogatepass")
            row = row._replace(sequence=whole)
        filled.append(row)
    return filled


def read_dots(rows: list[Row], options: ReadOptions, *, usual: str) -> list[Row]:
    """Dots may be missing data or repeat the first row. `usual` is what the format's users mostly mean."""
    if options.dots == "match":
        return fill_matches(rows)
    dotted = [row for row in rows if "." in row.sequence]
    whole = next((row for row in rows if "." not in row.sequence), None)
    if options.dots or not dotted or whole is None or len({len(row.sequence) for row in rows}) > 1:
        return rows
    # Whoever writes dots for matches hardly ever spells a match out. Beside dots for gaps, most letters match.
    first = _upper_bytes(whole.sequence)
    known, spelt, letters = ~np.isin(first, _UNINFORMATIVE), {}, 0
    for row in rows:
        own = _upper_bytes(row.sequence)
        spelt[row.name] = 0 if row is whole else int(((own == first) & known).sum())
        letters += int((~np.isin(own, _UNINFORMATIVE) & known).sum()) * ("." in row.sequence)
    dots, matches = sum(row.sequence.count(".") for row in dotted), sum(spelt[row.name] for row in dotted)
    inner = any("." in row.sequence.strip(".") for row in dotted)
    clear = not any(spelt.values())
    if usual == "missing" and matches:
        if matches > letters / 2 and not (inner and dots > 10 * matches):
            return rows
        match = dots > matches and matches <= letters / 3
    else:
        match = clear or (dots > matches and any(row.sequence.strip(".") for row in dotted))
    if whole is not rows[0]:
        if match and letters:
            notice(
                f"The dots in {listing((row.name for row in dotted), 3)} were read as missing data. If they repeat "
                f"{whole.name!r}, put that row first; if not, confirm with dots='missing'."
            )
        return rows
    if usual == "missing" or not clear:
        notice(
            f"The dots in {listing((row.name for row in dotted), 3)} may repeat the first row or be missing "
            f"data. They were read as {'repeats' if match else 'missing'}; dots='match' or dots='missing' "
            "decides."
        )
    return fill_matches(rows) if match else rows


def with_declared_symbols(
    rows: list[Row], options: ReadOptions, *, match: str, missing: str, gap: str
) -> list[Row]:
    """The rows in the usual symbols, where a header declares its own."""
    if options.dots == "match" or (match and not (match == "." and options.dots == "missing")):
        rows = fill_matches(rows, match or ".")
    own = {
        case: usual
        for symbol, usual in [(missing, "?"), (gap, "-")]
        for case in (symbol.lower(), symbol.upper())
    }
    table = {ord(symbol): usual for symbol, usual in own.items() if len(symbol) == 1 and symbol != usual}
    return [row._replace(sequence=row.sequence.translate(table)) for row in rows] if table else rows


def alignment_of(
    rows: Sequence[Row], options: ReadOptions, spell: Callable[[str, Alphabet], str] | None = None
) -> Alignment:
    """`spell` turns a row's own marks into the symbols of the alphabet, once that is known."""
    if not rows:
        raise PhyloError("The alignment is empty: the file has no sequences. It may be cut off.")
    if len({row.name for row in rows}) < len(rows):
        name = Counter(row.name for row in rows).most_common(1)[0][0]
        lines = listing(row.line for row in rows if row.name == name)
        raise PhyloError(f"More than one sequence is named {name!r} (lines {lines}). Give each its own name.")
    names, sequences, alphabet = [row.name for row in rows], [row.sequence for row in rows], options.alphabet
    if alphabet is None or "!" not in "".join(alphabet.symbols):  # MACSE's mark for a frameshift.
        sequences = [sequence.replace("!", "?") for sequence in sequences]
    if alphabet is None and options.partitions is not None:
        return alignment_by_parts(names, sequences, options.partitions, spell)
    if spell:
        alphabet = alphabet or detect_alphabet(sequences)
        sequences = [spell(sequence, alphabet) for sequence in sequences]
    alignment = Alignment.from_sequences(zip(names, sequences, strict=True), alphabet=alphabet)
    if options.alphabet is None and alignment.alphabet == PROTEIN:
        _notice_dna_among_proteins(rows)
        _notice_dna_beside_proteins(alignment)
    return alignment


def _notice_dna_among_proteins(rows: Sequence[Row]) -> None:
    bases_only = re.compile(r"[ACGTUN?.~*-]*", re.IGNORECASE)
    suspects = [
        row.name
        for row in rows
        if bases_only.fullmatch(row.sequence) and sum(map(str.isalpha, row.sequence)) >= 20
    ]
    if suspects:
        notice(
            f"The alignment was read as protein, but {listing(suspects)} look like DNA. Translate or remove "
            "them, or confirm with alphabet='protein'."
        )


def _notice_dna_beside_proteins(alignment: Alignment) -> None:
    sample = alignment.codes[:100]
    is_base = np.isin(np.arange(len(PROTEIN.symbols)), PROTEIN.encode("ACGT"))
    is_other = ~is_base
    is_other[PROTEIN.encode("NRYSWKM")] = is_other[PROTEIN.missing_code :] = False
    others = np.concatenate([[-1], np.flatnonzero(is_other[sample].any(axis=0)), [alignment.n_sites]])
    longest = np.diff(others).argmax()
    run = sample[:, others[longest] + 1 : others[longest + 1]]
    if is_base[run].any(axis=0).sum() >= 50 and is_base[run].sum() > 0.9 * (run < PROTEIN.missing_code).sum():
        notice(
            f"The alignment was read as protein, but sites {others[longest] + 2} to {others[longest + 1]} look like "
            "DNA. Give the partition file with partitions=, or confirm with alphabet='protein'."
        )


def _code_points(sequence: str) -> np.ndarray:
    return np.frombuffer(sequence.encode("utf-32-le", "surrogatepass"), dtype="<u4")


def _upper_bytes(sequence: str) -> np.ndarray:
    return np.frombuffer(sequence.encode("ascii", "replace").upper().replace(b"U", b"T"), dtype=np.uint8)
