"""Whether one model is a special case of another, and at which values.

It is decided from the rate matrices, so it holds for any plugin and for any fixed values: the larger model has
to reproduce the smaller one at a point that has nothing special about it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phylowidgets.core import Model, PhyloError, SubstitutionModel
from phylowidgets.core.matrix_match import with_rate_matrix

_NO_GAMMA = 1e9  # A shape at which the categories differ by too little to change a likelihood.


class Nesting(NamedTuple):
    boundaries: tuple[str, ...]  # The larger model's parameters that the smaller one holds at a bound.
    regular: bool  # False if parameters vanish under the smaller model, as those of a spare +R category do.


def nesting(smaller: Model, larger: Model) -> Nesting | None:
    """How `smaller` lies within `larger`, or None if it does not."""
    point = _on_states_of(larger, _ordinary_point(smaller))
    if point is None or (rates := _site_rates(point, larger)) is None:
        return None
    edges = [name for name in ("alpha", "p_invariant") if rates.get(name) in (0.0, _NO_GAMMA)]
    regular = "rate_1" not in rates or smaller.n_categories == larger.n_categories
    regular &= larger.invariant or not smaller.invariant
    regular &= smaller.substitution.word_length == larger.substitution.word_length
    if (matched := _same_matrix(point, larger)) is None:
        return None
    for parameter in larger.substitution.parameters:
        if parameter.name not in larger.fixed:
            value = matched.fixed[parameter.name]
            low, high = (1e-6 + 1e-4 * abs(bound) for bound in (parameter.lower, parameter.upper))
            # A small positive lower bound stands for 0, which a logarithmic scale cannot reach.
            floor = min(parameter.lower, 0.0) if parameter.lower <= 1e-3 else parameter.lower
            if not floor - low <= value <= parameter.upper + high:
                return None
            if value <= parameter.lower + low or value >= parameter.upper - high:
                edges.append(parameter.name)
    return Nesting(tuple(edges), regular)


def embed(fitted: Model, larger: Model) -> Model:
    """`larger` at the values where it equals `fitted`, or as near as can be found."""
    fitted = _on_states_of(larger, fitted) or fitted
    matched = _same_matrix(fitted, larger) or larger
    values = {**larger.parameters, **matched.fixed, **(_site_rates(fitted, larger) or {})}
    return larger.with_parameters(**values)


def has_free_frequencies(model: Model) -> bool:
    return any(parameter.name == f"pi_{model.substitution.states[0]}" for parameter in model.free_parameters)


def counts_frequencies(model: Model) -> bool:
    return model.frequency_kind == "counted" and has_free_frequencies(model)


def with_optimised_frequencies(model: Model) -> Model:
    return replace(model, frequency_kind="optimised")


def _ordinary_point(model: Model) -> Model:
    rng = np.random.default_rng(0)
    values = {}
    for parameter in model.free_parameters:
        reach = 0.4 * (abs(parameter.default) or 1.0)
        low, high = parameter.default - reach, parameter.default + reach
        values[parameter.name] = rng.uniform(max(low, parameter.lower), min(high, parameter.upper))
    own = {parameter.name for parameter in model.substitution.parameters}
    for prefix in ("pi_", "weight_"):
        shares = {
            name: value for name, value in values.items() if name.startswith(prefix) and name not in own
        }
        values |= {name: value / sum(shares.values()) for name, value in shares.items()}
    return model.with_parameters(**values)


def _on_states_of(larger: Model, point: Model) -> Model | None:
    """`point` itself or, for a model of pairs of sites, as the process in which neighbours ignore each other."""
    family = point.substitution
    if family.states == larger.substitution.states:
        return point
    lengths = family.word_length, larger.substitution.word_length
    if (
        lengths != (1, 2)
        or point.alphabet.states != larger.alphabet.states
        or point.invariant
        or point.heterogeneity
    ):
        return None
    single, same = point.rate_matrix, np.eye(len(family.states))
    if not np.allclose(point.frequencies @ single, 0):  # Its root is not at equilibrium.
        return None
    matrix = np.kron(single, same) + np.kron(same, single)
    pairs = SubstitutionModel(
        family.name, family.alphabet, [], lambda: matrix, reversible=False, word_length=2
    )
    return Model(pairs, frequency_kind="own")


def _same_matrix(point: Model, larger: Model) -> Model | None:
    """`larger` with the rate matrix and the root frequencies of `point`, if it can have them."""
    if has_free_frequencies(larger):
        names = (f"pi_{state}" for state in larger.substitution.states)
        larger = larger.with_parameters(**dict(zip(names, point.frequencies.tolist(), strict=True)))
    if larger.reversible and not np.allclose(larger.frequencies, point.frequencies, rtol=1e-9, atol=0):
        return None
    if point.substitution is larger.substitution:  # A shortcut, which matters to models of many parameters.
        free = (p.name for p in larger.substitution.parameters if p.name not in larger.fixed)
        matched = larger.with_parameters(**{name: point.parameters[name] for name in free})
        if np.allclose(matched.rate_matrix, point.rate_matrix, rtol=1e-9, atol=0):
            return matched if np.allclose(matched.frequencies, point.frequencies, rtol=1e-4) else None
    try:
        matched = with_rate_matrix(larger, point.rate_matrix)
    except PhyloError:
        return None
    same = matched.frequency_kind == larger.frequency_kind
    return matched if same and np.allclose(matched.frequencies, point.frequencies, rtol=1e-3) else None


def _site_rates(point: Model, larger: Model) -> dict[str, float] | None:
    """The free parameters of +I, +G and +R in `larger` that give the site rates of `point`, if any do."""
    free, given = {parameter.name for parameter in larger.free_parameters}, point.parameters
    invariant, own = given.get("p_invariant", 0.0), larger.fixed.get("p_invariant", 0.0)
    values = {"p_invariant": invariant} if "p_invariant" in free else {}
    rates, weights = point.process.rates * (1 - invariant), point.process.weights / (1 - invariant)
    if not values and own != invariant:
        if own or "rate_1" not in free:
            return None
        rates, weights = np.append(0.0, point.process.rates), np.append(invariant, point.process.weights)
    if "rate_1" in free and len(rates) <= larger.n_categories:
        pieces = np.ones(len(rates), dtype=int)
        pieces[weights.argmax()] += larger.n_categories - len(rates)
        for number, category in enumerate(np.repeat(np.arange(len(rates)), pieces), start=1):
            values[f"rate_{number}"] = float(rates[category])
            values[f"weight_{number}"] = float(weights[category] / pieces[category])
        return values
    if "alpha" in free and len(rates) == 1:
        return values | {"alpha": _NO_GAMMA}
    if "alpha" in free and point.heterogeneity == "G" and point.n_categories == larger.n_categories:
        return values | {"alpha": given["alpha"]}
    if free & {"alpha", "rate_1"} or len(rates) != larger.n_categories:
        return None
    theirs = larger.site_rates_at(larger.parameters | {"p_invariant": 0.0})
    return values if np.allclose(theirs[:2], (rates, weights), rtol=1e-9) else None
