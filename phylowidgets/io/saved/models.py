"""Models in a saved file. A plugin's function cannot be saved, so its rates at the saved values are."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from phylowidgets.core.models.model import Model

from ...core.arrays import Floats
from ...core.errors import PhyloError
from ...core.models.parameters import Parameter
from ...core.models.partitioned import PartitionedModel
from ...core.models.substitution import SubstitutionModel
from ...host.model_strings import model as parse_model
from .terms import term_fields, with_saved_terms

_FAMILY_FIELDS = ("reversible", "frequencies", "contains", "summary", "citation", "word_length", "method")
_VERSION_1_TERMS = ("frequency_kind", "invariant", "heterogeneity", "n_categories")


def family_fields(family: SubstitutionModel) -> dict[str, Any]:
    return {
        "name": family.name,
        "parameters": [[p.name, p.default, p.lower, p.upper] for p in family.parameters],
        "default_rates": family.checked_rates([p.default for p in family.parameters]),
        "own_simulation": family.simulate is not None,
        **{name: getattr(family, name) for name in _FAMILY_FIELDS},
    }


def model_fields(model: Model) -> dict[str, Any]:
    family, values = model.substitution, model.parameters
    return {
        "text": str(model),
        "family": family,
        "rates": family.checked_rates([values[p.name] for p in family.parameters]),
        "fixed": dict(model.fixed),
        **term_fields(model),
    }


def partitioned_fields(model: PartitionedModel) -> dict[str, Any]:
    rates = {part: rate for part, rate in model.rates.items() if f"{part}/rate" in model.fixed}
    return {
        "partition": model.partition,
        "models": model.parts,
        "lengths": model.lengths,
        "link": model.link,
        "rates": rates,
    }


def restored_partitioned(given: Mapping[str, Any]) -> PartitionedModel:
    return PartitionedModel(
        given["partition"], given["models"], **{name: given[name] for name in ("lengths", "link", "rates")}
    )


class SavedFamily:
    """A substitution model as a file describes it."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given
        self.parameters = [Parameter(*parameter) for parameter in given["parameters"]]
        self.defaults = tuple(parameter.default for parameter in self.parameters)

    def at_defaults(self, notices: dict[str, None]) -> SubstitutionModel:
        return self.at(self.defaults, self.given["default_rates"], notices)

    def at(self, values: tuple[float, ...], rates: Floats, notices: dict[str, None]) -> SubstitutionModel:
        """The installed model if it gives the saved rates; else a stand-in that knows only those."""
        given, name = self.given, self.given["name"]
        state = "installed in another form" if self._installed else "not installed"
        notice = f"The model {name} is {state}. The result can be viewed, but not fitted again."
        # Two forms may agree at some values; once they have differed, the installed one is not trusted.
        if self._installed and notice not in notices and self._agrees(self._installed, values, rates):
            return self._installed
        if (
            self._installed or self.parameters or given["own_simulation"] or given["method"]
        ):  # Or the file has it all.
            notices[notice] = None
        return SubstitutionModel(
            name,
            given["alphabet"],
            self.parameters,
            partial(_saved_rates, name, {self.defaults: given["default_rates"], values: rates}),
            simulate=partial(_needs_plugin, name) if given["own_simulation"] else None,
            **{field: given[field] for field in _FAMILY_FIELDS},
        )

    @cached_property
    def _installed(self) -> SubstitutionModel | None:
        try:
            return parse_model(self.given["name"]).for_alphabet(self.given["alphabet"]).substitution
        except PhyloError:
            return None

    def _agrees(self, family: SubstitutionModel, values: tuple[float, ...], rates: Floats) -> bool:
        same_shape = (
            [p.name for p in family.parameters] == [p.name for p in self.parameters]
            and family.alphabet.states == self.given["alphabet"].states
            and all(getattr(family, f) == self.given[f] for f in ("reversible", "frequencies", "word_length"))
        )
        try:
            return same_shape and np.allclose(family.checked_rates(values), rates, rtol=1e-9, atol=0)
        except PhyloError:
            return False


def restored_model(family: SavedFamily, given: Mapping[str, Any], notices: dict[str, None]) -> Model:
    values = tuple(given["fixed"].get(parameter.name, parameter.default) for parameter in family.parameters)
    substitution = family.at(values, given["rates"], notices)
    if "terms" in given:
        return with_saved_terms(substitution, given, notices)
    return Model(substitution, fixed=given["fixed"], **{name: given[name] for name in _VERSION_1_TERMS})


def _saved_rates(name: str, known: Mapping[tuple[float, ...], Floats], *values: float) -> Floats:
    return known[values] if values in known else _needs_plugin(name)


def _needs_plugin(name: str, *_: object) -> NoReturn:
    raise PhyloError(
        f"The model {name} came from a saved file, which holds it only at its saved values. Install or "
        "register the plugin that made it, and load the file again."
    )
