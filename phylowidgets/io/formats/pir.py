"""PIR, also called NBRF, as Gblocks, trimAl and Clustal write it: a header, a title line, and a closing '*'."""

import re

from phylowidgets.core.data.alignment import Alignment

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from ..messages import notice
from .rows import Row, alignment_of, symbols, with_kind

HEADER = re.compile(r">(P1|F1|D[1LC]|R[LC]|N[13]|XX);")
_REMARK = re.compile(r"(?m)^[A-Z];.*")  # Such as 'C;Species: …'.
_SEQUENCE = re.compile(r"[A-Z?.~-]++\*?|[acgtun?.~-]++\*?")


def read(text: str, options: ReadOptions) -> Alignment:
    preamble, *records = re.split(r"(?m)^[ \t]*+(?=>)", text)
    if _REMARK.sub("", preamble).strip():
        raise PhyloError("There is text before the first header, such as '>P1;name'. Remove it.")
    entries, kinds, line = [], set(), preamble.count("\n") + 1
    for record in records:
        header, title, body = (record + "\n\n").split("\n", 2)
        kind = HEADER.match(header)
        if kind is None or not (name := header[4:].strip()):
            raise PhyloError(
                f"Line {line} is not a PIR header such as '>P1;name'. Correct it, or give format='fasta'."
            )
        entries.append((name, title.strip(), _REMARK.sub("", body).strip(), line))
        kinds.add(kind[1])
        line += record.count("\n")
    if all(_is_sequence(title, name, body) for name, title, body, _ in entries):
        notice(
            "PIR has a title below each header. Those lines look like sequence here, and were read as such."
        )
        entries = [(name, "", f"{title}\n{body}".strip(), line) for name, title, body, line in entries]
    for name, _, body, line in entries:
        if not body.endswith("*"):
            raise PhyloError(
                f"The PIR sequence {name!r} (line {line}) does not end in '*', so the file looks cut off. If it is "
                "FASTA, give format='fasta'."
            )
    rows = [Row(name, symbols(body[:-1], options), line) for name, _, body, line in entries]
    declared = "protein" if kinds <= {"P1", "F1"} else "" if kinds & {"P1", "F1", "XX"} else "dna"
    return alignment_of(rows, with_kind(options, declared, rows))


def _is_sequence(title: str, name: str, body: str) -> bool:
    """Whether a title is really the first line of the sequence, which no later line is longer than."""
    below = body.partition("\n")[0].rstrip("* ")
    return (
        bool(_SEQUENCE.fullmatch("".join(title.split())))
        and title != name
        and (title.endswith("*") or (len(title) >= max(len(below), 10) and len(title.split()[0]) % 10 == 0))
    )


PIR = Format(name="pir", summary="PIR or NBRF, as from Gblocks", recognises=HEADER.match, read_alignment=read)
