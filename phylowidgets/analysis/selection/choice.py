"""Fitting many models on one tree, and choosing one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from phylowidgets.core import (
    Alignment,
    Engine,
    Estimate,
    Model,
    PhyloError,
    Tree,
    parsimony_lengths,
    parsimony_tree,
    suggest,
)
from phylowidgets.core.memory import engine_memory, require_memory
from phylowidgets.core.names import match_names
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import as_alignment, as_tree

from ..answer import check_level
from ..parallel.task import generator_for, leave_if_stopped
from ..parallel.work import Work, working
from ..preparation import choose_seed
from ..refitting import fit_from, maximise
from ..result import count_branches, information_criteria
from .candidates import candidate_models
from .hierarchy import climb_hierarchy
from .selection_result import CRITERIA, ModelSelection

_ROUGH, _FINE = 0.01, 1e-4  # Tolerances, in log units: for all candidates, and for those near the top.
_NEAR_THE_TOP = 6.0  # In units of a criterion.

Start = tuple[Model, Tree, Model | None, float]  # What to fit, where to start from, and the tolerance.


def select_model(
    alignment: Any,
    tree: Any = None,
    candidates: Iterable[ModelLike] | None = None,
    *,
    criterion: str = "BIC",
    rates: Iterable[str] | None = None,
    level: float = 0.01,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> ModelSelection:
    """Fit candidate models on one topology, and choose among them.

    Args:
        tree: by default, one from a quick search under the richest candidate.
        candidates: by default every registered reversible model of independent sites for this kind of data, with
            each of `rates`; those with frequencies of their own also with +F.
        criterion: "AIC", "AICc", "BIC", or "hLRT" for hierarchical likelihood-ratio tests at `level`.
        rates: terms to add to each candidate. By default ["", "+I", "+G4", "+I+G4"] for the registered models,
            while `candidates` are taken as they are.
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    data = as_alignment(alignment)
    known = {name.casefold(): name for name in (*CRITERIA, "hLRT")}
    if str(criterion).casefold() not in known:
        raise PhyloError(f"Unknown criterion {criterion!r}. {suggest(criterion, known.values())}")
    criterion, level, seed = known[criterion.casefold()], check_level(level), choose_seed(seed)
    models = candidate_models(data, candidates, rates)
    given = None if tree is None else as_tree(tree)
    if given is not None:
        match_names(given.names, data.names, "the tree", "the alignment")
    if data.n_taxa < (3 if given is None else 2):
        raise PhyloError(f"Choosing a model needs three or more taxa, and the alignment has {data.n_taxa}.")
    with working(
        "Model selection", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        (pilot,) = work.all(_pilot, (data, given, seed), [_richest(models)], "first fits")
        fitted = _fit_candidates(work, data, models, pilot)
        notices = work.shortfall(len(fitted), len(models), "models")
        if not pilot.tree.rooted and not all(model.reversible for model in fitted):
            notices += (
                "The tree has no root, so it was rooted at its midpoint for the non-reversible models.",
            )
        _polish(work, data, fitted)
    path: list[dict[str, Any]] = []
    if criterion == "hLRT":
        chosen, path = climb_hierarchy({model: e.log_likelihood for model, e in fitted.items()}, level)
    else:
        scores = _scores(data, fitted, criterion)
        chosen = min(scores, key=scores.__getitem__)
        if np.isinf(scores[chosen]):
            raise PhyloError(
                "AICc needs more sites than parameters, which no candidate has here. Use AIC or BIC."
            )
    return ModelSelection(
        best=fit_from(data, chosen, fitted[chosen], seed=seed),
        criterion=criterion,
        candidates=tuple((model, *estimate) for model, estimate in fitted.items()),
        path=tuple(path),
        seed=seed,
        notices=notices,
    )


def _richest(models: list[Model]) -> Model:
    """Of equally rich ones, such as the protein matrices, the most likely is not known yet: the first serves."""
    return max(models, key=lambda model: (model.reversible, model.heterogeneity == "G", model.n_parameters))


def _pilot(shared: tuple[Alignment, Tree | None, int], model: Model) -> Estimate:
    data, given, seed = shared
    tree = parsimony_tree(data, generator_for(seed)) if given is None else given
    estimate = maximise(data, tree.with_lengths(parsimony_lengths(data, tree)), model, tolerance=0.5)
    if given is not None or data.n_taxa < 4:
        return estimate
    require_memory(
        engine_memory(data, model, precision="single"), "The search for a tree", "Give one with tree=."
    )
    engine = Engine(data, estimate.tree, estimate.model.process.symmetrised(), precision="single")
    for _ in range(2):
        for _ in engine.regraft_subtrees():
            leave_if_stopped()
        engine.optimise_lengths(passes=2, tolerance=0.01)
    return estimate._replace(tree=engine.tree)


def _fit_candidates(
    work: Work, data: Alignment, models: list[Model], pilot: Estimate
) -> dict[Model, Estimate]:
    """First the richest model with each kind of site rates; the others then start from the one like them."""
    groups: dict[object, list[Model]] = {}
    for model in models:
        groups.setdefault((model.invariant, model.heterogeneity, model.n_categories), []).append(model)
    leaders = {_richest(group): group for group in groups.values()}
    work.begin(len(models), "models")
    fitted = _fit_each(work, data, [(model, pilot.tree, pilot.model, _ROUGH) for model in leaders])
    starts: list[Start] = [
        (model, _rooted_like(estimate.tree, pilot.tree), estimate.model, _ROUGH)
        for leader, estimate in fitted.items()
        for model in leaders[leader]
        if model is not leader
    ]
    fitted |= _fit_each(work, data, starts)
    return {model: fitted[model] for model in models if model in fitted}


def _polish(work: Work, data: Alignment, fitted: dict[Model, Estimate]) -> None:
    near: dict[Model, None] = {}
    for criterion in CRITERIA:
        scores = _scores(data, fitted, criterion)
        near |= {
            model: None for model, score in scores.items() if score < min(scores.values()) + _NEAR_THE_TOP
        }
    if not work.stopped:
        work.begin(len(near), "final fits")
        fitted |= _fit_each(work, data, [(model, *fitted[model][:2], _FINE) for model in near])


def _fit_each(work: Work, data: Alignment, starts: list[Start]) -> dict[Model, Estimate]:
    finished = dict(work.each(_fit, data, starts))
    return {starts[position][0]: finished[position] for position in sorted(finished)}


def _fit(data: Alignment, start: Start) -> Estimate:
    model, tree, values, tolerance = start
    if not (model.reversible or tree.rooted):
        tree = tree.midpoint_root()
    return maximise(data, tree, model, start=values, tolerance=tolerance)


def _rooted_like(tree: Tree, like: Tree) -> Tree:
    return tree if like.rooted else tree.unroot()


def _scores(data: Alignment, fitted: dict[Model, Estimate], criterion: str) -> dict[Model, float]:
    return {
        model: information_criteria(
            value, count_branches(tree, model) + model.n_parameters, data.total_weight
        )[criterion.lower()]
        for model, (tree, _, value) in fitted.items()
    }
