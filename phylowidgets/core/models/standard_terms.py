"""The terms that every model may have: +F, +FO, +FQ, +FU, +I, +G and +R."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ..arrays import Floats, frozen
from ..data.alignment import Alignment
from ..errors import PhyloError
from .mixture import Mixture
from .parameters import Block, Parameter
from .substitution import SubstitutionModel
from .term import SpecialCase, Term

if TYPE_CHECKING:
    from .model import Model

FrequencyKind: TypeAlias = Literal["counted", "optimised", "equal", "own"]

MIN_FREQUENCY = 1e-5  # Stands in for the counted frequency of an absent state: Q must stay diagonalisable.
NO_GAMMA = 1e9  # A shape at which the categories differ by too little to change a likelihood.
_MOST_CATEGORIES = 64
_FREQUENCIES = {
    "counted": ("F", "state frequencies counted from the alignment"),
    "optimised": ("FO", "estimated state frequencies"),
    "equal": ("FQ", "equal state frequencies"),
    "own": ("FU", "its own state frequencies"),
}


@dataclass(frozen=True)
class Frequencies(Term):
    kind: FrequencyKind
    name: str = field(init=False)
    aliases: tuple[str, ...] = field(init=False)
    summary: str = field(init=False)
    aspect = "frequencies"

    def __post_init__(self) -> None:
        if self.kind not in _FREQUENCIES:
            raise PhyloError(f"The kind of frequencies is one of {list(_FREQUENCIES)}, not {self.kind!r}.")
        name, words = _FREQUENCIES[self.kind]
        vars(self).update(name=name, aliases=("FC",) * (name == "F"), summary=f"A model with {words}")

    @property
    def description(self) -> str:
        return _FREQUENCIES[self.kind][1]

    def written(self, family: SubstitutionModel, number: int | None, braces: bool) -> Term | None:
        if number is None and self.kind == "own":  # IQ-TREE writes +FU for given frequencies too.
            return Frequencies("counted" if braces else default_frequency_kind(family))
        return super().written(family, number, braces)

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        if self.kind in ("equal", "own"):
            return ()
        return [_frequency_block(family.states, self.kind == "counted", tuple(family.tied_frequencies))]

    def frequencies(self, family: SubstitutionModel, values: Mapping[str, float]) -> Floats | None:
        for block in self.blocks(family):
            tied = block.normalised(values) if block.ties else values
            return np.array([tied[name] for name in block.names])
        return np.ones(len(family.states)) if self.kind == "equal" else None

    def from_data(self, alignment: Alignment, family: SubstitutionModel) -> Mapping[str, float]:
        for block in self.blocks(family):
            counted = np.maximum(_word_frequencies(alignment, family.word_length), MIN_FREQUENCY)
            return dict(zip(block.names, counted / counted.sum(), strict=True))
        return {}


@dataclass(frozen=True)
class Invariant(Term):
    name = "I"
    aspect = "invariant"
    summary = "A proportion of sites that never change"
    description = "a proportion of invariant sites"

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        return [Block([Parameter("p_invariant", 0.1, 0.0, 0.999)], "proportion")]

    def apply(self, mixture: Mixture, model: "Model", values: Mapping[str, float]) -> Mixture:
        varying = 1 - values["p_invariant"]
        return mixture.with_rates(np.array([1 / varying]), np.array([varying]), values["p_invariant"])

    def special_cases(self) -> Sequence[SpecialCase]:
        return [SpecialCase("", {"p_invariant": 0.0})]


@dataclass(frozen=True)
class Categories(Term):
    """A term that gives the sites one of several rates. Without a count it is the term as it is registered."""

    count: int = 0
    name: str = field(init=False)
    aspect = "rates"
    letter = ""

    def __post_init__(self) -> None:
        vars(self).update(name=f"{self.letter}{self.count or ''}")

    def written(self, family: SubstitutionModel, number: int | None, braces: bool) -> Term:
        if not 1 <= (count := 4 if number is None else number) <= _MOST_CATEGORIES:
            raise PhyloError(
                f"+{self.letter}{count} needs 1 to {_MOST_CATEGORIES} categories, as in +{self.letter}4."
            )
        return replace(self, count=count)


class Gamma(Categories):
    letter = "G"
    summary = "Gamma-distributed rates among sites, in 4 categories or as many as follow the G"

    @property
    def description(self) -> str:
        return f"gamma-distributed rates among sites in {self.count} categories (Yang 1994)"

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        return [Block([Parameter("alpha", 1.0, 0.02, 1e4)], "positive")]

    def apply(self, mixture: Mixture, model: "Model", values: Mapping[str, float]) -> Mixture:
        return mixture.with_rates(*_gamma_categories(values["alpha"], self.count))

    def special_cases(self) -> Sequence[SpecialCase]:
        return [SpecialCase("", {"alpha": NO_GAMMA})]


class FreeRates(Categories):
    letter = "R"
    summary = "Rate categories with free rates and weights: 4, or as many as follow the R"

    @property
    def description(self) -> str:
        return f"{self.count} free rate categories (Yang 1995; Soubrier et al. 2012)"

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        return _free_rate_blocks(self.count)

    def in_braces(self, family: SubstitutionModel) -> Sequence[str]:
        weights, rates = _free_rate_blocks(self.count)
        return [name for pair in zip(weights.names, rates.names, strict=True) for name in pair]

    def apply(self, mixture: Mixture, model: "Model", values: Mapping[str, float]) -> Mixture:
        weights, rates = self._categories(values)
        weights /= weights.sum()
        return mixture.with_rates(rates / (weights @ rates), weights)

    def tidied(self, values: Mapping[str, float]) -> Mapping[str, float]:
        weights, rates = self._categories(values)
        return self.values_of(weights[np.argsort(rates)], np.sort(rates))

    def is_idle(self, values: Mapping[str, float]) -> bool:
        weights, rates = self._categories(values)
        rates.sort()
        return not ((rates[1:] > 1.05 * rates[:-1]).all() and weights.min() > 1e-4)

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """The two classes that are most alike become one. The spare class is tried beyond each end, and within each."""
        weights, rates = self._categories(self.tidied(values))
        gaps = np.diff(np.sqrt(rates)) ** 2 / (1 / weights[1:] + 1 / weights[:-1])
        pair = slice(first := int(gaps.argmin()), first + 2)
        rates[pair], weights[pair] = np.average(rates[pair], weights=weights[pair]), weights[pair].sum()
        weights, rates = np.delete(weights, first), np.delete(rates, first)
        last = len(rates) - 1
        spare = [
            (0.01, 4 * rates[-1], last, 1.0),
            (0.002, 12 * rates[-1], last, 1.0),
            (0.2, rates[0] / 20, 0, 1.0),
        ]
        spare += [
            (share, 1.6 * rate, index, 0.6)
            for index, (share, rate) in enumerate(zip(weights / 2, rates, strict=True))
        ]
        starts = []
        for share, rate, donor, slowing in spare:
            new_weights, new_rates = (
                np.append(weights, min(share, weights[donor] / 2)),
                np.append(rates, rate),
            )
            new_weights[donor] -= new_weights[-1]
            new_rates[donor] *= slowing
            starts.append(self.values_of(new_weights, new_rates))
        return starts

    def values_of(self, weights: Floats, rates: Floats) -> dict[str, float]:
        names = (name for block in _free_rate_blocks(self.count) for name in block.names)
        return dict(zip(names, [*weights.tolist(), *rates.tolist()], strict=True))

    def _categories(self, values: Mapping[str, float]) -> list[Floats]:
        return [np.array([values[name] for name in block.names]) for block in _free_rate_blocks(self.count)]


STANDARD_TERMS = (Frequencies, Invariant, Categories)


def default_frequency_kind(family: SubstitutionModel) -> FrequencyKind:
    if family.reversible and isinstance(family.frequencies, str):
        return "equal" if family.frequencies == "equal" else "counted"
    return "own"


def gamma_rates(alpha: float, n_categories: int) -> Floats:
    """The mean rates of equally likely slices of a gamma distribution with mean 1 (Yang 1994)."""
    from scipy.special import gammainc, gammaincinv

    below = gammainc(alpha + 1, gammaincinv(alpha, np.arange(n_categories + 1) / n_categories))
    return np.asarray((below[1:] - below[:-1]) * n_categories)


@lru_cache(maxsize=16)  # Numerical derivatives in the other parameters ask for the same again and again.
def _gamma_categories(alpha: float, count: int) -> tuple[Floats, Floats]:
    return frozen(gamma_rates(alpha, count)), frozen(np.full(count, 1 / count))


@lru_cache(maxsize=32)
def _frequency_block(states: tuple[str, ...], counted: bool, tied: tuple[tuple[str, ...], ...]) -> Block:
    parameters = [Parameter(f"pi_{state}", 1 / len(states), MIN_FREQUENCY / 10, 1.0) for state in states]
    ties = tuple(tuple(f"pi_{state}" for state in group) for group in tied)
    return Block(parameters, "simplex", counted=counted, ties=ties)


@lru_cache(maxsize=_MOST_CATEGORIES)
def _free_rate_blocks(count: int) -> tuple[Block, Block]:
    weights = Block([Parameter(f"weight_{i + 1}", 1 / count, 1e-6, 1.0) for i in range(count)], "simplex")
    rates = [Parameter(f"rate_{i + 1}", r, 1e-6, 1e3) for i, r in enumerate(gamma_rates(0.8, count).tolist())]
    return weights, Block(rates, "relative", weights=weights.names)


def _word_frequencies(alignment: Alignment, word_length: int) -> Floats:
    """How often each run of neighbouring, unambiguous states occurs."""
    if word_length == 1:
        return alignment.frequencies
    n_states, n_words = alignment.alphabet.n_states, max(alignment.n_sites - word_length + 1, 0)
    words = np.zeros((alignment.n_taxa, n_words), dtype=np.int64)
    whole = np.ones(words.shape, dtype=bool)
    for offset in range(word_length):
        codes = alignment.codes[:, offset : offset + n_words]
        words = words * n_states + codes
        whole &= codes < n_states
        if offset:
            whole &= ~np.isin(np.arange(n_words) + offset, alignment.breaks)
    weights = alignment.site_weights
    if weights is not None:  # A word counts as much as its last site.
        weights = np.broadcast_to(weights[word_length - 1 :], words.shape)[whole]
    counts = np.bincount(words[whole], weights, minlength=n_states**word_length)
    return np.asarray(counts / (counts.sum() or 1))
