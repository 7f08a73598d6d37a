"""FASTA."""

import re
from functools import partial
from itertools import pairwise

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from . import pir
from .genomes import is_xmfa, read_xmfa
from .rows import Row, alignment_of, counts_or_states, numbered_lines, read_dots, symbols

# FASTA cannot quote a name. Other programs strip these blanks; to us they say "the whole header is the name".
_WHOLE_HEADER = "\t \t"
_START = re.compile(r"(?:[;#](?i:(?!nexus|mega|#maf| *stockholm)).*\n\s*)*+>")
_COMMENT_LINE = re.compile(r"^[ \t]*;.*", re.MULTILINE)


def read(text: str, options: ReadOptions) -> Alignment:
    if is_xmfa(text.lstrip()):  # Its first block may be too long for the '=' to have been seen.
        return read_xmfa(text, options)
    starts = _header_starts(text)
    preamble = text[: starts[0]] if starts else text
    for number, line in numbered_lines(preamble):
        if line.lstrip()[0] not in ";#":
            raise PhyloError(
                f"Line {number} ({line[:40]!r}) comes before the first header. Remove it, or if it starts a "
                "sequence, put '>' and a name above it."
            )
    headers, sequences, lines, number = [], [], [], preamble.count("\n") + 1
    for start, stop in pairwise([*starts, len(text)]):
        record = text[start + 1 : stop]
        header, _, body = record.partition("\n")
        if not header.strip():
            raise PhyloError(f"The header on line {number} has no name. Write one after '>'.")
        if ">" in body:
            raise PhyloError(
                f"There is a '>' inside the sequence of {header[:40]!r} (from line {number}), as when files "
                "that lack a last line break are joined. Start each header on a line of its own."
            )
        headers.append(header)
        sequences.append(symbols(_COMMENT_LINE.sub("", body) if ";" in body else body, options))
        lines.append(number)
        number += record.count("\n")
    rows = list(map(Row, _names(headers, options), sequences, lines))
    return alignment_of(read_dots(rows, options, usual="missing"), options)


def write(alignment: Alignment) -> str:
    words = [name.split() for name in alignment.names]
    end = _WHOLE_HEADER if any(len(parts) > 1 for parts in words) else ""
    return "".join(f">{name}{end}\n{alignment.sequence(name)}\n" for name in alignment.names)


def _header_starts(text: str) -> list[int]:
    """Where each '>' is that comes first on its line."""
    starts, position = [], 0
    while (position := text.find(">", position)) >= 0:
        if not text[text.rfind("\n", 0, position) + 1 : position].strip():
            starts.append(position)
        if (position := text.find("\n", position)) < 0:
            break
    return starts


def _names(headers: list[str], options: ReadOptions) -> list[str]:
    if options.names == "ten_columns":
        raise PhyloError("names='ten_columns' is for PHYLIP. For FASTA, give 'first_word' or 'whole'.")
    words = [header.split(maxsplit=1)[0] for header in headers]
    whole = len(set(words)) < len(words) or all(header.endswith(_WHOLE_HEADER) for header in headers)
    if options.names == "whole" or (whole and options.names is None):
        return [header.strip() for header in headers]
    return words


FASTA = Format(
    name="fasta",
    summary="Aligned FASTA",
    recognises=lambda start: _START.match(start) and not pir.HEADER.match(start) and not is_xmfa(start),
    extensions=(".fasta", ".fa", ".fas", ".fna", ".faa", ".afa", ".fst"),
    read_alignment=partial(counts_or_states, read=read),
    write_alignment=write,
)
