"""Tree building by the singular values of flattenings (Eriksson 2005)."""

import phylowidgets as pw

from .joining import Options, describe, join_by_rank

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "svd",
            join_by_rank,
            Options,
            title="SVD of flattenings",
            group="Distance and parsimony",
            summary="Joins the groups whose table of site patterns is nearest to having a low rank",
            citation="Eriksson 2005",
            describe=describe,
            all_trees=True,
        )
    ]
