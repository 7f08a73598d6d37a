"""The textbook strategies for finding a tree, each written to be read. Race them with `pw.compare_methods`."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import Any

import phylowidgets as pw
from phylowidgets import core

from . import options
from .account import describe

__all__: list[str] = []


def _run(name: str, problem: pw.Problem, chosen: Any) -> Iterator[pw.Step]:
    """Each method is the function `run` in the file of its name, which is imported on first use."""
    yield from import_module(f"{__name__}.{name}").run(problem, chosen)


def _reversible(model: pw.Model) -> bool:
    return model.reversible and model.independent_sites


def _method(name: str, *options: type, title: str, summary: str, citation: str) -> pw.Method:
    return pw.Method(
        name,
        partial(_run, name),
        *options,
        title=title,
        group="Other searches by likelihood",
        summary=summary,
        citation=citation,
        describe=partial(describe, name),
        all_trees=True,
        supports=_reversible,
        needs="a reversible model of independent sites",
        memory=lambda problem, _: core.engine_memory(
            problem.alignment, problem.model, precision="single", least=True
        ),
    )


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        _method(
            "exhaustive",
            options.ExactOptions,
            title="Exhaustive search",
            summary="Exhaustive search: every topology of up to 9 taxa, ranked",
            citation="Felsenstein 1978",
        ),
        _method(
            "branch_and_bound",
            options.ExactOptions,
            title="Branch and bound",
            summary="Branch and bound: the best of all trees, for up to 10 taxa, or 15 by parsimony",
            citation="Hendy and Penny 1982",
        ),
        _method(
            "stepwise",
            options.StepwiseOptions,
            title="Stepwise insertion",
            summary="Stepwise insertion with local and global rearrangement, as in DNAML and fastDNAml",
            citation="Felsenstein 1981; Olsen et al. 1994",
        ),
        _method(
            "star",
            title="Star decomposition",
            summary="Star decomposition and NNI, as in MOLPHY",
            citation="Adachi and Hasegawa 1996",
        ),
        _method(
            "hill_climb",
            options.HillClimbOptions,
            title="Hill climbing",
            summary="Hill climbing by NNI, SPR or TBR, or by the recipes of PhyML and RAxML",
            citation="Guindon and Gascuel 2003; Hordijk and Gascuel 2005; Stamatakis, Ludwig and Meier 2005",
        ),
        _method(
            "iqpnni",
            options.IqpnniOptions,
            title="Important quartets and NNI",
            summary="NNI, with leaves removed and put back by important quartets",
            citation="Vinh and von Haeseler 2004",
        ),
        _method(
            "genetic",
            options.GeneticOptions,
            title="Genetic algorithm",
            summary="A genetic algorithm on topology, lengths and parameters",
            citation="Lewis 1998; Zwickl 2006",
        ),
        _method(
            "annealing",
            options.AnnealingOptions,
            title="Simulated annealing",
            summary="Simulated annealing from a random tree",
            citation="Salter and Pearl 2001",
        ),
        _method(
            "puzzle",
            options.PuzzleOptions,
            title="Quartet puzzling",
            summary="Quartet puzzling, with its support values",
            citation="Strimmer and von Haeseler 1996",
        ),
        pw.Method(
            "parsimony",
            partial(_run, "parsimony"),
            options.ParsimonyOptions,
            title="Maximum parsimony",
            group="Distance and parsimony",
            summary="Maximum parsimony: random addition and branch swapping",
            citation="Fitch 1971",
            describe=partial(describe, "parsimony"),
            all_trees=True,
        ),
    ]
