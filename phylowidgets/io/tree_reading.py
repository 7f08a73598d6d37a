"""Reading trees, in whatever form they were saved."""

from collections.abc import Iterable

import numpy as np

from phylowidgets.core.trees.support_kinds import with_kinds
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError
from ..core.memory import require_memory
from .messages import about, notice
from .opening import notice_code_page, open_source
from .text import Source, name_of

# Bytes of memory: for a node that is kept, for a node of the tree that is being read, and for a tree.
_KEPT, _IN_HAND, _TREE = 60, 600, 1000
_FEWER = "Split the file, or keep only some of its trees."


def read_trees(
    source: Source,
    *,
    format: str | None = None,
    encoding: str | None = None,
    support: str | Iterable[str] | None = None,
    replicates: int | None = None,
) -> list[Tree]:
    """Read every tree in a file. The arguments are those of `pw.read_tree`."""
    with about(name_of(source)):
        loaded, chosen = open_source(source, format, encoding)
        require_memory(_memory_for(loaded.text), "Reading these trees", _FEWER)
        try:
            trees = list(chosen.read_trees(loaded.text)) if chosen.read_trees else []
        except MemoryError:
            raise PhyloError(f"These trees do not fit in memory. {_FEWER}") from None
        if not trees:
            mend = (
                "If it holds sequences, use pw.read_alignment." if chosen.read_alignment else "Is it cut off?"
            )
            raise PhyloError(f"This {chosen.name} file has no trees. {mend}")
        notice_code_page(loaded, trees[0].names)
        if support is None:
            _notice_concordance(trees[0])
        return with_kinds(trees, support, replicates)


def read_tree(
    source: Source,
    *,
    format: str | None = None,
    encoding: str | None = None,
    support: str | Iterable[str] | None = None,
    replicates: int | None = None,
) -> Tree:
    """Read the one tree in a Newick, NEXUS, PhyloXML or NeXML file: a path, an open file or a file's bytes.

    Args:
        support: the kinds of support in the order of the labels, such as `("bootstrap", "gcf")` for `97/31.2`.
            Without it they are guessed.
        replicates: how many there were, if the labels count replicates, as PhyML's do.
    """
    trees = read_trees(source, format=format, encoding=encoding, support=support, replicates=replicates)
    if len(trees) > 1:
        with about(name_of(source)):
            raise PhyloError(
                f"The file holds {len(trees)} trees. Use pw.read_trees, and choose from the list."
            )
    return trees[0]


def _memory_for(text: str) -> float:
    if text[:1000].lstrip().startswith("<"):
        return _IN_HAND / 2 * text.count("<")
    nodes, trees = text.count(",") + text.count("("), max(text.count(";"), 1)
    return nodes * (_KEPT + _IN_HAND / trees) + _TREE * min(trees, nodes)


def _notice_concordance(tree: Tree) -> None:
    """IQ-TREE writes bootstrap support in whole numbers, and SH-aLRT and concordance factors with decimals."""
    kinds = list(tree.node_support)
    if kinds == ["sh_alrt", "bootstrap"]:
        first, second = (np.nan_to_num(100 * values).round(6) % 1 for values in tree.node_support.values())
        if second.any() and not first.any():
            notice(
                "The two values on each branch were read as SH-aLRT and bootstrap, but they look like bootstrap "
                "and a concordance factor. Name them, as in support=('bootstrap', 'gcf')."
            )
