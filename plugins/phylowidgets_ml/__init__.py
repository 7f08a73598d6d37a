"""The default method: a maximum-likelihood search, and the fit of a given topology."""

import phylowidgets as pw

from .effort import Options
from .search import run

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "ml",
            run,
            Options,
            summary="Maximum likelihood: parsimony and BioNJ starts, NNI, lazy SPR and perturbation",
            citation="Felsenstein 1981; Guindon and Gascuel 2003; Stamatakis, Ludwig and Meier 2005",
            fits_topology=True,
        )
    ]
