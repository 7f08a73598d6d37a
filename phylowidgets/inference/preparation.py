"""Checks and defaults for what a user passes: the model, the method and the tree to start from."""

from contextlib import suppress
from typing import Any

import numpy as np

from phylowidgets.core import (
    Alignment,
    Alphabet,
    Likelihood,
    Model,
    Partition,
    PartitionedModel,
    PhyloError,
    Tree,
    parsimony_lengths,
    usable_lengths,
)
from phylowidgets.core.data.mixed_alphabet import MixedAlphabet
from phylowidgets.core.errors import listing
from phylowidgets.core.likelihood.costs import likelihood_memory
from phylowidgets.core.likelihood.fitting import promising_lengths
from phylowidgets.core.memory import require_memory
from phylowidgets.core.models.binding import parts_for
from phylowidgets.core.models.model import FEATURES
from phylowidgets.core.names import match_names
from phylowidgets.host import Method, Problem, lookup, registered
from phylowidgets.host.model_strings import ModelLike, is_automatic
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.host.partitioning import partitioned
from phylowidgets.host.pending_model import PendingModel
from phylowidgets.io.messages import about


def choose_model_and_method(
    alignment: Alignment, model: ModelLike | None, method: Method | str | None
) -> tuple[Model, Method]:
    """Both looked up and checked. Where a model is still to be chosen, the usual one stands in for it."""
    model = in_parts_if_mixed(alignment, model)
    given = None if model is None or isinstance(model, PendingModel) else parse_model(model)
    if not isinstance(method, Method):
        method = lookup("method", method or (given and given.method) or "ml")
    if isinstance(model, PendingModel):
        given = _with_usual_models(alignment, model, method)
    given = (given or _usual_model(alignment, method)).for_data(alignment)
    for (name, part), data in zip(given.parts.items(), parts_for(given, alignment), strict=True):
        with about(f"The part {name!r}" if given.partition else None):
            check_possible(data, part)
    if not method.can_use(given):
        able = listing(other.name for other in registered("method") if other.can_use(given))
        if lacking := sorted(given.features - set(method.features)):
            raise PhyloError(
                f"The method {method.name!r} cannot use {FEATURES[lacking[0]]}. Methods that can: {able}."
            )
        usual = default_model(alignment.alphabet, method)
        example = f", such as {usual!r}" if usual and method.can_use(parse_model(usual)) else ""
        raise PhyloError(
            f"The method {method.name!r} cannot use {given.name}: it needs {method.needs}{example}. "
            f"Methods that can: {able}."
        )
    return given, method


def in_parts_if_mixed(alignment: Alignment, model: ModelLike | None) -> ModelLike | None:
    """No one model takes several kinds of data. Where none is named, the charsets serve as parts if they can."""
    if isinstance(alignment.alphabet, MixedAlphabet) and (model is None or is_automatic(model)):
        with suppress(PhyloError):
            return partitioned(
                alignment.partition or Partition(alignment.charsets).covering(alignment.n_sites), model
            )
    return model


def settled(model: ModelLike | None, verb: str) -> ModelLike | None:
    """The model, unless it is still to be chosen."""
    if is_automatic(model) or (isinstance(model, PendingModel) and model.needs_choice):
        raise PhyloError(
            f"{verb} does not choose models. Give it the .best.requested_model of pw.select_model."
        )
    return model


def is_pruned(model: Model) -> bool:
    """Whether pruning, site by site, gives the model's likelihood."""
    return model.independent_sites and model.method is None


def default_model(alphabet: Alphabet, method: Method | None = None) -> str | None:
    """The method's own for this kind of data, or else the alphabet's."""
    known = next(
        (
            each
            for each in registered("alphabet")
            if each == alphabet
            or (each.elastic and each.name == alphabet.name)
            or (each.translation and each.name == alphabet.name)
        ),
        alphabet,
    )  # A saved one has none.
    return (method.default_models if method else {}).get(alphabet.name, known.default_model)


