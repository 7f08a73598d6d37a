"""From what a user passes to a checked `Problem`."""

import numbers
import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from phylowidgets.core import (
    Alignment,
    Likelihood,
    Model,
    PhyloError,
    Tree,
    parsimony_lengths,
    usable_lengths,
)
from phylowidgets.core.errors import listing
from phylowidgets.core.fitting import promising_lengths
from phylowidgets.core.memory import likelihood_memory, require_memory
from phylowidgets.core.names import match_names
from phylowidgets.core.threads import available_cores
from phylowidgets.host import Method, Problem, lookup, registered
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.host.model_strings import model as parse_model

from .awkward_data import awkward_data_notice
from .run import Run

DEFAULT_MODELS = {"dna": "GTR+G4", "protein": "LG+G4"}
_MOST_DEFAULT_THREADS = 4


def prepare_run(
    alignment: Alignment,
    *,
    model: ModelLike | None,
    method: Method | str | None,
    start: Tree | None,
    start_model: ModelLike | None,
    fixed_topology: bool,
    seed: int | None,
    threads: int | None,
    time_limit: float | None,
    options: Mapping[str, Any],
) -> Run:
    model, method = choose_model_and_method(alignment, model, method)
    if fixed_topology and not method.fits_topology:
        able = [other.name for other in registered("method") if other.fits_topology]
        raise PhyloError(
            f"The method {method.name!r} builds its own tree. Use it with pw.infer, or fit a given tree with "
            f"one of {listing(able, most=10)}."
        )
    fewest = 2 if fixed_topology else 3
    if alignment.n_taxa < fewest:
        raise PhyloError(
            f"A {'fit needs at least two' if fixed_topology else 'tree search needs at least three'} taxa, "
            f"and the alignment has {alignment.n_taxa}. Add sequences; for the distance between two, use "
            "pw.distances."
        )
    check_time_limit(time_limit)
    checked_options = method.make_options(**options)
    problem = Problem(
        alignment,
        model,
        start_model=model.starting_point(
            alignment, like=None if start_model is None else without_idle_categories(parse_model(start_model))
        ),
        fixed_topology=fixed_topology,
        seed=choose_seed(seed),
        threads=choose_threads(threads),
    )
    if start is not None:
        problem = replace(problem, start=usable_start(problem, start))
    _check_memory(problem, method, checked_options)
    if notice := awkward_data_notice(alignment):
        problem.notice(notice)
    return Run(problem, method, checked_options, time_limit, start=start)


def choose_model_and_method(
    alignment: Alignment, model: ModelLike | None, method: Method | str | None
) -> tuple[Model, Method]:
    given = None if model is None else parse_model(model)
    if not isinstance(method, Method):
        method = lookup("method", method or (given and given.substitution.method) or "ml")
    default = {**DEFAULT_MODELS, **method.default_models}.get(alignment.alphabet.name)
    if given is None:
        if default is None:
            raise PhyloError(
                f"There is no default model for {alignment.alphabet.name} data. Name one with model=."
            )
        given = parse_model(default)
    given.check_alphabet(alignment)
    check_possible(alignment, given)
    if not method.supports(given):
        able = [other.name for other in registered("method") if other.supports(given)]
        example = f", such as {default!r}" if default and method.supports(parse_model(default)) else ""
        raise PhyloError(
            f"The method {method.name!r} cannot use {given.name}: it needs {method.needs}{example}. "
            f"Methods that can: {listing(able)}."
        )
    return given, method


def check_possible(alignment: Alignment, model: Model) -> None:
    """Rates fixed at 0 can cut states off from each other. Only rounding would then give a site any likelihood."""
    if model.substitution.word_length > 1 or (reach := model.rate_matrix != 0).all():
        return
    reach |= np.eye(len(reach), dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach
    patterns = alignment.patterns
    possible = np.ones((len(patterns), len(reach)), dtype=bool)
    for codes in patterns.codes:
        possible &= ((patterns.masks > 0) @ reach.T)[codes]
    if (impossible := (~possible.any(axis=1) & (patterns.weights > 0))[patterns.of_site]).any():
        raise PhyloError(
            f"Under {model.name} with these rates of 0, no tree can explain site {impossible.argmax() + 1}: its "
            "states cannot change into each other. Free those rates, or fix them above 0."
        )


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
        raise PhyloError(f"time_limit is a number of seconds, 0 or more, not {time_limit!r}.")


def choose_seed(seed: int | None) -> int:
    """The seed given, or a new one."""
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise PhyloError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def choose_threads(threads: int | None) -> int:
    if threads is None:
        return min(available_cores(), _MOST_DEFAULT_THREADS)
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise PhyloError(f"threads must be a whole number, 1 or more, not {threads!r}.")
    return int(threads)


def without_idle_categories(start: Model) -> Model:
    """Values to start from, less those of +R if categories have merged or emptied: no slope would part them."""
    if start.heterogeneity != "R":
        return start
    rates, weights = np.sort(start.process.rates), start.process.weights
    if (rates[1:] > 1.05 * rates[:-1]).all() and weights.min() > 1e-4:
        return start
    dropped = {f"{part}_{i + 1}" for part in ("weight", "rate") for i in range(start.n_categories)}
    return replace(start, fixed={name: value for name, value in start.fixed.items() if name not in dropped})


def usable_start(problem: Problem, tree: Tree) -> Tree:
    match_names(tree.names, problem.alignment.names, "the tree", "the alignment")
    if negative := int((tree.lengths < 0).sum()):
        problem.notice(
            f"The tree has {negative} negative branch length(s); they were raised to zero to start from."
        )
    if not tree.has_lengths:
        guessed = parsimony_lengths(problem.alignment, tree)
        tree = tree.with_lengths(np.where(np.isnan(tree.lengths), guessed, tree.lengths))
    if problem.model.substitution.word_length > 1:
        return tree.with_lengths(usable_lengths(tree))
    return tree.with_lengths(promising_lengths(Likelihood(problem.alignment, tree), problem.start_model))


def _check_memory(problem: Problem, method: Method, options: Any) -> None:
    alignment = problem.alignment
    require_memory(
        likelihood_memory(alignment, problem.model)
        + (method.memory(problem, options) if method.memory else 0),
        f"{problem.model.name} by {method.name!r} on {alignment.n_taxa:,} taxa and "
        f"{len(alignment.patterns):,} site patterns",
        "Use fewer threads, fewer rate categories or part of the alignment, or a machine with more memory.",
    )
