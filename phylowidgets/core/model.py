"""A substitution model with its frequencies and site rates, and which of their parameters are fixed."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .alignment import Alignment
from .alphabet import Alphabet
from .arrays import Floats, FrozenValue, frozen
from .display import Displayable
from .errors import PhyloError, suggest
from .process import Process, gamma_rates, stationary_distribution
from .substitution import Parameter, SubstitutionModel

FrequencyKind: TypeAlias = Literal["counted", "optimised", "equal", "own"]

MIN_FREQUENCY = 1e-5  # Stands in for the counted frequency of an absent state: Q must stay diagonalisable.


@dataclass(frozen=True, eq=False, repr=False)
class Model(FrozenValue, Displayable):
    """A full model, such as GTR+F+I+G4. Make one with `pw.model`; `str(model)` gives its string back.

    A parameter is either fixed or free. Free ones are estimated by a fit, and show their starting values until
    then. The model of a fit has all of its parameters fixed at their estimates.

    Attributes:
        substitution: the family of rate matrices.
        frequency_kind: "counted" (+F), "optimised" (+FO), "equal" (+FQ) or the substitution model's "own".
        invariant: whether there is a class of invariant sites (+I).
        heterogeneity: "G" for gamma rates, "R" for free rates, or None.
        fixed: the values of the fixed parameters, by name.
    """

    substitution: SubstitutionModel
    _: KW_ONLY
    frequency_kind: FrequencyKind
    invariant: bool = False
    heterogeneity: Literal["G", "R"] | None = None
    n_categories: int = 1
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            fixed = {name: float(value) for name, value in self.fixed.items()}
        except (TypeError, ValueError) as error:
            raise PhyloError(f"The parameters of {self.name} take numbers: {error}.") from None
        for name, value in fixed.items():
            self._check_value(name, value)
        frequencies, weights, rates = (self._names(part) for part in ("frequencies", "weights", "rates"))
        for group in (frequencies, weights + rates):
            if 0 < sum(name in fixed for name in group) < len(group):
                raise PhyloError(
                    f"Fix all of {', '.join(group)}, or none of them: they depend on each other."
                )
        for group in (frequencies, weights):
            if group and group[0] in fixed:
                total = sum(fixed[name] for name in group)
                if abs(total - 1) > 0.02:
                    raise PhyloError(f"{', '.join(group)} must add up to 1, but they add up to {total:g}.")
                fixed |= _divided(fixed, group, total)
        if frequencies and frequencies[0] in fixed:
            fixed = self._tied(fixed)
        if rates and rates[0] in fixed:
            fixed |= _divided(
                fixed, rates, sum(fixed[w] * fixed[r] for w, r in zip(weights, rates, strict=True))
            )
        self._set("fixed", fixed)

    @property
    def name(self) -> str:
        """The model string without values, such as "GTR+F+G4"."""
        return self._text(with_values=False)

    @property
    def alphabet(self) -> Alphabet:
        """The kind of data that the model is for."""
        return self.substitution.alphabet

    @property
    def reversible(self) -> bool:
        """Whether the likelihood is the same wherever the root is."""
        return self.substitution.reversible

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, by name."""
        return {p.name: self.fixed.get(p.name, p.default) for part in self._parts.values() for p in part}

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are not fixed, with their bounds."""
        return tuple(p for part in self._parts.values() for p in part if p.name not in self.fixed)

    @property
    def n_parameters(self) -> int:
        """The degrees of freedom that a fit uses, counted frequencies included."""
        constrained = (self._names(part) for part in ("frequencies", "weights", "rates"))
        free = [bool(group) and group[0] not in self.fixed for group in constrained]
        ties = sum(len(group) - 1 for group in self.substitution.tied_frequencies)
        return len(self.free_parameters) - sum(free) - ties * free[0]

    @cached_property
    def process(self) -> Process:
        """The model as numbers."""
        values = self.parameters
        rate_matrix, frequencies = self.matrix_at(values)
        rates, weights, p_invariant = self.site_rates_at(values)
        return Process(
            frozen(rate_matrix),
            frozen(frequencies),
            self.reversible,
            frozen(rates),
            frozen(weights),
            p_invariant,
        )

    @property
    def rate_matrix(self) -> Floats:
        """Q, from row to column, scaled to one expected change per site in unit time."""
        return self.process.rate_matrix

    @property
    def frequencies(self) -> Floats:
        """The distribution of states at the root."""
        return self.process.frequencies

    def transition_matrix(self, length: ArrayLike) -> Floats:
        """P(t) at rate 1: the probability of each column's state after starting in each row's."""
        if not (np.isfinite(length) & (np.asarray(length) >= 0)).all():
            raise PhyloError(f"A branch length is a finite number that is not negative; got {length!r}.")
        return self.process.transitions(length)

    def with_parameters(self, **values: float) -> "Model":
        """This model with some parameters fixed at new values."""
        return replace(self, fixed={**self.fixed, **values})

    def with_counted_frequencies(self, alignment: Alignment) -> "Model":
        """This model with its frequencies, if they are still free, fixed at those of an alignment."""
        names = self._names("frequencies")
        if not names or names[0] in self.fixed:
            return self
        counted = np.maximum(_word_frequencies(alignment, self.substitution.word_length), MIN_FREQUENCY)
        return self.with_parameters(**dict(zip(names, counted / counted.sum(), strict=True)))

    def starting_point(self, alignment: Alignment, *, like: "Model | None" = None) -> "Model":
        """This model with every free parameter fixed where a fit starts: as in `like`, if that has it."""
        values = self.with_counted_frequencies(alignment).parameters
        if like is not None:
            own = set(self.fixed)
            if self.frequency_kind == "counted" or like.substitution.states != self.substitution.states:
                own.update(self._names("frequencies"))
            if like.n_categories != self.n_categories:
                own.update(self._names("weights") + self._names("rates"))
            values |= {name: value for name, value in like.fixed.items() if name in values.keys() - own}
        return self.with_parameters(**values)

    def check_alphabet(self, alignment: Alignment) -> None:
        """Refuse data of another kind than the model is for."""
        if self.alphabet.states != alignment.alphabet.states:
            usual = {"dna": "such as 'GTR+G4'", "protein": "such as 'LG+G4'"}
            raise PhyloError(
                f"{self.substitution.name} is a {self.alphabet.name} model, but the alignment is "
                f"{alignment.alphabet.name}. Choose a {alignment.alphabet.name} model, "
                f"{usual.get(alignment.alphabet.name, 'from pw.plugins()')}, or, if the data were misread, "
                "read them with alphabet=."
            )

    def matrix_at(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Q and the root frequencies at any values of the parameters; frequencies need not add up to 1."""
        family = self.substitution
        matrix = family.checked_rates([values[parameter.name] for parameter in family.parameters])
        if self._parts["frequencies"]:
            values = self._tied(values)
            frequencies = np.array([values[parameter.name] for parameter in self._parts["frequencies"]])
        elif self.frequency_kind == "own" and family.reversible:
            frequencies = np.array(family.frequencies)
        else:
            frequencies = np.ones(len(matrix))
        equilibrium = frequencies = frequencies / frequencies.sum()
        if family.reversible:
            matrix *= frequencies
        leaving = matrix.sum(axis=1)
        matrix.flat[:: len(matrix) + 1] = -leaving
        if not family.reversible:
            equilibrium = _equilibrium(matrix, family.name)
            frequencies = equilibrium if self.frequency_kind == "own" else frequencies
        return matrix * (family.word_length / (equilibrium @ leaving)), frequencies

    def site_rates_at(self, values: Mapping[str, float]) -> tuple[Floats, Floats, float]:
        """The categories' rates and weights, and the share of invariant sites. The mean rate is 1."""
        rates: Floats
        rates, weights = np.ones(1), np.full(self.n_categories, 1 / self.n_categories)
        if self.heterogeneity == "G":
            rates = gamma_rates(values["alpha"], self.n_categories)
        elif self.heterogeneity == "R":
            weights, rates = (
                np.array([values[name] for name in self._names(p)]) for p in ("weights", "rates")
            )
            weights /= weights.sum()
            rates /= weights @ rates
        p_invariant = values["p_invariant"] if self.invariant else 0.0
        return rates / (1 - p_invariant), weights * (1 - p_invariant), p_invariant

    def __str__(self) -> str:
        return self._text(with_values=True)

    def __repr__(self) -> str:
        shown = [f"{name}={value:.4g}" for name, value in self.parameters.items() if name in self.fixed]
        return f"<Model {self.name}{': ' * bool(shown)}{', '.join(shown[:12])}{', …' * (len(shown) > 12)}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return str(self) == str(other) and np.array_equal(self.rate_matrix, other.rate_matrix)

    def __hash__(self) -> int:
        return hash(str(self))

    @cached_property
    def _parts(self) -> dict[str, tuple[Parameter, ...]]:
        """The parameters, by the part of the model that they belong to."""
        states = self.substitution.states if self.frequency_kind in ("counted", "optimised") else ()
        n_free = self.n_categories if self.heterogeneity == "R" else 0
        start = gamma_rates(0.8, n_free).tolist() if n_free else []
        return {
            "substitution": tuple(self.substitution.parameters),
            "frequencies": tuple(
                Parameter(f"pi_{s}", 1 / len(states), MIN_FREQUENCY / 10, 1.0) for s in states
            ),
            "invariant": (Parameter("p_invariant", 0.1, 0.0, 0.999),) * self.invariant,
            "gamma": (Parameter("alpha", 1.0, 0.02, 1e4),) * (self.heterogeneity == "G"),
            "weights": tuple(Parameter(f"weight_{i + 1}", 1 / n_free, 1e-6, 1.0) for i in range(n_free)),
            "rates": tuple(Parameter(f"rate_{i + 1}", rate, 1e-6, 1e3) for i, rate in enumerate(start)),
        }

    def _names(self, part: str) -> list[str]:
        return [parameter.name for parameter in self._parts[part]]

    def _tied(self, values: Mapping[str, float]) -> dict[str, float]:
        """The values, with the frequencies of each tied group of states replaced by their mean."""
        tied = dict(values)
        for group in self.substitution.tied_frequencies:
            shares = {f"pi_{state}": values[f"pi_{state}"] for state in group}
            if len(set(shares.values())) > 1:
                tied |= dict.fromkeys(shares, sum(shares.values()) / len(shares))
        return tied

    def _check_value(self, name: str, value: float) -> None:
        known = {parameter.name: parameter for part in self._parts.values() for parameter in part}
        if name not in known:
            raise PhyloError(f"{self.name} has no parameter {name!r}. {suggest(name, known)}")
        # The bounds on rates only keep a fit in hand: a user may fix any rate at which the model is defined.
        if name == "p_invariant":
            valid, wanted = 0 <= value < 1, "at least 0 and below 1"
        elif name == "alpha" or name in self._names("frequencies") + self._names("weights"):
            valid, wanted = 0 < value < np.inf, "above 0"
        elif known[name].lower >= 0:
            valid, wanted = 0 <= value < np.inf, "finite and not negative"
        else:
            valid, wanted = bool(np.isfinite(value)), "finite"
        if not valid:
            raise PhyloError(f"{name} in {self.name} must be {wanted}, not {value:g}.")

    def _text(self, *, with_values: bool) -> str:
        def braces(names: Sequence[str]) -> str:
            if not with_values or not any(name in self.fixed for name in names):
                return ""
            return (
                "{"
                + ",".join(repr(self.fixed.get(name, "?")).strip("'").removesuffix(".0") for name in names)
                + "}"
            )

        text = self.substitution.name + braces(self._names("substitution"))
        if self.frequency_kind != default_frequency_kind(self.substitution) or self._parts["frequencies"]:
            text += {"counted": "+F", "optimised": "+FO", "equal": "+FQ"}[self.frequency_kind]
            text += braces(self._names("frequencies"))
        if self.invariant:
            text += "+I" + braces(["p_invariant"])
        if self.heterogeneity:
            pairs = zip(self._names("weights"), self._names("rates"), strict=True)
            text += f"+{self.heterogeneity}{self.n_categories}"
            text += braces([*self._names("gamma"), *(name for pair in pairs for name in pair)])
        return text


def default_frequency_kind(family: SubstitutionModel) -> FrequencyKind:
    if family.reversible and isinstance(family.frequencies, str):
        return "equal" if family.frequencies == "equal" else "counted"
    return "own"


def _divided(values: Mapping[str, float], names: Sequence[str], divisor: float) -> dict[str, float]:
    if not divisor > 0:
        raise PhyloError(f"At least one of {', '.join(names)} must be above 0.")
    # Values that are already normal stay as they are, so that a model survives its string to the last digit.
    return {name: values[name] / divisor for name in names} if abs(divisor - 1) > 1e-12 else {}


def _equilibrium(rate_matrix: Floats, name: str) -> Floats:
    try:
        equilibrium = stationary_distribution(rate_matrix)
    except np.linalg.LinAlgError:
        equilibrium = np.zeros(1)
    if not equilibrium.min() > 1e-14:
        raise PhyloError(f"At these rates some states of {name} cannot be reached. Give fewer rates of 0.")
    return equilibrium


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
