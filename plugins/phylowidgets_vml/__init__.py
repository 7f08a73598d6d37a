"""Variational maximum likelihood: fit a tree with a mean-field guess at the ancestral sequences."""

import phylowidgets as pw

from .account import describe
from .options import Options
from .search import search

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "vml",
            search,
            Options,
            title="Variational maximum likelihood",
            group="Variational and EM methods",
            summary="Variational maximum likelihood, which maximises a mean-field lower bound on the likelihood",
            citation="Jönsson and Söderberg 2003",
            supports=lambda model: model.reversible and model.independent_sites,
            needs="a reversible model of independent sites",
            default_models={"dna": "JC", "protein": "LG"},
            fits_topology=True,
            describe=describe,
            all_trees=True,
        )
    ]
