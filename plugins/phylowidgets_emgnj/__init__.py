"""Generalized neighbour joining, EM for substitution rates, and the EMGNJ loop that alternates them."""

from functools import partial

import phylowidgets as pw

from .account import describe_emgnj, describe_gnj
from .methods import emgnj, gnj
from .options import EmgnjOptions, GnjOptions

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    method = partial(
        pw.Method,
        supports=lambda model: model.reversible and model.independent_sites,
        needs="a reversible model of independent sites",
        default_models={"dna": "GTR", "protein": "LG"},
        fits_topology=True,
        all_trees=True,
    )
    return [
        method(
            "gnj",
            gnj,
            GnjOptions,
            title="Generalized neighbour joining",
            group="Distance and parsimony",
            summary="Neighbour joining on the lengths of maximum-likelihood subtrees with m leaves",
            citation="Levy, Yoshida and Pachter 2005",
            describe=describe_gnj,
        ),
        method(
            "emgnj",
            emgnj,
            EmgnjOptions,
            title="EM with generalized joining",
            group="Variational and EM methods",
            summary="Generalized neighbour joining in turn with EM for the rates and branch lengths",
            citation="Hobolth and Yoshida 2005",
            describe=describe_emgnj,
        ),
    ]
