"""What a collection of trees agrees on."""

from typing import Any

from phylowidgets.core import PhyloError, SplitCounts, Tree
from phylowidgets.core.names import match_names
from phylowidgets.io import as_trees


def consensus(trees: Any, threshold: float = 0.5) -> Tree:
    """The unrooted tree of the splits that enough of the trees share, with mean lengths.

    Each split's frequency is in `tree.support["support"]`.

    Args:
        threshold: the share of the trees that a split needs. 1 gives the strict consensus, and 0.5 the
            majority rule (more than half). 0 gives the extended majority rule, which goes on to add the
            commonest splits that do not conflict.
    """
    given = trees_of_same_taxa(trees)
    return SplitCounts(sorted(given[0].names), given).consensus(threshold)


def trees_of_same_taxa(trees: Any) -> list[Tree]:
    given = as_trees(trees)
    if not given:
        raise PhyloError("The list of trees is empty. Give one or more; pw.read_trees reads a file of them.")
    for number, tree in enumerate(given[1:], start=2):
        match_names(tree.names, given[0].names, f"tree {number}", "tree 1")
    return given
