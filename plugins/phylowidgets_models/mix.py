"""MIX{…}: a site evolves under one of several models, and nobody knows which. The notation is IQ-TREE's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Alphabet, Mixture, Model
from phylowidgets.host import split_outside_braces

_MOST_CLASSES = 1000
_OTHER_STARTS = 3
_FORM = "Write two or more models, each with any rate and weight, as in 'MIX{HKY,GTR}' or 'MIX{JC:0.5:0.3,HKY:2:0.7}'."


@dataclass(frozen=True)
class Components(pw.Term, pw.Saveable, saved_as="models.components"):
    """A parameter is named with its model's number, as kappa_2 is, and share_2 is that model's weight.

    Attributes:
        models: with no value fixed.
        rates: relative to each other.
        sharing: which models take the frequencies of the whole, as from a +F after the braces.
    """

    models: tuple[Model, ...]
    rates: tuple[float, ...]
    sharing: tuple[bool, ...]
    name = ""

    def __post_init__(self) -> None:
        if len(self.models) < 2 or sum(model.n_categories for model in self.models) > _MOST_CLASSES:
            raise pw.PhyloError(f"A mixture has 2 to {_MOST_CLASSES:,} classes. {_FORM}")

    @property
    def description(self) -> str:
        return f"{len(self.models)} classes of sites, each with a model of its own"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return self._blocks

    def spelt(self, family: pw.SubstitutionModel, fixed: Mapping[str, float]) -> str:
        pieces = []
        for (number, model), rate in zip(self._numbered, self.rates, strict=True):
            text = str(model.with_parameters(**self._own(number, fixed)))
            numbers = (
                [rate, fixed[f"share_{number}"]] if "share_1" in fixed else [rate] * (set(self.rates) != {1})
            )
            pieces.append(":".join([text, *(repr(value).removesuffix(".0") for value in numbers)]))
        return f"{{{','.join(pieces)}}}"

    def apply(self, mixture: Mixture, model: Model, values: Mapping[str, float]) -> Mixture:
        whole = model.term("frequencies")
        common = whole.frequencies(model.substitution, values) if whole else None
        shares = np.array([values[f"share_{number}"] for number, _ in self._numbered])
        rates, processes, weights = self.rates / np.average(self.rates, weights=shares), [], []
        for (number, own), rate, share, sharing in zip(
            self._numbered, rates, shares, self.sharing, strict=True
        ):
            its = own.parameters | self._own(number, values)
            base = own.substitution.process(its, common) if sharing and common is not None else None
            for each in own.mixture_at(its, base).processes:
                label = f"{number} {own.substitution.name} {each.label}".strip()
                processes.append(replace(each, rates=each.rates * rate, label=label))
                weights.append(share / shares.sum())
        return Mixture(
            tuple(
                replace(each, weights=each.weights * weight, p_invariant=each.p_invariant * weight)
                for each, weight in zip(processes, weights, strict=True)
            )
        )

    def from_data(self, alignment: pw.Alignment, family: pw.SubstitutionModel) -> Mapping[str, float]:
        """Classes that start alike would stay alike, so they start apart."""
        values = {p.name: p.default for block in self._blocks for p in block.parameters}
        for number, model in self._numbered:
            found = model.starting_point(alignment).parameters
            values |= {f"{name}_{number}": found[name] for name in self._own(number, values)}
        return self._shaken(values, 0, 0.3)

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        even = {**values, **{f"share_{number}": 1.0 for number, _ in self._numbered}}
        if len(self._blocks) == 1:  # The likelihood has one peak in the weights.
            return []
        return [self._shaken(even, seed, 0.8) for seed in range(1, 1 + _OTHER_STARTS)]

    def is_idle(self, values: Mapping[str, float]) -> bool:
        return min(values[f"share_{number}"] for number, _ in self._numbered) < 1e-4

    @cached_property
    def _numbered(self) -> list[tuple[int, Model]]:
        return list(enumerate(self.models, start=1))

    @cached_property
    def _blocks(self) -> list[pw.Block]:
        shares = [
            pw.Parameter(f"share_{number}", 1 / len(self.models), 1e-8, 1.0) for number, _ in self._numbered
        ]
        own = (_renamed(block, number) for number, model in self._numbered for block in _own_blocks(model))
        return [*own, pw.Block(shares, "simplex")]

    def _own(self, number: int, values: Mapping[str, float]) -> dict[str, float]:
        names = (name for block in _own_blocks(self.models[number - 1]) for name in block.names)
        return {name: values[f"{name}_{number}"] for name in names if f"{name}_{number}" in values}

    def _shaken(self, values: Mapping[str, float], seed: int, spread: float) -> dict[str, float]:
        rng, shaken = np.random.default_rng(seed), {}
        for block in self._blocks:
            for p in block.parameters:
                factor = 1.0 if block.counted or block is self._blocks[-1] else rng.lognormal(0, spread)
                shaken[p.name] = float(np.clip(values[p.name] * factor, p.lower, p.upper))
            shaken |= block.normalised(shaken)
        return shaken


def read(word: str, braces: str | None) -> Model | None:
    if word.upper() != "MIX":
        return None
    models, rates, fixed = [], [], dict[str, float]()
    for number, piece in enumerate(split_outside_braces(braces or "", ","), start=1):
        text, *numbers = split_outside_braces(piece, ":")
        try:
            rate, *weight = map(float, numbers or ["1"])
        except ValueError:
            rate, weight = 0.0, []
        if not text.strip() or not 0 < rate < np.inf or len(weight) > 1:
            raise pw.PhyloError(f"Cannot read {piece!r} as a class of a mixture. {_FORM}")
        model = pw.model(text)
        fixed |= {f"{name}_{number}": value for name, value in model.fixed.items()}
        fixed |= {f"share_{number}": value for value in weight}
        given = (
            "optimised" if model.frequency_kind == "counted" and model.counted & model.fixed.keys() else None
        )
        models.append(Model(model.substitution, terms=model.terms, frequency_kind=given))  # type: ignore[arg-type]
        rates.append(rate)
    counted = {term for m in models if m.frequency_kind == "counted" and (term := m.term("frequencies"))}
    if len(counted) > 1:
        names = " and ".join(sorted(f"+{term.name}" for term in counted))
        raise pw.PhyloError(
            f"The classes of a mixture share their counted frequencies, so choose one of {names}."
        )
    return Model(_family(models, rates), terms=counted, fixed=fixed)


def _family(
    models: Sequence[Model], rates: Sequence[float], data: Alphabet | None = None
) -> pw.SubstitutionModel:
    """Its own matrix is only a placeholder. With `data`, models such as MK get the states of those."""
    adapts = any(model.substitution.adapt for model in models)
    models = [model.for_alphabet(data) for model in models] if data else models
    for model in models:
        if model.method or not model.independent_sites or model.features - {"mixtures"}:
            raise pw.PhyloError(
                f"{model.name} cannot be a class of a mixture. Use models of independent sites, and write any +ASC "
                "after the braces."
            )
        if model.alphabet.states != models[0].alphabet.states:
            raise pw.PhyloError(
                f"{models[0].name} and {model.name} are for different data, and cannot be mixed."
            )
    sharing = [model.frequency_kind == "counted" for model in models]
    if not any(sharing):
        sharing = [
            model.term("frequencies") == Model(model.substitution).term("frequencies") for model in models
        ]
    k = models[0].alphabet.n_states
    return pw.SubstitutionModel(
        "MIX",
        models[0].alphabet,
        [],
        partial(np.ones, (k, k)),
        reversible=all(model.reversible for model in models),
        frequencies=[1 / k] * k,
        terms=[Components(tuple(models), tuple(rates), tuple(sharing))],
        adapt=partial(_family, models, rates) if adapts and data is None else None,
    )


def _own_blocks(model: Model) -> Iterator[pw.Block]:
    """Counted frequencies are the same for all classes, so they belong to the whole."""
    for owner, blocks in model.blocks.items():
        yield from () if owner == "frequencies" and model.frequency_kind == "counted" else blocks


def _renamed(block: pw.Block, number: int) -> pw.Block:
    return replace(
        block,
        parameters=[replace(parameter, name=f"{parameter.name}_{number}") for parameter in block.parameters],
        weights=tuple(f"{name}_{number}" for name in block.weights),
        ties=tuple(tuple(f"{name}_{number}" for name in group) for group in block.ties),
    )
