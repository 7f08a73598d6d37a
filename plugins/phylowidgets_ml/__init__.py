"""The default method: a maximum-likelihood search, and the fit of a given topology."""

from collections.abc import Iterator

import phylowidgets as pw

from .account import describe
from .effort import Options

__all__: list[str] = []


def _run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    from .search import run

    return run(problem, options)


def _memory(problem: pw.Problem, options: Options) -> float:
    from .search import memory

    return memory(problem)


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "ml",
            _run,
            Options,
            title="Maximum likelihood",
            group="Likelihood and Bayesian",
            summary="Maximum likelihood: parsimony and BioNJ starts, NNI, lazy SPR, fusing and perturbation",
            citation="Felsenstein 1981; Guindon and Gascuel 2003; Stamatakis, Ludwig and Meier 2005",
            features=["parts", "mixtures", "marked branches", "conditioning", "site profiles"],
            fits_topology=True,
            takes_constraint=True,
            memory=_memory,
            describe=describe,
            all_trees=True,
        )
    ]
