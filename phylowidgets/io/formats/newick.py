"""Newick files."""

import re
from collections.abc import Iterator, Sequence

from ...core.errors import PhyloError
from ...core.newick import parse_all
from ...core.tree import Tree
from ...host.format import Format

# A line that opens with '(' but ends in a sequence is a PHYLIP row whose name has a parenthesis.
TREE_LINE = r"\s*(?=\()(?!.*[ \t][A-Za-z?*.~-]++[ \t]*(?:\n|$))"
_COUNTS = re.compile(
    rf"\s*(?:[0-9]+[ \t]+)?([0-9]{{1,12}})[ \t]*\n{TREE_LINE}"
)  # As PHYLIP and PAML put first.


def read(text: str) -> Iterator[Tree]:
    counts = _COUNTS.match(text)
    found = 0
    for found, arguments in enumerate(parse_all(text, counts.end() if counts else 0), start=1):
        try:
            yield Tree.from_parents(**arguments)
        except PhyloError as error:
            raise PhyloError(f"In tree {found}: {error}") from None
    if counts and found < int(counts[1]):
        raise PhyloError(
            f"The first line says {counts[1]} trees but there are {found}. "
            "The file may be cut off; if not, correct or remove that line."
        )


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
