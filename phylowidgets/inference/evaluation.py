"""The verbs that optimise nothing: likelihood, parsimony, distances and simulation at given values."""

from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Model, PhyloError, Tree, fitch_changes, ml_distances, warn
from phylowidgets.core.errors import listing
from phylowidgets.core.models.simulation import simulate_alignment
from phylowidgets.core.names import match_names
from phylowidgets.host import Method, Problem
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.io import as_alignment, as_tree
from phylowidgets.runtime.settings import choose_seed, choose_threads

from .preparation import choose_model_and_method, settled
from .refitting import refuse_site_profiles
from .run import score

if TYPE_CHECKING:
    import pandas as pd


def log_likelihood(
    alignment: Any,
    tree: Any,
    model: ModelLike,
    *,
    method: Method | str | None = None,
    threads: int | None = None,
    **options: Any,
) -> float:
    """The log-likelihood of a tree with branch lengths, under a model with values. Nothing is optimised.

    Frequencies are counted from the alignment where the model says so. `method` and its options matter only
    to models whose likelihood has to be approximated.
    """
    data, given = as_alignment(alignment), as_tree(tree)
    chosen, method = choose_model_and_method(data, settled(model, "pw.log_likelihood"), method)
    match_names(given.names, data.names, "the tree", "the alignment")
    if data.n_taxa < 2:
        raise PhyloError("A likelihood needs at least two taxa, and the alignment has one. Add sequences.")
    if not chosen.reversible and not given.rooted:
        warn(
            f"{chosen.name} is not reversible, so the root matters, and the tree is unrooted. The node that it "
            "is drawn from was taken as the root. Choose one with tree.reroot(outgroup)."
        )
    data, chosen = data.divided(chosen.partition), chosen.for_tree(given)
    valued = _with_values(chosen.with_counted_frequencies(data))
    _check_part_lengths(given, valued)
    problem = Problem(
        data, chosen, start_model=valued, start=given, fixed_topology=True, threads=choose_threads(threads)
    )
    return float(score(problem, method, method._options_for(chosen, options), given, valued).log_likelihood)


def parsimony_score(alignment: Any, tree: Any) -> int | float:
    """The fewest changes that the tree needs (Fitch 1971), with gaps as missing data."""
    data = as_alignment(alignment)
    changes = float(fitch_changes(data, as_tree(tree)) @ data.patterns.weights)
    return int(changes) if changes.is_integer() else changes


def distances(
    alignment: Any, model: ModelLike | None = None, *, threads: int | None = None
) -> "pd.DataFrame":
    """A table of maximum-likelihood distances between the sequences, under a model with values.

    The default is JC for DNA, LG for protein and equal rates for codons; a fit's `model` also serves. A saturated
    pair gets 10, and a pair with no site in common NaN.
    """
    import pandas as pd

    data = as_alignment(alignment)
    usual = "M0{1,1}+FQ" if data.alphabet.translation else "LG" if data.alphabet.name == "protein" else "JC"
    chosen = parse_model(model or usual)
    chosen = chosen.for_data(data)
    refuse_site_profiles(chosen, "pw.distances")
    if "conditioning" in chosen.features:
        raise PhyloError(
            f"Two sequences do not show whether a site varies in the others, so {chosen.name} gives no distances. Use "
            "all sites, and a model for them."
        )
    matrix = ml_distances(
        data, _with_values(chosen.with_counted_frequencies(data)), threads=choose_threads(threads)
    )
    return pd.DataFrame(matrix, index=list(data.names), columns=list(data.names))


def simulate(
    tree: Any, model: ModelLike, *, n_sites: int | None = None, seed: int | None = None
) -> Alignment:
    """An alignment evolved along a tree under a model with values.

    It has 1,000 sites unless `n_sites` says otherwise, or as many as the parts of a partitioned model.
    """
    rng, given = np.random.default_rng(choose_seed(seed)), as_tree(tree)
    valued = _with_values(parse_model(model).for_tree(given))
    _check_part_lengths(given, valued)
    if n_sites is None:
        n_sites = 1000 if valued.partition is None else len(valued.partition.part_of_site)
    return simulate_alignment(given, valued, n_sites, rng)


def _check_part_lengths(tree: Tree, model: Model) -> None:
    if model.numbers.separate and (
        lacking := [part for part in model.parts if part not in tree.part_lengths]
    ):
        raise PhyloError(
            f"With separate lengths each part needs its own, and the tree has none for {listing(lacking)}. Newick "
            "holds only their mean: use the tree of a fit, or estimate them with pw.fit."
        )


def _with_values(model: Model) -> Model:
    if free := model.free_parameters:
        shown = ", ".join(f"{parameter.name}={parameter.default:.3g}" for parameter in free[:10])
        warn(
            f"{model.name} leaves parameters free, and nothing is estimated here, so they were set to {shown}"
            f"{', …' * (len(free) > 10)}. Give values in braces, as in 'HKY{{8}}+G4{{0.3}}', or use a fit's model."
        )
    return model.with_parameters(**model.parameters)
