"""NEXUS: its trees, and writing it."""

import re
from collections.abc import Iterator, Sequence

from ...core.alignment import Alignment
from ...core.alphabet import DNA, PROTEIN
from ...core.errors import PhyloError
from ...core.newick import parse_all
from ...core.tree import Tree
from ...host.format import Format
from . import nexus_matrix
from .nexus_commands import QUOTED, START, Command, commands, unquoted

_TREE_NAME = re.compile(rf"(?:{QUOTED}|[^=])*+=")


def read_trees(text: str) -> Iterator[Tree]:
    taxa: list[str] = []
    translation: dict[str, str] = {}
    for command in commands(text, notice_open_end=True):
        if command.keyword == "taxlabels":
            taxa, translation = [unquoted(word) for word in command.words], {}
        elif command.keyword == "translate":
            translation = _translation(command)
        elif command.keyword in ("tree", "utree") and command.block == "trees":
            yield _tree(text, command, translation, taxa)


def write_alignment(alignment: Alignment) -> str:
    names = [_quoted(name) for name in alignment.names]
    width = max(map(len, names)) + 2
    datatype = {DNA: "DNA", PROTEIN: "PROTEIN"}.get(
        alignment.alphabet, f'STANDARD SYMBOLS="{alignment.alphabet.states}"'
    )
    # NEXUS has no X in DNA, and no U or O in protein. All three are missing data.
    unknown = str.maketrans({DNA: {"X": "N"}, PROTEIN: {"U": "X", "O": "X"}}.get(alignment.alphabet, {}))
    lines = [
        "#NEXUS",
        "BEGIN DATA;",
        f"  DIMENSIONS NTAX={alignment.n_taxa} NCHAR={alignment.n_sites};",
        f"  FORMAT DATATYPE={datatype} MISSING=? GAP=-;",
        "  MATRIX",
        *(
            f"    {quoted:<{width}}{alignment.sequence(name).translate(unknown)}"
            for name, quoted in zip(alignment.names, names, strict=True)
        ),
        "  ;",
        "END;",
    ]
    if alignment.charsets:
        sets = [
            f"  CHARSET {_quoted(name)} = {_ranges(sites)};" for name, sites in alignment.charsets.items()
        ]
        lines += ["BEGIN SETS;", *sets, "END;"]
    return "\n".join(lines) + "\n"


def write_trees(trees: Sequence[Tree]) -> str:
    names = dict.fromkeys(name for tree in trees for name in tree.names)
    lines = [
        "#NEXUS",
        "BEGIN TAXA;",
        f"  DIMENSIONS NTAX={len(names)};",
        f"  TAXLABELS {' '.join(map(_quoted, names))};",
        "END;",
        "BEGIN TREES;",
    ]
    for position, tree in enumerate(trees, start=1):  # No TRANSLATE: Biopython adds quotes to its names.
        text = tree.to_newick()
        rooting = "" if text.startswith("[") else "[&R] " if tree.rooted else "[&U] "
        lines.append(f"  TREE tree{position} = {rooting}{text}")
    return "\n".join([*lines, "END;"]) + "\n"


def _translation(command: Command) -> dict[str, str]:
    translation = {}
    for entry in re.findall(rf"(?:{QUOTED}|[^,])++", command.body):
        found = re.fullmatch(rf"\s*({QUOTED}|\S+)\s+({QUOTED}|\S(?:.*\S)?)\s*", entry)
        if found and unquoted(found[1]) not in translation:
            translation[unquoted(found[1])] = unquoted(found[2])
        elif entry.strip():
            raise PhyloError(
                f"The TRANSLATE table from line {command.line} has {entry.strip()[:60]!r}. Each entry is a "
                "key of its own and a name, with commas between entries."
            )
    return translation


def _tree(text: str, command: Command, translation: dict[str, str], taxa: list[str]) -> Tree:
    name = _TREE_NAME.match(command.body)
    trees = (
        list(parse_all(text, command.start + name.end(), command.start + len(command.body) + 1))
        if name
        else []
    )
    if len(trees) != 1:
        raise PhyloError(f"Cannot read the tree on line {command.line}. Write it as 'TREE name = (a,b,c);'.")
    arguments = trees[0]
    if not translation and not set(arguments["names"]) <= set(taxa):
        translation = {str(number): taxon for number, taxon in enumerate(taxa, start=1)}
    known = {*translation, *translation.values(), *taxa}
    if translation and (lost := [tip for tip in arguments["names"] if tip.isdigit() and tip not in known]):
        raise PhyloError(
            f"The tree on line {command.line} has a tip {lost[0]}, which TRANSLATE does not list. Add its "
            "name."
        )
    arguments["names"] = [translation.get(tip, tip) for tip in arguments["names"]]
    if command.keyword == "utree":
        arguments["rooted"] = False
    try:
        return Tree.from_parents(**arguments)
    except PhyloError as error:
        raise PhyloError(f"In the tree on line {command.line}: {error}") from None


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII) else "'" + name.replace("'", "''") + "'"


def _ranges(sites: Sequence[int]) -> str:
    """'1-30 33-60\\3', counting from 1."""
    parts, start = [], 0
    while start < len(sites):
        stop = start + 1
        step = sites[stop] - sites[start] if stop < len(sites) else 0
        while stop < len(sites) and step > 0 and sites[stop] - sites[stop - 1] == step:
            stop += 1
        if stop - start < (2 if step == 1 else 3):
            parts.append(str(sites[start] + 1))
            start += 1
        else:
            parts.append(f"{sites[start] + 1}-{sites[stop - 1] + 1}" + (f"\\{step}" if step > 1 else ""))
            start = stop
    return " ".join(parts)


NEXUS = Format(
    name="nexus",
    summary="NEXUS: an alignment with its charsets, and trees",
    recognises=lambda start: START.match(start) or re.match(r"(?i)begin\s+\w+\s*;", start),
    extensions=(".nex", ".nexus", ".nxs", ".trees"),
    read_alignment=nexus_matrix.read,
    read_trees=read_trees,
    write_alignment=write_alignment,
    write_trees=write_trees,
)
