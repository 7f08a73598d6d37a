"""Checks that data are few enough to be shown in full."""

from typing import Any

from phylowidgets.core import Alignment, Model, PhyloError, Tree
from phylowidgets.core.names import match_names
from phylowidgets.host import model as parse_model
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import as_alignment, as_tree


def small_problem(alignment: Any, model: ModelLike, fewest: int, most: int) -> tuple[Alignment, Model]:
    data, chosen = as_alignment(alignment), parse_model(model)
    if not fewest <= data.n_taxa <= most:
        raise PhyloError(
            f"This shows {fewest} to {most} taxa, and the alignment has {data.n_taxa}. Choose some with "
            "alignment.select(taxa=[...])."
        )
    chosen.check_alphabet(data)
    if not chosen.independent_sites or chosen.features:
        raise PhyloError(
            f"{chosen.name} links neighbouring sites. Use a model of independent sites, such as 'JC'."
        )
    return data, chosen


def tree_for(alignment: Alignment, tree: Any) -> Tree:
    given = as_tree(tree)
    match_names(given.names, alignment.names, "the tree", "the alignment")
    return given
