"""The models to choose from."""

import re
from collections.abc import Iterable

from phylowidgets.core import Alignment, Alphabet, Model, PhyloError, SubstitutionModel
from phylowidgets.core.names import one_or_many
from phylowidgets.host import Method, registered
from phylowidgets.host.model_strings import ModelLike, with_terms
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.host.registry import registry
from phylowidgets.inference.data_notices import FEWEST_SNPS
from phylowidgets.inference.preparation import choose_model_and_method, default_model, is_pruned

USUAL_RATES = ("", "+I", "+G4", "+I+G4")
FREE_RATES = tuple(f"+R{count}" for count in range(2, 11))


def candidate_models(
    alignment: Alignment,
    candidates: Iterable[ModelLike] | None,
    rates: Iterable[str] | None,
    *,
    method: Method | None = None,
) -> list[Model]:
    """Each candidate with each kind of site rates, once; with `method`, only those that it can use."""
    if candidates is None:
        models, rates = (
            _registered_models(alignment),
            _usual_rates(alignment, method) if rates is None else rates,
        )
    else:
        given = one_or_many(candidates)
        models = [_usable(parse_model(candidate), alignment) for candidate in given]
    if rates is not None:
        kinds = one_or_many(rates)
        models = [_with_rates(model, kind) for model in models for kind in kinds]
    models = [model for model in dict.fromkeys(models) if method is None or method.can_use(model)]
    if not models:
        able = f" that {method.name!r} can use" if method else ""
        raise PhyloError(
            f"There is no candidate model for {alignment.alphabet.name} data{able}. Name a model, or register one."
        )
    return models


def kind_of_data(alignment: Alignment) -> tuple[Alphabet, bool]:
    """What the usual candidates depend on: the alphabet, and whether the data have lost their constant sites."""
    return (
        alignment.alphabet,
        alignment.total_weight >= FEWEST_SNPS and not alignment.patterns.common_states.any(),
    )


def families_for(alphabet: Alphabet) -> list[SubstitutionModel]:
    """Those that have its states or, if there are none or its states are as many as the data had, can take them."""
    families = registered("model")
    own = [family for family in families if not family.adapt and family.alphabet.states == alphabet.states]
    if any(family.alphabet.name == alphabet.name for family in own):
        return own
    return [family for family in families if family.adapt and family.adapt(alphabet)] + own


def _usual_rates(alignment: Alignment, method: Method | None) -> list[str]:
    corrects = "ASC" in registry().names("term") and (method is None or "conditioning" in method.features)
    if corrects and kind_of_data(alignment)[1]:
        return [f"{terms}+ASC" for terms in ("", "+G4", *FREE_RATES)]
    return [*USUAL_RATES, *FREE_RATES]


def _registered_models(alignment: Alignment) -> list[Model]:
    """Non-reversible models are left out, as they would be judged on a root that nobody chose."""
    models, usual = [], (default_model(alignment.alphabet) or "").partition("+")[0]
    for family in sorted(families_for(alignment.alphabet), key=lambda family: family.name != usual):
        model = parse_model(family).for_alphabet(alignment.alphabet)
        plain = all(term.aspect == "frequencies" for term in family.terms)
        if family.selectable and plain and family.reversible and is_pruned(model):
            models.append(model)
            if model.frequency_kind == "own":
                models.append(with_terms(model, "+F"))
    return models


def _usable(model: Model, alignment: Alignment) -> Model:
    if not is_pruned(model):
        raise PhyloError(
            f"{model.name} cannot be a candidate: its likelihood is in general only bounded or approximated, so "
            "its criteria cannot be ranked with exact ones. Fit it with pw.fit. If fit.likelihood_kind is "
            "'lower_bound' and fit.aic is the lowest even so, AIC prefers it; otherwise nothing follows."
        )
    if "site profiles" in model.features:
        raise PhyloError(
            f"{model.name} cannot be a candidate: it takes the frequencies of each site from that very site, so its "
            "likelihood is too high to be ranked with others. Use the mixture that they come from."
        )
    return choose_model_and_method(alignment, model, None)[0]


def _with_rates(model: Model, terms: str) -> Model:
    if model.partition or model.invariant or model.heterogeneity:
        raise PhyloError(
            f"{model.name} has its site rates already. Leave them out of the candidates, or drop rates=."
        )
    if not isinstance(terms, str) or not re.fullmatch(
        r"(\+[IGR]\d*(\{[^{}]*\})?|\+ASC)*", terms, re.IGNORECASE
    ):
        raise PhyloError(f"rates= holds terms such as {list(USUAL_RATES)} or '+R3', not {terms!r}.")
    return with_terms(model, terms)
