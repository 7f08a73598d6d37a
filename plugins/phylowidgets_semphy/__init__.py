"""Structural EM: improve the topology and the branch lengths together, from expected counts."""

import phylowidgets as pw

from .account import describe
from .search import Options, search

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "semphy",
            search,
            Options,
            title="Structural EM",
            group="Variational and EM methods",
            summary="Structural EM, which rebuilds the tree from expected counts for all pairs of nodes",
            citation="Friedman, Ninio, Pe'er and Pupko 2002",
            supports=lambda model: model.reversible and model.independent_sites,
            needs="a reversible model of independent sites",
            fits_topology=True,
            describe=describe,
            all_trees=True,
        )
    ]
