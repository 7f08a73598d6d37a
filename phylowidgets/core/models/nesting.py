"""Whether one model is a special case of another, and at which values.

Where it can be, it is decided from the rate matrices, so that it holds for any plugin and for any fixed values: the
larger model has to reproduce the smaller one at a point that has nothing special about it. Other terms, and
families that contain another only in a limit, declare their special cases.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import PhyloError
from .matrix_match import with_rate_matrix
from .model import Model
from .partitioned import LENGTHS, PartitionedModel
from .standard_terms import STANDARD_TERMS, FreeRates, Frequencies, Gamma
from .substitution import SubstitutionModel
from .term import ASPECTS, Aspect, SpecialCase, Term


class Nesting(NamedTuple):
    boundaries: tuple[str, ...]  # The larger model's parameters that the smaller one holds at a bound.
    regular: bool  # False if parameters vanish under the smaller model, as those of a spare +R category do.


def nesting(smaller: Model, larger: Model) -> Nesting | None:
    """How `smaller` lies within `larger`, or None if it does not."""
    if isinstance(larger, PartitionedModel):
        return _part_by_part(smaller, larger)
    if smaller.partition is not None:
        return None
    point, aspects = _ordinary_point(smaller), _declared_aspects(smaller, larger)
    cases = [_declared_case(point, larger, aspect) for aspect in aspects]
    how = _by_matrices(_without(_handed_over(point, cases), aspects), _without(larger, aspects))
    if how is None or None in cases:
        return None
    values = _values_of([case for case in cases if case and not case.plain], point)
    return Nesting(
        how.boundaries + _at_bounds(larger, values), how.regular and all(c and c.regular for c in cases)
    )


def embed(fitted: Model, larger: Model) -> Model:
    """`larger` at the values where it equals `fitted`, or as near as can be found."""
    if isinstance(larger, PartitionedModel):
        kin = {part: larger.counterpart(part, fitted) for part in larger.parts}
        rates = fitted.rates if isinstance(fitted, PartitionedModel) else {"all": 1.0}
        models = {part: embed(fitted.parts[kin[part]], own) for part, own in larger.parts.items()}
        return larger.with_parts(
            models, {p: rates[kin[p]] for p in kin} if larger.free_rates else larger.rates
        )
    aspects = _declared_aspects(fitted, larger)
    values, cases = larger.parameters, [_declared_case(fitted, larger, aspect) for aspect in aspects]
    base, wider = _without(_handed_over(fitted, cases), aspects), _without(larger, aspects)
    base = _on_states_of(wider, base) or base
    found = {**(_same_matrix(base, wider) or wider).fixed, **(_site_rates(base, wider) or {})}
    values |= {name: value for name, value in found.items() if name in values}
    return larger.with_parameters(**values | _values_of(cases, fitted))


def has_free_frequencies(model: Model) -> bool:
    parts = model.parts.values()
    return any(block.freedom(part.fixed) for part in parts for block in part.blocks["frequencies"])


def counts_what_is_optimised(smaller: Model, larger: Model) -> bool:
    """Whether the larger model counts frequencies at some sites where the smaller one optimises them."""
    return any(
        _counts(wider) and smaller.parts[part].frequency_kind == "optimised"
        for part, wider in _counterparts(smaller, larger)
    )


def with_frequencies_as_in(larger: Model, smaller: Model) -> Model:
    """`smaller` with +FO wherever it has +F and the larger model does not count its frequencies."""
    parts = {part for part, wider in _counterparts(smaller, larger) if not _counts(wider)}
    return with_optimised_frequencies(smaller, parts)


def with_optimised_frequencies(model: Model, parts: Collection[str] | None = None) -> Model:
    """With +FO wherever it has +F, in all parts or in some."""
    changed = {
        part: replace(own, terms=(*own.terms, Frequencies("optimised")))
        if (parts is None or part in parts)
        and own.term("frequencies") == Frequencies("counted")
        and _counts(own)
        else own
        for part, own in model.parts.items()
    }
    if isinstance(model, PartitionedModel):
        return model.with_parts(changed, None if model.free_rates else model.rates)
    return changed["all"]


def counts_frequencies(model: Model) -> bool:
    return any(map(_counts, model.parts.values()))


def _counts(model: Model) -> bool:
    return model.frequency_kind == "counted" and has_free_frequencies(model)


def _counterparts(smaller: Model, larger: Model) -> list[tuple[str, Model]]:
    """For each part of the larger model: the part of the smaller one that holds its sites, and its own model."""
    if not isinstance(larger, PartitionedModel):
        return [("all", larger)]
    return [(larger.counterpart(part, smaller), own) for part, own in larger.parts.items()]


def _part_by_part(smaller: Model, larger: PartitionedModel) -> Nesting | None:
    """Each part of `larger` must lie within one of `smaller`, which must share all that `larger` shares."""
    kin = dict.fromkeys(larger.parts, "all")
    if isinstance(smaller, PartitionedModel):
        for part in larger.parts:
            owners = np.unique(smaller.partition.part_of_site[larger.partition.sites(part)])
            if len(owners) > 1:
                return None
            kin[part] = list(smaller.parts)[owners[0]]
        freedom = [LENGTHS[1], LENGTHS[0], LENGTHS[2]].index
        if freedom(smaller.lengths) > freedom(larger.lengths):
            return None
    if larger.lengths != "separate" and not larger.free_rates:
        rates = smaller.rates if isinstance(smaller, PartitionedModel) else {"all": 1.0}
        varying = isinstance(smaller, PartitionedModel) and smaller.free_rates
        if varying or not np.allclose([rates[kin[part]] for part in kin], list(larger.rates.values())):
            return None
    boundaries, regular, known = [], True, dict[tuple[Model, Model], Nesting | None]()
    for part, own in larger.parts.items():
        pair = smaller.parts[kin[part]], own
        if (how := known.get(pair) or known.setdefault(pair, nesting(*pair))) is None:
            return None
        if not all(
            _also_shared(smaller, kin[part], kin[larger.holder(part, p.name)], _owner(own, p.name))
            for p in own.free_parameters
        ):
            return None
        boundaries += [f"{larger.holder(part, name)}/{name}" for name in how.boundaries]
        regular &= how.regular
    return Nesting(tuple(dict.fromkeys(boundaries)), regular)


def _owner(model: Model, parameter: str) -> str:
    return next(owner for owner, blocks in model.blocks.items() if any(parameter in b.names for b in blocks))


def _also_shared(model: Model, one: str, other: str, owner: str) -> bool:
    """Whether two parts must agree in the parameters of an owner."""
    if one == other or not isinstance(model, PartitionedModel):
        return True
    first, second = (
        {
            name: model.parts[part].fixed.get(name, model.holder(part, name))
            for block in model.parts[part].blocks.get(owner, ())
            for name in block.names
        }
        for part in (one, other)
    )
    return first == second


def _declared_aspects(*models: Model) -> list[Aspect]:
    """Those in which a model has a term that is not one of the standard ones."""
    terms = (term for model in models for term in model.terms)
    own = {term.aspect for term in terms if not isinstance(term, STANDARD_TERMS)}
    # A term for the classes may use the frequencies in any way.
    return [
        aspect
        for aspect in ASPECTS
        if aspect in own
        or (aspect == "frequencies" and "classes" in own and all(m.term("classes") for m in models))
    ]


def _without(model: Model, aspects: list[Aspect]) -> Model:
    if not aspects:
        return model
    family = replace(model.substitution, terms=()) if model.substitution.terms else model.substitution
    bare = Model(family, terms=[term for term in model.terms if term.aspect not in aspects])
    gone = {name for aspect in aspects for block in model.blocks.get(aspect, ()) for name in block.names}
    return bare.with_parameters(**{name: value for name, value in model.fixed.items() if name not in gone})


def _declared_case(point: Model, larger: Model, aspect: Aspect) -> SpecialCase | None:
    """The values at which the larger model's term for an aspect equals that of `point`."""
    own, wider = point.term(aspect), larger.term(aspect)
    if wider is None:
        return None
    name = own.name if own else ""
    # Terms of one name may still differ, in the models or the guide tree that they hold.
    same = own is not None and (
        own == wider or (name == wider.name and type(own) is type(wider) and not _holds_more(own))
    )
    cases = [SpecialCase(name, {})] if same else wider.special_cases()
    if (case := next((case for case in cases if case.term == name), None)) is None:
        return None
    names = wider.in_braces(larger.substitution)
    if any(isinstance(value, str) and value not in point.parameters for value in case.values.values()):
        return None
    carried = {name: value for name, value in point.parameters.items() if name in names}
    case = case._replace(values=carried | dict(case.values))
    return None if any(larger.fixed.get(n, v) != v for n, v in _values_of([case], point).items()) else case


