"""What a model plugin declares."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, Literal

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, FrozenValue, frozen
from ..data.alphabet import Alphabet, as_alphabet
from ..errors import PhyloError
from .parameters import Parameter
from .process import Process, stationary_distribution

if TYPE_CHECKING:
    from .term import Term

_ONE = frozen([1.0])


@dataclass(frozen=True, eq=False, repr=False)
class SubstitutionModel(FrozenValue):
    """A family of rate matrices, as a plugin declares it. `pw.model` adds frequencies and site rates.

    Attributes:
        name: as written in model strings.
        alphabet: `DNA`, `PROTEIN` or an alphabet of your own.
        parameters: in the order in which braces fix them.
        rates: takes the parameters' values, in order, and returns a (states, states) matrix, whose diagonal
            and scale do not matter. For a reversible model it holds the symmetric exchangeabilities, which
            are then multiplied by the frequencies; otherwise the rates themselves, from row to column.
        frequencies: with no `+F…`, "counted", "equal" or the model's own. A non-reversible model has its
            stationary distribution at the root, which `+F…` replaces.
        tied_frequencies: groups of states that share one frequency, such as ("AA", "TT") under strand
            symmetry. Counted, estimated and given frequencies are averaged within each group.
        contains: the names of the models that are special cases of this one. Theirs count too. A test finds
            most such cases from the matrices, and takes your word for the others.
        word_length: 2 if the states are pairs of neighbouring sites, as in dinucleotide models.
        method: the method that the model needs, if site-by-site pruning does not apply to it.
        simulate: replaces the site-by-site simulation. It takes (tree, model, n_sites, rng) and returns the
            (tips, sites) states.
        terms: those that the model always has, such as the classes of LG4X. Their names can be written after it.
            One for the frequencies is only the default.
        adapt: for a model whose states follow the data, as MK's do: from an alphabet to the family for it, or to None.
        selectable: whether model selection tries it unasked. One with terms of its own is never tried.
    """

    name: str
    alphabet: Alphabet
    parameters: Sequence[Parameter]
    rates: Callable[..., ArrayLike]
    _: KW_ONLY
    reversible: bool = True
    frequencies: Literal["counted", "equal"] | Sequence[float] = "counted"
    tied_frequencies: Sequence[Sequence[str]] = ()
    contains: Sequence[str] = ()
    aliases: Sequence[str] = ()
    summary: str = ""
    citation: str = ""
    word_length: int = 1
    method: str | None = None
    simulate: Callable[..., Any] | None = None
    terms: "Sequence[Term]" = ()
    adapt: "Callable[[Alphabet], SubstitutionModel | None] | None" = None
    selectable: bool = True

    def __post_init__(self) -> None:
        self._set("alphabet", as_alphabet(self.alphabet))
        for name in ("parameters", "contains", "aliases", "terms"):
            value = getattr(self, name)
            self._set(name, (value,) if isinstance(value, str) else tuple(value))
        for name in (self.name, *self.aliases):
            if not re.fullmatch(r"\w[\w.-]*", name) or name.lower() == "auto":
                raise PhyloError(f"{name!r} cannot name a model. Use letters, digits, '_', '.' and '-'.")
        names = [parameter.name for parameter in self.parameters]
        taken = r"alpha|p_invariant|(rate|weight)_\d+|pi_[A-Z]+"
        if len(set(names)) < len(names) or any(re.fullmatch(taken, name) for name in names):
            raise PhyloError(
                f"The parameters of {self.name} need distinct names, other than alpha, p_invariant, rate_1, "
                f"weight_1, pi_A and the like, which +G, +I, +R and +F use. They are {names}."
            )
        if not (isinstance(self.frequencies, str) and self.frequencies in ("counted", "equal")):
            own = () if isinstance(self.frequencies, str) else tuple(map(float, self.frequencies))
            if len(own) != len(self.states) or min(own) <= 0:
                raise PhyloError(
                    f"The frequencies of {self.name} must be 'counted', 'equal' or {len(self.states)} "
                    "positive numbers."
                )
            self._set("frequencies", own)
        self._set("tied_frequencies", tuple(map(tuple, self.tied_frequencies)))
        tied = [state for group in self.tied_frequencies for state in group]
        if len(set(tied) & set(self.states)) < len(tied) or not all(self.tied_frequencies):
            raise PhyloError(
                f"The tied frequencies of {self.name} must be groups of its states, with none in two groups."
            )
        self.checked_rates([parameter.default for parameter in self.parameters])

    @cached_property
    def states(self) -> tuple[str, ...]:
        """What the rows of the rate matrix stand for."""
        return tuple(map("".join, product(self.alphabet.states, repeat=self.word_length)))

    def checked_rates(self, values: Sequence[float]) -> Floats:
        """`rates` at these values, with a zero diagonal, if it is a valid matrix."""
        n_states = self.alphabet.n_states**self.word_length
        matrix = np.array(self.rates(*values), dtype=float)
        if matrix.shape != (n_states, n_states):
            raise PhyloError(
                f"{self.name} must give {n_states} × {n_states} rates, not shape {matrix.shape}."
            )
        matrix.flat[:: n_states + 1] = 0.0
        if not (matrix.min() >= 0 and 0 < matrix.max() < np.inf):
            raise PhyloError(
                f"{self.name} gives negative, infinite, undefined or only zero rates at {list(values)}. "
                "Change the values, or the bounds of its parameters."
            )
        if self.reversible and np.abs(matrix - matrix.T).max() > 1e-10 * matrix.max():
            raise PhyloError(
                f"{self.name} is declared reversible, but its exchangeabilities are not symmetric. Make them "
                "symmetric (leave the frequencies out), or declare reversible=False."
            )
        return matrix

    def process(self, values: Mapping[str, float], frequencies: Floats | None = None) -> Process:
        """The process at some values of the parameters, with one rate for all sites and one change in unit time.

        `frequencies` need not add up to 1. By default they are the model's own, or else equal.
        """
        matrix = self.checked_rates([values[parameter.name] for parameter in self.parameters])
        if frequencies is None and self.reversible:
            frequencies = (
                np.ones(len(matrix)) if isinstance(self.frequencies, str) else np.array(self.frequencies)
            )
        root = None if frequencies is None else frequencies / frequencies.sum()
        if self.reversible and root is not None:
            matrix *= root
        leaving = matrix.sum(axis=1)
        matrix.flat[:: len(matrix) + 1] = -leaving
        equilibrium = root if self.reversible and root is not None else self._equilibrium(matrix)
        matrix *= self.word_length / (equilibrium @ leaving)
        return Process(matrix, equilibrium if root is None else root, self.reversible, _ONE, _ONE)

    def _reversible_matrices(self, each: Sequence[Sequence[float]], frequencies: Floats) -> Floats:
        """The Q of `process` at several values at once. They are not checked, so they must be near some that were."""
        matrices = np.array([self.rates(*values) for values in each], dtype=float) * frequencies
        diagonals = matrices.reshape(len(each), -1)[:, :: len(frequencies) + 1]
        diagonals[:] = 0.0
        diagonals[:] = -matrices.sum(axis=2)
        return np.asarray(matrices * (-self.word_length / (diagonals @ frequencies))[:, None, None])

    def _equilibrium(self, rate_matrix: Floats) -> Floats:
        try:
            equilibrium = stationary_distribution(rate_matrix)
        except np.linalg.LinAlgError:
            equilibrium = np.zeros(1)
        if not equilibrium.min() > 1e-14:
            raise PhyloError(
                f"At these rates some states of {self.name} cannot be reached. Give fewer rates of 0."
            )
        return equilibrium

    def __repr__(self) -> str:
        return f"<SubstitutionModel {self.name}: {self.alphabet.name}, {len(self.parameters)} parameters>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Functions from a notebook cell have no importable name, so they travel by value.
        return _unpickle, (
            cloudpickle.dumps({field.name: getattr(self, field.name) for field in fields(self)}),
        )


def _unpickle(data: bytes) -> SubstitutionModel:
    return SubstitutionModel(**cloudpickle.loads(data))
