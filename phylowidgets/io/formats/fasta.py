"""FASTA."""

import re

from ...core.alignment import Alignment
from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from .rows import Row, alignment_of, first_word, numbered_lines, read_dots, symbols

# FASTA cannot quote a name. Other programs strip these blanks; to us they say "the whole header is the name".
_WHOLE_HEADER = "\t \t"
_COMMENT_LINE = re.compile(r"^[ \t]*;.*", re.MULTILINE)


def read(text: str, options: ReadOptions) -> Alignment:
    preamble, *records = ("\n" + text).split("\n>")
    if text.count(">") > len(records):
        preamble, *records = re.split(r"\n[^\S\n]*>", "\n" + text)
    for number, line in numbered_lines(preamble, 0):
        if line.lstrip()[0] not in ";#":
            raise PhyloError(
                f"Line {number} ({line[:40]!r}) comes before the first header. Remove it, or if it starts a "
                "sequence, put '>' and a name above it."
            )
    rows, number = [], preamble.count("\n") + 1
    for record in records:
        header, _, body = record.partition("\n")
        if not header.strip():
            raise PhyloError(f"The header on line {number} has no name. Write one after '>'.")
        if ">" in body:
            raise PhyloError(
                f"There is a '>' inside the sequence of {header[:40]!r} (from line {number}), as when files "
                "that lack a last line break are joined. Start each header on a line of its own."
            )
        sequence = symbols(_COMMENT_LINE.sub("", body) if ";" in body else body, options.alphabet)
        rows.append(Row(header, sequence, number))
        number += record.count("\n") + 1
    del records
    rows = [Row(name, row.sequence, row.line) for name, row in zip(_names(rows, options), rows, strict=True)]
    return alignment_of(read_dots(rows, options, usual="missing"), options.alphabet)


def write(alignment: Alignment) -> str:
    words = [name.split() for name in alignment.names]
    end = _WHOLE_HEADER if any(len(parts) > 1 for parts in words) else ""
    return "".join(f">{name}{end}\n{alignment.sequence(name)}\n" for name in alignment.names)


def _names(rows: list[Row], options: ReadOptions) -> list[str]:
    if options.names == "ten_columns":
        raise PhyloError("names='ten_columns' is for PHYLIP. For FASTA, give 'first_word' or 'whole'.")
    words = [first_word(row.name)[0] for row in rows]
    whole = len(set(words)) < len(words) or all(row.name.endswith(_WHOLE_HEADER) for row in rows)
    if options.names == "whole" or (whole and options.names is None):
        return [row.name.strip() for row in rows]
    return words


FASTA = Format(
    name="fasta",
    summary="Aligned FASTA",
    recognises=re.compile(r"(?:[;#](?i:(?!nexus|mega|#maf| *stockholm)).*\n\s*)*+>").match,
    extensions=(".fasta", ".fa", ".fas", ".fna", ".faa", ".afa", ".fst"),
    read_alignment=read,
    write_alignment=write,
)
