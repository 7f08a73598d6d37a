"""MEGA's own format."""

import re
from dataclasses import replace

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN
from phylowidgets.core.trees.newick_notes import comment_end

from ...core.errors import PhyloError
from ...host.format import Format, ReadOptions
from .rows import Row, alignment_of, check_counts, join_by_name, symbols, with_declared_symbols

_START = re.compile(r"(?i)\s*#mega\b")
# A command, an old-style title or comment, the start of a comment, a name, or symbols.
_ITEM = re.compile(r"""(![^;]*+;?)|((?i:title\b[:\s]).*|"[^"]*+")|(\[)|#(\S*)|([^\s!\[#"][^\n!\[#"]*+|")""")
_ALPHABETS = {"dna": DNA, "rna": DNA, "nucleotide": DNA, "protein": PROTEIN}


def read(text: str, options: ReadOptions) -> Alignment:
    pieces, settings, domains = _scan(text, options)
    datatype = settings.get("datatype", "").lower()
    if datatype and datatype not in _ALPHABETS:
        raise PhyloError(f"The file holds {datatype} data, not sequences. Export the alignment from MEGA.")
    rows = join_by_name(pieces)
    check_counts(rows, _count(settings, "nseqs", "ntaxa"), _count(settings, "nsites"))
    declared = settings.get("identical") or settings.get("matchchar")
    missing, gap = settings.get("missing", "?"), settings.get("indel", "-")
    match = declared or ("" if "." in (missing, gap) else ".")
    rows = with_declared_symbols(rows, options, match=match[:1], missing=missing, gap=gap)
    alignment = alignment_of(rows, replace(options, alphabet=options.alphabet or _ALPHABETS.get(datatype)))
    charsets: dict[str, list[int]] = {}
    site = 0
    for piece, domain in zip(pieces, domains, strict=True):
        if piece.name == rows[0].name:
            charsets.setdefault(domain, []).extend(range(site, site + len(piece.sequence)) if domain else ())
            site += len(piece.sequence)
    return replace(alignment, charsets={name: tuple(sites) for name, sites in charsets.items() if sites})


def _scan(text: str, options: ReadOptions) -> tuple[list[Row], dict[str, str], list[str]]:
    """The named pieces, the !Format settings, and the gene or domain that each piece is in."""
    named: list[tuple[str, list[str], int]] = []
    settings: dict[str, str] = {}
    domains, domain = [], ""
    start = _START.match(text)
    position, counted, number = start.end() if start else 0, 0, 1
    while item := _ITEM.search(text, position):
        command, _, comment, name, data = item.groups()
        number += text.count("\n", counted, item.start())
        counted, position = item.start(), item.end()
        if comment:
            position = comment_end(text, item.start(), len(text)) or 0
        if not position or (command and (command[-1] != ";" or re.search(r"\n[^\S\n]*+[#!]", command))):
            raise PhyloError(f"The command or comment on line {number} never ends. Add its ';' or ']'.")
        if command:
            pairs = {key.lower(): value for key, value in re.findall(r"\b(\w++)\s*+=\s*+([^\s;]+)", command)}
            if re.match(r"(?i)!\s*format", command):
                settings |= pairs
            elif re.match(r"(?i)!\s*(gene|domain)", command):
                domain = pairs.get("gene") or pairs.get("domain", "")
        elif name is not None:
            named.append((name, [], number))
            domains.append(domain)
        elif data and not named:
            raise PhyloError(
                f"Line {number} ({data[:40]!r}) belongs to no sequence. Start each name with '#'."
            )
        elif data:
            named[-1][1].append(symbols(data, options))
    return [Row(name, "".join(parts), line) for name, parts, line in named], settings, domains


def _count(settings: dict[str, str], *keys: str) -> int | None:
    return next(
        (int(settings[key]) for key in keys if re.fullmatch("[0-9]{1,12}", settings.get(key, ""))), None
    )


MEGA = Format(
    name="mega", summary="MEGA's own alignment format", recognises=_START.match, read_alignment=read
)
