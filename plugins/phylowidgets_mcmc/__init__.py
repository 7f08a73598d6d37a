"""Bayesian sampling of trees. `pw.infer(alignment, method="mcmc").details["posterior"]` is a `Posterior`."""

from collections.abc import Iterator

import phylowidgets as pw
from phylowidgets import core

from .account import describe
from .options import Options
from .posterior import Posterior

__all__ = ["Posterior"]


def _run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    from .sampler import run

    return run(problem, options)


def _memory(problem: pw.Problem, options: Options) -> float:
    return options.runs * options.chains * core.engine_memory(problem.alignment, problem.model)


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "mcmc",
            _run,
            Options,
            title="Bayesian MCMC",
            group="Likelihood and Bayesian",
            summary="Bayesian sampling by Metropolis-coupled Markov chain Monte Carlo",
            citation="Yang and Rannala 1997; Huelsenbeck and Ronquist 2001",
            supports=lambda model: model.reversible and model.independent_sites,
            needs="a reversible model of independent sites",
            fits_topology=True,
            describe=describe,
            all_trees=True,
            memory=_memory,
        )
    ]
