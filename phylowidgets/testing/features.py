"""A small case for each feature that a method can declare."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from phylowidgets.core import Alignment, Floats, Mixture, Model, Partition, PartitionedModel, Term, Tree
from phylowidgets.core.models.model import Feature


def case_with(
    feature: Feature, data: Alignment, model: Model, tree: Tree
) -> tuple[Alignment, Model, Tree | None]:
    """The data and the model, changed to have the feature; and the tree, if the model is for that tree alone."""
    if feature == "parts":
        third = data.n_sites // 3
        parts = Partition({"first": range(third), "rest": range(third, data.n_sites)})
        return data, PartitionedModel(parts, dict.fromkeys(parts, model)), None
    if feature == "site profiles":  # The matrix must be a given one.
        fixed = {parameter.name: parameter.default for parameter in model.substitution.parameters}
        terms = [*(term for term in model.terms if term.aspect != "frequencies"), _OwnFrequencies()]
        return data, Model(model.substitution, terms=terms, fixed=fixed), None
    term = {"mixtures": _TwoProfiles(), "marked branches": _Foreground(), "conditioning": _VariableOnly()}[
        feature
    ]
    data = data.variable_sites() if feature == "conditioning" else data
    marked = replace(tree, annotations={0: {"mark": "1"}}) if feature == "marked branches" else None
    return data, Model(model.substitution, terms=[*model.terms, term], fixed=model.fixed), marked


@dataclass(frozen=True)
class _TwoProfiles(Term):
    name = "PROFILES"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        (plain,) = mixture.processes
        leaning = plain.frequencies * 3.0 ** np.linspace(-1, 1, len(plain.frequencies))
        return Mixture.of([plain, model.substitution.process(values, leaning)], [0.6, 0.4])


@dataclass(frozen=True)
class _Foreground(Term):
    name = "FOREGROUND"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        (plain,) = mixture.processes
        return Mixture((replace(plain, marked={"1": 3 * plain.rate_matrix}),))


@dataclass(frozen=True)
class _VariableOnly(Term):
    name = "VARIABLE"
    aspect = "condition"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        return replace(mixture, variable_only=True)


@dataclass(frozen=True)
class _OwnFrequencies(Term):
    name = "OWN"
    aspect = "frequencies"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        return replace(mixture, profiles=_smoothed_counts)


def _smoothed_counts(data: Alignment) -> Floats:
    counts = 1 + data.patterns.masks[data.patterns.codes].sum(axis=0)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))