def _usual_model(alignment: Alignment, method: Method) -> Model:
    """One that is meant for variable sites alone does without that where the data have others, or the method must."""
    if (usual := default_model(alignment.alphabet, method)) is None:
        mixed = isinstance(alignment.alphabet, MixedAlphabet)
        mend = (
            "Give each part its own, with pw.partitioned(alignment.charsets)"
            if mixed
            else "Name one with model="
        )
        raise PhyloError(f"There is no default model for {alignment.alphabet.name} data. {mend}.")
    model = parse_model(usual)
    if model.term("condition") and (
        alignment.patterns.common_states.any() or "conditioning" not in method.features
    ):
        return Model(
            model.substitution, terms=[t for t in model.terms if t.aspect != "condition"], fixed=model.fixed
        )
    return model


def _with_usual_models(alignment: Alignment, pending: PendingModel, method: Method) -> PartitionedModel:
    parts = alignment.divided(pending.partition).parts
    models = {
        name: model if isinstance(model, Model) else _usual_model(data, method)
        for (name, model), data in zip(pending.models.items(), parts, strict=True)
    }
    return PartitionedModel(pending.partition, models, lengths=pending.lengths, link=pending.link)


def check_possible(alignment: Alignment, model: Model) -> None:
    """Refuse a site that the model of one part rules out. Only rounding would give it any likelihood."""
    if not model.independent_sites:
        return
    (mixture,), patterns = model.numbers.parts, alignment.patterns
    constant = (patterns.common_states.any(axis=1) & (patterns.weights > 0))[patterns.of_site]
    if mixture.variable_only and constant.any():
        raise PhyloError(
            f"{model.name} is for data that have only variable sites, but {constant.sum():,} of them could be "
            f"constant, the first being site {constant.argmax() + 1}. Drop those with "
            "alignment.variable_sites() or --variable-sites, or use a model for all sites."
        )
    # Rates fixed at 0 can cut states off from each other.
    reach = np.any(
        [q != 0 for each in mixture.processes for q in (each.rate_matrix, *each.marked.values())], axis=0
    )
    if reach.all():
        return
    reach |= np.eye(len(reach), dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach.astype(float) > 0
    if reach.all():
        return
    possible = np.ones((len(patterns), len(reach)), dtype=bool)
    for codes in patterns.codes:
        possible &= ((patterns.masks > 0) @ reach.T)[codes]
    if (impossible := (~possible.any(axis=1) & (patterns.weights > 0))[patterns.of_site]).any():
        raise PhyloError(
            f"Under {model.name} with these rates of 0, no tree can explain site {impossible.argmax() + 1}: its "
            "states cannot change into each other. Free those rates, or fix them above 0."
        )


def usable_start(problem: Problem, tree: Tree) -> Tree:
    """With lengths to begin from, and without the supports and notes that other data or another model gave it."""
    match_names(tree.names, problem.alignment.names, "the tree", "the alignment")
    tree = tree._bare()
    if negative := int((tree.lengths < 0).sum()):
        problem.notice(
            f"The tree has {negative} negative branch length(s); they were raised to zero to start from."
        )
    if not tree.has_lengths:
        guessed = parsimony_lengths(problem.alignment, tree)
        tree = tree.with_lengths(np.where(np.isnan(tree.lengths), guessed, tree.lengths))
    if not problem.model.independent_sites:
        return tree.with_lengths(usable_lengths(tree))
    return tree.with_lengths(promising_lengths(Likelihood(problem.alignment, tree), problem.start_model))


def check_memory(problem: Problem, method: Method, options: Any) -> None:
    alignment = problem.alignment
    require_memory(
        likelihood_memory(alignment, problem.model)
        + (method.memory(problem, options) if method.memory else 0),
        f"{problem.model.name} by {method.name!r} on {alignment.n_taxa:,} taxa and "
        f"{len(alignment.patterns):,} site patterns",
        "Add +PMSF to a mixture of profiles, or use fewer classes, fewer threads or a machine with more memory."
        if "mixtures" in problem.model.features
        else "Use fewer threads, fewer rate categories or part of the alignment, or a machine with more memory.",
    )