def _values_of(cases: Sequence[SpecialCase | None], point: Model) -> dict[str, float]:
    pairs = (pair for case in cases if case for pair in case.values.items())
    return {name: point.parameters[value] if isinstance(value, str) else value for name, value in pairs}


def _handed_over(point: Model, cases: Sequence[SpecialCase | None]) -> Model:
    """With the parameters that a term of the larger model takes over at their defaults."""
    taken = {value for case in cases if case for value in case.values.values()}
    return point.with_parameters(
        **{p.name: p.default for p in point.substitution.parameters if p.name in taken}
    )


def _holds_more(term: Term) -> bool:
    return hasattr(term, "_saved_as")


def _at_bounds(model: Model, values: Mapping[str, float]) -> tuple[str, ...]:
    """Those of a model's free parameters that these values put on a bound, or beyond it."""
    free = (p for p in model.free_parameters if p.name in values)
    return tuple(
        p.name for p in free if not p.lower + _slack(p.lower) < values[p.name] < p.upper - _slack(p.upper)
    )


def _slack(bound: float) -> float:
    return 1e-6 + 1e-4 * abs(bound) if np.isfinite(bound) else 0.0


def _by_matrices(given: Model, larger: Model) -> Nesting | None:
    point = _on_states_of(larger, given)
    if point is None or (rates := _site_rates(point, larger)) is None:
        return None
    free_rates = isinstance(larger.term("rates"), FreeRates) and not _is_fixed(larger, "rates")
    regular = not free_rates or given.n_categories == larger.n_categories
    regular &= larger.invariant or not given.invariant
    regular &= given.independent_sites == larger.independent_sites
    in_rates = {p.name for b in larger.blocks.get("rates", ()) for p in b.parameters} if free_rates else set()
    edges = _at_bounds(larger, {name: value for name, value in rates.items() if name not in in_rates})
    family = larger.substitution
    if (matched := _same_matrix(point, larger)) is None:
        declared = given.substitution.name.casefold() in map(str.casefold, family.contains)
        free = not any(p.name in larger.fixed for p in family.parameters)
        # The word is for the two families as they are, so it says nothing of other frequencies.
        usual = all(
            m.term("frequencies") == Model(m.substitution).term("frequencies") for m in (given, larger)
        )
        usual &= not (larger.blocks["frequencies"] and _is_fixed(larger, "frequencies"))
        usual &= has_free_frequencies(given) or not given.blocks["frequencies"]
        return Nesting(edges, regular=False) if declared and free and usual else None
    values = {p.name: matched.fixed[p.name] for p in family.parameters if p.name not in larger.fixed}
    for parameter in (p for p in family.parameters if p.name in values):
        # A small positive lower bound stands for 0, which a logarithmic scale cannot reach.
        floor = min(parameter.lower, 0.0) if parameter.lower <= 1e-3 else parameter.lower
        if (
            not floor - _slack(parameter.lower)
            <= values[parameter.name]
            <= parameter.upper + _slack(parameter.upper)
        ):
            return None
    return Nesting(edges + _at_bounds(larger, values), regular)


