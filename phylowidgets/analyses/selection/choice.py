"""Fitting many models on one tree, and choosing one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from phylowidgets.core import (
    Alignment,
    Engine,
    Estimate,
    Model,
    PartitionedModel,
    PhyloError,
    Tree,
    engine_memory,
    parsimony_lengths,
    parsimony_tree,
    require_memory,
    suggest,
)
from phylowidgets.core.models.partitioned import Lengths
from phylowidgets.core.names import match_names, one_or_many
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.host.partitioning import partitioned
from phylowidgets.host.pending_model import PendingModel
from phylowidgets.inference.candidates import candidate_models, kind_of_data
from phylowidgets.inference.data_notices import check_parts
from phylowidgets.inference.fit_result import information_criteria
from phylowidgets.inference.preparation import choose_model_and_method, in_parts_if_mixed
from phylowidgets.inference.refitting import fit_from, maximise
from phylowidgets.io import as_alignment, as_tree
from phylowidgets.runtime.settings import choose_seed
from phylowidgets.runtime.stopping import leave_if_stopped
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import Work, working

from ..result import check_level
from .composition import composition_test
from .hierarchy import climb_hierarchy
from .schemes import SchemeSearch
from .screening import free_rate_count, kind_of_rates, promising
from .selection_result import CRITERIA, ModelSelection

_ROUGH, _FINE = 0.01, 1e-4  # Tolerances, in log units: for all candidates, and for those near the top.
_NEAR_THE_TOP, _NEARER = 6.0, 2.0  # In units of a criterion: if all candidates are fitted, and if not.

Start = tuple[Model, Tree, Model | None, float]  # What to fit, where to start from, and the tolerance.


def select_model(
    alignment: Any,
    tree: Any = None,
    candidates: Iterable[ModelLike] | None = None,
    *,
    criterion: str = "BIC",
    rates: Iterable[str] | None = None,
    level: float = 0.01,
    exhaustive: bool | None = None,
    partitions: Mapping[str, Any] | PendingModel | None = None,
    merge: bool = False,
    lengths: Lengths = "proportional",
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
        rates: terms to add to each candidate. By default "", "+I", "+G4", "+I+G4" and "+R2" to "+R10" for the
            registered models, with +ASC if no site is constant, while `candidates` are taken as they are.
        exhaustive: whether to fit even the candidates that others have shown to be hopeless. By default only if you
            name `candidates` or `rates`, and for "hLRT", which does without +R.
        partitions: parts, as for `pw.partitioned`, to choose a model for each. `best.parts` then lists them.
        merge: also join parts, for as long as that lowers the criterion. `merges` lists the steps.
        lengths: how the parts share their branch lengths, as for `pw.partitioned`.
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    data = as_alignment(alignment)
    known = {name.casefold(): name for name in (*CRITERIA, "hLRT")}
    if str(criterion).casefold() not in known:
        raise PhyloError(f"Unknown criterion {criterion!r}. {suggest(criterion, known.values())}")
    criterion, level, seed = known[criterion.casefold()], check_level(level), choose_seed(seed)
    if partitions is None and (merge or lengths != "proportional"):
        raise PhyloError("merge= and lengths= are for an alignment in parts. Give those with partitions=.")
    if partitions is not None and criterion not in ("AIC", "BIC"):
        raise PhyloError(
            f"Models for parts are chosen by BIC or AIC, which add up over them, and not by {criterion}."
        )
    if (
        partitions is None
        and candidates is None
        and isinstance(mixed := in_parts_if_mixed(data, "auto"), PendingModel)
    ):
        partitions = mixed
    exhaustive = criterion == "hLRT" or (
        candidates is not None or rates is not None if exhaustive is None else exhaustive
    )
    pending = (
        partitions
        if isinstance(partitions, PendingModel | None)
        else partitioned(partitions, "auto", lengths=lengths, merge=merge)
    )
    assert not isinstance(pending, PartitionedModel)
    models = [] if pending else candidate_models(data, candidates, rates)
    if criterion == "hLRT" and candidates is None and rates is None:
        models = [model for model in models if not free_rate_count(model)]
    given = None if tree is None else as_tree(tree)
    if given is not None:
        match_names(given.names, data.names, "the tree", "the alignment")
    if data.n_taxa < (3 if given is None else 2):
        raise PhyloError(f"Choosing a model needs three or more taxa, and the alignment has {data.n_taxa}.")
    with working(
        "Model selection", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        if pending:
            return _select_scheme(
                work,
                data,
                given,
                pending,
                _candidates_by_part(data, pending, candidates, rates),
                criterion,
                seed,
            )
        (pilot,) = work.all(_pilot, (data, given, seed), [_richest(models)], "first fits")
        if exhaustive:
            fitted, n_wanted = _fit_candidates(work, data, models, pilot), len(models)
        else:
            fitted, n_wanted = _fit_promising(work, data, models, pilot, criterion)
        notices = work.shortfall(len(fitted), n_wanted, "models")
        if not pilot.tree.rooted and not all(model.reversible for model in fitted):
            notices += (
                "The tree has no root, so it was rooted at its midpoint for the non-reversible models.",
            )
        _polish(work, data, fitted, *((CRITERIA, _NEAR_THE_TOP) if exhaustive else ([criterion], _NEARER)))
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
        converged=len(fitted) == n_wanted,
        notices=notices + _composition(data),
        dropped=tuple(model.name for model in models if model not in fitted),
    )


def _candidates_by_part(
    data: Alignment,
    pending: PendingModel,
    candidates: Iterable[ModelLike] | None,
    rates: Iterable[str] | None,
) -> dict[str, list[Model]]:
    """A part that names a model has that one. Any other has the candidates for its kind of data."""
    given = None if candidates is None else [parse_model(each) for each in one_or_many(candidates)]
    kinds, by_part = None if rates is None else one_or_many(rates), {}
    usual, _ = choose_model_and_method(data, pending, None)
    by_alphabet: dict[object, list[Model]] = {}
    for (name, model), own in zip(pending.models.items(), data.divided(usual.partition).parts, strict=True):
        kind = kind_of_data(own)
        if isinstance(model, str) and kind not in by_alphabet:
            fitting = given and [
                each
                for each in given
                if each.for_alphabet(own.alphabet).alphabet.states == own.alphabet.states
            ]
            # Of candidates with and without +ASC, a part takes those that suit it.
            alike = [each for each in fitting or () if ("conditioning" in each.features) == kind[1]]
            by_alphabet[kind] = candidate_models(own, alike or fitting, kinds)
        by_part[name] = by_alphabet[kind] if isinstance(model, str) else [usual.parts[name]]
    return by_part


def _select_scheme(
    work: Work,
    data: Alignment,
    given: Tree | None,
    pending: PendingModel,
    candidates: dict[str, list[Model]],
    criterion: str,
    seed: int,
) -> ModelSelection:
    data = data.divided(pending.partition)
    notices = tuple(check_parts(data))
    richest = {part: _richest([m for m in own if not m.invariant] or own) for part, own in candidates.items()}
    first = PartitionedModel(pending.partition, richest, lengths=pending.lengths).for_data(data)
    (pilot,) = work.all(_pilot, (data, given, seed), [first], "first fits")
    (pilot,) = work.all(_fit, data, [(first, pilot.tree, pilot.model, 0.1)], "first fits")
    search = SchemeSearch(work, data, pilot, candidates, criterion)
    search.choose_models()
    requested, values = search.models()
    fitted: dict[Model, Estimate] = {
        requested: work.all(_fit, data, [(requested, pilot.tree, values, _ROUGH)], "final fits")[0]
    }
    converged = not pending.merge or search.merge()
    if search.merges:
        requested, values = search.models()
        work.begin(1, "final fits")
        fitted |= _fit_each(work, data, [(requested, pilot.tree, values, _ROUGH)])
        converged &= requested in fitted
    scores = _scores(data, fitted, criterion)
    chosen = min(scores, key=scores.__getitem__)
    return ModelSelection(
        best=fit_from(data, chosen, fitted[chosen], seed=seed),
        criterion=criterion,
        candidates=tuple((model, *estimate) for model, estimate in fitted.items()),
        seed=seed,
        converged=converged,
        notices=notices
        + ("It was stopped early, before the parts were merged.",) * (not converged)
        + _composition(data),
        n_part_models=max(map(len, candidates.values())),
        merge_steps=(tuple(search.merges) if chosen is requested else ()) if pending.merge else None,
    )


def _richest(models: list[Model]) -> Model:
    """Of equally rich ones, such as the protein matrices, the most likely is not known yet: the first serves."""
    return max(models, key=lambda model: (model.reversible, _has_gamma(model), model.n_parameters))


def _has_gamma(model: Model) -> bool:
    return all(part.heterogeneity == "G" for part in model.parts.values())


def _pilot(shared: tuple[Alignment, Tree | None, int], model: Model) -> Estimate:
    data, given, seed = shared
    tree = parsimony_tree(data, generator_for(seed)) if given is None else given
    estimate = maximise(data, tree.with_lengths(parsimony_lengths(data, tree)), model, tolerance=0.5)
    if given is not None or data.n_taxa < 4:
        return estimate
    require_memory(
        engine_memory(data, model, precision="single", least=True),
        "The search for a tree",
        "Give one with tree=.",
    )
    engine = Engine(data, estimate.tree, estimate.model.numbers.symmetrised(), precision="single")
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
        groups.setdefault(kind_of_rates(model), []).append(model)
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


def _fit_promising(
    work: Work, data: Alignment, models: list[Model], pilot: Estimate, criterion: str
) -> tuple[dict[Model, Estimate], int]:
    """The fits, and how many there would be but for a stop. Each starts from the first with its kind of site rates."""
    fitted, scores, n_wanted = dict[Model, Estimate](), dict[Model, float](), 0
    work.begin(len(models), "models")
    for chosen in promising(models, scores):
        ranked = sorted(scores, key=scores.__getitem__, reverse=True)
        by_kind, best = (
            {kind_of_rates(model): fitted[model] for model in ranked},
            fitted[ranked[-1]] if ranked else pilot,
        )
        work.expect(n_wanted := n_wanted + len(chosen))
        starts = [(model, *by_kind.get(kind_of_rates(model), best)[:2], _ROUGH) for model in chosen]
        fitted |= (new := _fit_each(work, data, starts))
        scores |= _scores(data, new, criterion)
        if len(fitted) < n_wanted:
            break
    return fitted, n_wanted


def _composition(data: Alignment) -> tuple[str, ...]:
    test = composition_test(data)
    return (f"{test.reading} pw.composition_test has the values.",) * bool(test.flagged)


def _polish(
    work: Work, data: Alignment, fitted: dict[Model, Estimate], criteria: Sequence[str], margin: float
) -> None:
    near: dict[Model, None] = {}
    for criterion in criteria:
        scores = _scores(data, fitted, criterion)
        near |= {model: None for model, score in scores.items() if score < min(scores.values()) + margin}
    if not work.stopped:
        work.begin(len(near), "final fits")
        fitted |= _fit_each(work, data, [(model, *fitted[model][:2], _FINE) for model in near])


def _fit_each(work: Work, data: Alignment, starts: Sequence[Start]) -> dict[Model, Estimate]:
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
            value, model.count_lengths(data, tree) + model.n_parameters, data.total_weight
        )[criterion.lower()]
        for model, (tree, _, value) in fitted.items()
    }
