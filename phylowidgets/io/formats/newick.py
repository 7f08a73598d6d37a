"""Newick files."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

from phylowidgets.core.trees.newick import parse_all
from phylowidgets.core.trees.tree import Tree

from ...core.errors import PhyloError
from ...host.format import Format
from ..messages import notice

# A line that opens with '(' but ends in a sequence is a PHYLIP row whose name has a parenthesis.
TREE_LINE = r"\s*(?=\()(?:(?=.*\);[ \t]+/)|(?!.*[ \t][A-Za-z?*.~-]++[ \t]*(?:\n|$)))"
_PAML_REMARK = re.compile(r"(?<=;)[ \t]*/.*|^[ \t]*//(?s:.*)", re.MULTILINE)
_COUNTS = re.compile(
    rf"\s*(?:[0-9]+[ \t]+)?([0-9]{{1,12}})[ \t]*\n{TREE_LINE}"
)  # As PHYLIP and PAML put first.


def read(text: str) -> Iterator[Tree]:
    counts = _COUNTS.match(text)
    if counts is None:
        yield from _trees(text, 0)
        return
    stated, rest = int(counts[1]), _trees(_PAML_REMARK.sub("", text), counts.end())
    trees = list(islice(rest, stated))
    if len(trees) < stated:
        raise PhyloError(
            f"The first line says {stated} trees but there are {len(trees)}. "
            "The file may be cut off; if not, correct or remove that line."
        )
    try:
        more = next(rest, None) is not None
    except PhyloError:
        more = True
    if more:
        notice(
            f"The first line says {stated} tree(s), so what follows them was not read. Without that line, "
            "all is."
        )
    yield from trees


def _trees(text: str, start: int) -> Iterator[Tree]:
    for number, arguments in enumerate(parse_all(text, start, notify=cache(notice)), start=1):
        try:
            yield Tree.from_parents(**arguments)
        except PhyloError as error:
            raise PhyloError(f"In tree {number}: {error}") from None


def write(trees: Sequence[Tree]) -> str:
    return "".join(tree.to_newick() + "\n" for tree in trees)


NEWICK = Format(
    name="newick",
    summary="Newick trees, with NHX and BEAST annotations",
    recognises=lambda start: (
        re.match(r"(?:\[(?:[^\[\]]|\[[^\]]*\])*+\]\s*)*+\(", start) or _COUNTS.match(start)
    ),
    extensions=(".nwk", ".newick", ".tre", ".tree", ".treefile", ".nw", ".nhx"),
    read_trees=read,
    write_trees=write,
)