def _is_fixed(model: Model, owner: str) -> bool:
    return not any(block.freedom(model.fixed) for block in model.blocks.get(owner, ()))


def _ordinary_point(model: Model) -> Model:
    rng, values = np.random.default_rng(0), model.parameters
    for parameter in model.free_parameters:
        reach = 0.4 * (abs(parameter.default) or 1.0)
        low, high = parameter.default - reach, parameter.default + reach
        values[parameter.name] = rng.uniform(max(low, parameter.lower), min(high, parameter.upper))
    return model.with_parameters(**model.normalised(values))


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
    return Model(pairs)


def _same_matrix(point: Model, larger: Model) -> Model | None:
    """`larger` with the rate matrix and the root frequencies of `point`, if it can have them."""
    if has_free_frequencies(larger):
        names = larger.blocks["frequencies"][0].names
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
    process, term = point.process, larger.term("rates")
    free_term = None if _is_fixed(larger, "rates") else term
    invariant, values = process.p_invariant, dict[str, float]()
    rates, weights = process.rates * (1 - invariant), process.weights / (1 - invariant)
    if not _is_fixed(larger, "invariant"):
        values["p_invariant"] = invariant
    elif (own := larger.process.p_invariant) != invariant:
        if own or not isinstance(free_term, FreeRates):
            return None
        rates, weights = np.append(0.0, process.rates), np.append(invariant, process.weights)
    if isinstance(free_term, FreeRates) and len(rates) <= free_term.count:
        pieces = np.ones(len(rates), dtype=int)
        pieces[weights.argmax()] += free_term.count - len(rates)
        return values | free_term.values_of(np.repeat(weights / pieces, pieces), np.repeat(rates, pieces))
    if isinstance(free_term, Gamma) and (case := _declared_case(point, larger, "rates")):
        return values | _values_of([case], point)
    if free_term or len(rates) != larger.n_categories:
        return None
    theirs = larger.process
    variable = 1 - theirs.p_invariant
    return (
        values
        if np.allclose((theirs.rates * variable, theirs.weights / variable), (rates, weights), rtol=1e-9)
        else None
    )
