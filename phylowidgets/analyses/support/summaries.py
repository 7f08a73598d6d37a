"""What a collection of trees agrees on."""

from typing import Any

import numpy as np

from phylowidgets.core import PhyloError, SplitCounts, Tree
from phylowidgets.core.names import match_names
from phylowidgets.core.trees.consensus import transfer_distances, tree_weight, with_node_support
from phylowidgets.io import as_tree, as_trees

from .support_result import Support, with_repeats


def consensus(trees: Any, *, threshold: float = 0.5) -> Tree:
    """The unrooted tree of the splits that enough of the trees share, with mean lengths.

    Each split's frequency is in `tree.support["support"]`. A tree counts with the weight that its file gave
    it, as in `[&W 0.25]`.

    Args:
        threshold: the share of the trees that a split needs. 1 gives the strict consensus, and 0.5 the
            majority rule (more than half). 0 gives the extended majority rule, which goes on to add the
            commonest splits that do not conflict.
    """
    given = _trees_of_same_taxa(trees)
    return SplitCounts(sorted(given[0].names), given).consensus(threshold)


def transfer_support(tree: Any, trees: Any) -> Support:
    """The transfer bootstrap expectation (Lemoine et al. 2018): `pw.transfer_support(boot.tree, boot.trees)`.

    A branch loses support only for the share of its smaller side that has to move to find it in a replicate, so
    one wandering taxon does not wipe out the deep branches of a large tree.
    """
    target, given = as_tree(tree), _trees_of_same_taxa(trees)
    match_names(target.names, given[0].names, "the tree", "the replicates")
    inner = target.inner_branches()
    sizes = np.diff(target.tip_ranges[inner]).ravel()
    weighted = [(other, repeats * tree_weight(other)) for other, repeats in with_repeats(given)]
    moved = sum(transfer_distances(target, other) * weight for other, weight in weighted)
    mean = moved / sum(weight for _, weight in weighted)
    values = np.clip(1 - mean / (np.minimum(sizes, target.n_tips - sizes) - 1), 0, 1)
    supported = with_node_support(target, "transfer", dict(zip(inner, values, strict=True)))
    return Support(kind="transfer", tree=supported, trees=tuple(given), replicates=len(given))


def _trees_of_same_taxa(trees: Any) -> list[Tree]:
    given = as_trees(trees)
    if not given:
        raise PhyloError("The list of trees is empty. Give one or more; pw.read_trees reads a file of them.")
    for number, tree in enumerate(given[1:], start=2):
        match_names(tree.names, given[0].names, f"tree {number}", "tree 1")
    if not any(map(tree_weight, given)):
        raise PhyloError(
            "Every tree has the weight 0, so none counts. Correct or remove the [&W 0] comments."
        )
    return given
