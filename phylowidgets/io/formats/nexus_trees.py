"""The trees of a NEXUS file: reading and writing them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from phylowidgets.core.trees.branch_facts import WEIGHT
from phylowidgets.core.trees.consensus import tree_weight
from phylowidgets.core.trees.newick import parse_all
from phylowidgets.core.trees.newick_writer import quoted
from phylowidgets.core.trees.tree import Tree

from ...core.errors import PhyloError
from ..messages import notice
from .nexus_commands import QUOTED, Command, commands, unquoted

_TREE_NAME = re.compile(rf"(?:{QUOTED}|[^=])*+=")
_ROW_NAME = re.compile(rf"^[ \t]*+({QUOTED}|\S++)", re.MULTILINE)


class _Taxa:
    """The taxa of a file. NEXUS ignores letter case in a name, and takes an underscore for a space."""

    def __init__(self, names: Sequence[str] = (), *, listed: bool = False) -> None:
        self.names = set(names)
        self.by_number = {str(number): name for number, name in enumerate(names, start=1)} if listed else {}
        self._spellings: dict[str, str | None] = {}
        for name in self.names:
            self._spellings[_key(name)] = None if _key(name) in self._spellings else name

    def spelt(self, names: list[str]) -> list[str]:
        """Names as the file first gave them, unless two would then be the same."""
        if not self.names or self.names.issuperset(names):
            return names
        first = [name if name in self.names else self._spellings.get(_key(name)) or name for name in names]
        return first if len(set(first)) == len(names) else names


def _key(name: str) -> str:
    return name.replace("_", " ").casefold()


def read_trees(text: str) -> Iterator[Tree]:
    taxa, notify = _Taxa(), cache(notice)
    titled: dict[str, _Taxa] = {}  # TreeBASE and Mesquite can have several sets of taxa.
    title = ""
    translation: dict[str, str] = {}
    for command in commands(text, notice_open_end=True):
        if command.keyword == "title" and command.block == "taxa":
            title = _key(unquoted(command.body.strip()))
        elif command.keyword == "taxlabels":
            taxa, translation = _Taxa([unquoted(word) for word in command.words], listed=True), {}
            titled[title] = taxa
        elif command.keyword == "matrix" and not taxa.names:
            taxa = _Taxa([unquoted(word) for word in _ROW_NAME.findall(command.body)])
        elif command.keyword == "link" and command.block == "trees":
            taxa, translation = titled.get(_key(command.settings.get("taxa", "")), taxa), {}
        elif command.keyword == "translate":
            translation = _translation(command)
        elif command.keyword in ("tree", "utree") and command.block == "trees":
            yield _tree(text, command, translation, taxa, notify)


def write_trees(trees: Sequence[Tree]) -> str:
    """Names are spelt as in Newick throughout: Biopython would keep the quotes of 'HIV-1' in a tree."""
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
        lines.append(f"  TREE tree{position} = {_description(tree)}")
    return "\n".join([*lines, "END;"]) + "\n"


def _description(tree: Tree) -> str:
    start, at_root = "[&R] " if tree.rooted else "[&U] ", dict(tree.annotations.get(tree.root, {}))
    if WEIGHT in at_root:
        with suppress(PhyloError):  # A note of that name that is no number stays a note.
            weight = repr(tree_weight(tree))  # Biopython reads no fractions.
            start += f"[&W {weight}] "
            if at_root.pop(WEIGHT) == weight:
                tree = replace(tree, annotations={**tree.annotations, tree.root: at_root})
    return start + tree.to_newick().removeprefix(start[:5])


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


def _tree(
    text: str, command: Command, translation: dict[str, str], taxa: _Taxa, notify: Callable[[str], None]
) -> Tree:
    name = _TREE_NAME.match(command.body)
    trees = (
        list(
            parse_all(text, command.start + name.end(), command.start + len(command.body) + 1, notify=notify)
        )
        if name
        else []
    )
    if len(trees) != 1:
        raise PhyloError(f"Cannot read the tree on line {command.line}. Write it as 'TREE name = (a,b,c);'.")
    arguments = trees[0]
    tips = arguments["names"]
    if not translation and not taxa.names.issuperset(tips):
        translation = taxa.by_number
    unlisted = [tip for tip in set(tips).difference(translation).difference(taxa.names) if tip.isdigit()]
    if translation and unlisted and (lost := sorted(set(unlisted).difference(translation.values()))):
        raise PhyloError(
            f"The tree on line {command.line} has a tip {lost[0]}, which TRANSLATE does not list. Add its "
            "name."
        )
    arguments["names"] = taxa.spelt([translation.get(tip, tip) for tip in tips])
    if command.keyword == "utree":
        arguments["rooted"] = False
    try:
        return Tree.from_parents(**arguments)
    except PhyloError as error:
        raise PhyloError(f"In the tree on line {command.line}: {error}") from None
