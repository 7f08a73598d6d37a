"""A model's terms in a saved file. A plugin's code cannot be saved, so the classes that it gave are."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NoReturn

import numpy as np

from ...core.errors import PhyloError
from ...core.models.mixture import Mixture
from ...core.models.model import Model
from ...core.models.parameters import Block, Parameter
from ...core.models.process import Process
from ...core.models.standard_terms import STANDARD_TERMS
from ...core.models.substitution import SubstitutionModel
from ...core.models.term import Aspect, Term
from ...host.model_strings import exact_term


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedTerm(Term):
    """Stands in for a term whose plugin is not installed. The model then has its saved classes, and no others."""

    name: str
    aspect: Aspect
    saved_blocks: tuple[Block, ...]
    values: Mapping[str, float]
    mixture: Mixture

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        return self.saved_blocks

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        if any(
            not np.isclose(values[name], value, rtol=1e-12, atol=0) for name, value in self.values.items()
        ):
            raise PhyloError(
                f"The model {model.name} came from a saved file, which holds it only at its saved values. Install or "
                "register the plugin that made it, and load the file again."
            )
        return self.mixture


def term_fields(model: Model) -> dict[str, Any]:
    written: dict[str, Any] = {"terms": [term.name for term in model.terms]}
    if not all(isinstance(term, STANDARD_TERMS) for term in model.terms):
        (mixture,) = model.numbers.parts
        written["classes"] = {
            "aspects": [term.aspect for term in model.terms],
            "blocks": [[asdict(block) for block in model.blocks[term.aspect]] for term in model.terms],
            "processes": [
                {f.name: getattr(each, f.name) for f in fields(each)} for each in mixture.processes
            ],
            "variable_only": mixture.variable_only,
            "profiles": mixture.profiles is not None,
            "records": {term.aspect: term for term in model.terms if hasattr(term, "_saved_as")},
        }
    return written


def with_saved_terms(family: SubstitutionModel, given: Mapping[str, Any], notices: dict[str, None]) -> Model:
    """The model with the installed terms if they give the saved classes; else with stand-ins that know only those."""
    if (classes := given.get("classes")) is None:
        return Model(
            family, terms=[exact_term(name, family) for name in given["terms"]], fixed=given["fixed"]
        )
    saved = Mixture(
        tuple(Process(**each) for each in classes["processes"]),
        variable_only=classes["variable_only"],
        profiles=_needs_plugin if classes["profiles"] else None,
    )
    with suppress(PhyloError):
        records = {aspect: term for aspect, term in classes["records"].items() if isinstance(term, Term)}
        named = zip(given["terms"], classes["aspects"], strict=True)
        model = Model(
            family,
            terms=[records.get(aspect) or exact_term(name, family) for name, aspect in named],
            fixed=given["fixed"],
        )
        if _agree(model.numbers.parts[0], saved):
            return model
    blocks = [tuple(map(_block, own)) for own in classes["blocks"]]
    every = (*family.parameters, *(p for own in blocks for block in own for p in block.parameters))
    values = {p.name: given["fixed"].get(p.name, p.default) for p in every}
    family = replace(family, terms=())
    terms = [
        SavedTerm(name=name, aspect=aspect, saved_blocks=own, values=values, mixture=saved)
        for name, aspect, own in zip(given["terms"], classes["aspects"], blocks, strict=True)
    ]
    model = Model(family, terms=terms, fixed=given["fixed"])
    notice = f"A term of {model.name} is not installed in this form. The result can be viewed, but not fitted again."
    notices[notice] = None
    return model


def _needs_plugin(*_: object) -> NoReturn:
    raise PhyloError(
        "The frequencies of the sites come from a plugin that is not installed. Install it, and load again."
    )


def _block(given: Mapping[str, Any]) -> Block:
    return Block(**{**given, "parameters": [Parameter(**parameter) for parameter in given["parameters"]]})


def _agree(one: Mixture, other: Mixture) -> bool:
    def numbers(mixture: Mixture) -> np.ndarray:
        arrays = (a for p in mixture.processes for a in (p.rate_matrix, *p.marked.values(), p.frequencies))
        return np.concatenate(
            [
                *map(np.ravel, arrays),
                mixture.rates,
                mixture.weights,
                [mixture.variable_only, mixture.profiles is None],
            ]
        )

    first, second = numbers(one), numbers(other)
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-8, atol=1e-12)
