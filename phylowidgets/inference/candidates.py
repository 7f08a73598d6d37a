"""The models to choose from."""

import re
from collections.abc import Iterable

from phylowidgets.core import Alignment, Model, PhyloError
from phylowidgets.core.names import one_or_many
from phylowidgets.host import Method, registered
from phylowidgets.host.model_strings import ModelLike, with_terms
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.inference.preparation import choose_model_and_method, is_pruned

USUAL_RATES = ("", "+I", "+G4", "+I+G4")


def candidate_models(
    alignment: Alignment,
    candidates: Iterable[ModelLike] | None,
    rates: Iterable[str] | None,
    *,
    method: Method | None = None,
) -> list[Model]:
    """Each candidate with each kind of site rates, once; with `method`, only those that it can use."""
    if candidates is None:
        models, rates = _registered_models(alignment), USUAL_RATES if rates is None else rates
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


def _registered_models(alignment: Alignment) -> list[Model]:
    """Non-reversible models are left out, as they would be judged on a root that nobody chose."""
    models = []
    for family in registered("model"):
        model = parse_model(family)
        if family.states == tuple(alignment.alphabet.states) and family.reversible and is_pruned(model):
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
    return choose_model_and_method(alignment, model, None)[0]


def _with_rates(model: Model, terms: str) -> Model:
    if model.partition or model.invariant or model.heterogeneity:
        raise PhyloError(
            f"{model.name} has its site rates already. Leave them out of the candidates, or drop rates=."
        )
    if not isinstance(terms, str) or not re.fullmatch(r"(\+[IGR]\d*(\{[^{}]*\})?)*", terms, re.IGNORECASE):
        raise PhyloError(f"rates= holds terms such as {list(USUAL_RATES)} or '+R3', not {terms!r}.")
    return with_terms(model, terms)
