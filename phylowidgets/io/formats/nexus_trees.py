"""The trees of a NEXUS file: reading and writing them."""

import re
from collections.abc import Iterator, Sequence

from phylowidgets.core.trees.newick import parse_all
from phylowidgets.core.trees.tree import Tree

from ...core.errors import PhyloError
from .nexus_commands import QUOTED, Command, commands, quoted, unquoted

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


def write_trees(trees: Sequence[Tree]) -> str:
    names = dict.fromkeys(name for tree in trees for name in tree.names)
    lines = [
        "#NEXUS",
        "BEGIN TAXA;",
        f"  DIMENSIONS NTAX={len(names)};",
        f"  TAXLABELS {' '.join(map(quoted, names))};",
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
