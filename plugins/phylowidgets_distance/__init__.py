"""Neighbour joining and BioNJ on maximum-likelihood distances."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import phylowidgets as pw
from phylowidgets import core

__all__: list[str] = []


@dataclass(frozen=True)
class Options:
    lengths: Literal["distance", "ml"] = pw.option(
        "distance", "Keep the branch lengths that the distances give, or fit them by maximum likelihood."
    )


def join_neighbours(problem: pw.Problem, options: Options, *, bionj: bool) -> Iterator[pw.Step]:
    """Distances need the model's parameters, and these need a tree: so build one, fit them, and build again."""
    alignment, model, threads = problem.alignment, problem.start_model, problem.threads
    # A run that is resumed from a checkpoint gets a start, which is not the user's.
    if problem.memo.setdefault("start given", problem.start is not None):
        problem.notice(
            "Neighbour joining builds its tree from the distances alone, so the start was not used."
        )
    step = problem.step("join", core.neighbour_joining(problem.distances, alignment.names, bionj=bionj))
    yield step
    if core.ParameterSpace(problem.model, model).names:
        for estimate in core.optimise_steps(
            alignment, step.tree, problem.model, start=model, tolerance=0.1, threads=threads
        ):
            yield problem.step("parameters", *estimate)
        model = estimate.model
        distances = core.ml_distances(alignment, model, threads=threads)
        step = problem.step("join", core.neighbour_joining(distances, alignment.names, bionj=bionj), model)
        yield step
    by_likelihood = options.lengths == "ml"
    if model.numbers.separate and not by_likelihood:
        problem.notice(
            "Distances give one length for each branch, so those of the parts were fitted by likelihood."
        )
        by_likelihood = True
    for estimate in core.optimise_steps(
        alignment, step.tree, problem.model, start=model, lengths=by_likelihood, threads=threads
    ):
        yield problem.step("optimise", *estimate)


def _describe(fit: "pw.Fit", options: Options, *, joining: str) -> Iterator[str]:
    yield f"The tree was built from maximum-likelihood distances by {joining}."
    if sum(step.stage == "join" for step in fit.trace.steps) > 1:
        yield "The distances used parameters that were fitted on a first such tree."
    if "optimise" in fit.trace.stages and (options.lengths == "ml" or fit.model.numbers.separate):
        yield "Branch lengths and free parameters were then fitted by maximum likelihood."
    else:
        yield "The branch lengths are those that the distances gave."


def _memory(problem: pw.Problem, options: Options) -> float:
    return core.distance_memory(problem.alignment.n_taxa)


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [
        pw.Method(
            "nj",
            partial(join_neighbours, bionj=False),
            Options,
            title="Neighbour joining",
            group="Distance and parsimony",
            summary="Neighbour joining on maximum-likelihood distances",
            citation="Saitou and Nei 1987",
            describe=partial(_describe, joining="neighbour joining (Saitou and Nei 1987)"),
            all_trees=True,
            features=["parts", "mixtures"],
            memory=_memory,
        ),
        pw.Method(
            "bionj",
            partial(join_neighbours, bionj=True),
            Options,
            title="BioNJ",
            group="Distance and parsimony",
            summary="Neighbour joining that trusts short distances more than long ones",
            citation="Gascuel 1997",
            describe=partial(_describe, joining="BioNJ (Gascuel 1997)"),
            all_trees=True,
            features=["parts", "mixtures"],
            memory=_memory,
        ),
    ]
