"""Any model as numbers: its parts, and in each part the classes that a site may belong to."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..data.alignment import Alignment
from ..data.partition import Partition
from ..errors import PhyloError
from .process import Process


@dataclass(frozen=True, eq=False)
class Mixture:
    """The classes of one part, grouped by the matrices that they share. GTR+G4 is one process of four classes.

    Attributes:
        processes: the weights of all their classes, and their `p_invariant`, add up to 1.
        variable_only: whether constant sites could not have got into the data, so that the likelihood is
            conditional on a site being variable (Lewis 2001).
        profiles: gives (patterns, states) frequencies for an alignment's patterns. Each pattern then has a matrix of
            its own, with the exchangeabilities of the one reversible process, which must have no free parameter.
    """

    processes: tuple[Process, ...]
    _: KW_ONLY
    variable_only: bool = False
    profiles: Callable[[Alignment], Floats] | None = None

    @classmethod
    def of(cls, processes: Sequence[Process], shares: Sequence[float] | Floats) -> "Mixture":
        """Processes that each describe all sites, mixed in some proportions. Those need not add up to 1."""
        total = sum(shares)
        return cls(
            tuple(
                replace(
                    each, weights=each.weights * (share / total), p_invariant=each.p_invariant * share / total
                )
                for each, share in zip(processes, shares, strict=True)
            )
        )

    @cached_property
    def rates(self) -> Floats:
        """(classes,), without the invariant sites."""
        return np.concatenate([process.rates for process in self.processes])

    @cached_property
    def weights(self) -> Floats:
        """(classes,)."""
        return np.concatenate([process.weights for process in self.processes])

    @property
    def invariant(self) -> Floats:
        """(states,): the chance that a site is invariant and has that state."""
        return np.asarray(sum(process.frequencies * process.p_invariant for process in self.processes))

    @property
    def n_states(self) -> int:
        """The size of its matrices."""
        return len(self.processes[0].frequencies)

    def with_rates(self, rates: Floats, weights: Floats, p_invariant: float = 0.0) -> "Mixture":
        """Each class split into one for each of some rates, and a share of its sites made invariant."""
        split = tuple(
            Process(
                each.rate_matrix,
                each.frequencies,
                each.reversible,
                (each.rates[:, None] * rates).ravel(),
                (each.weights[:, None] * weights).ravel(),
                each.p_invariant + (p_invariant and p_invariant * float(each.weights.sum())),
                marked=each.marked,
                label=each.label,
            )
            for each in self.processes
        )
        return Mixture(split, variable_only=self.variable_only, profiles=self.profiles)


@dataclass(frozen=True, eq=False)
class Numbers:
    """All that a likelihood needs of a model. Get it from `model.numbers`.

    Attributes:
        parts: a mixture for each part of `partition`; or one for all sites, if that is None.
        rates: what each part multiplies the branch lengths by.
        separate: whether each part has branch lengths of its own, which are in the tree's `part_lengths`.
    """

    parts: tuple[Mixture, ...]
    _: KW_ONLY
    partition: Partition | None = None
    rates: tuple[float, ...] = (1.0,)
    separate: bool = False

    @property
    def process(self) -> Process:
        """The one process of a model that has one matrix for all sites and branches. Any other is refused."""
        (first, *others), part = self.parts[0].processes, self.parts[0]
        if others or first.marked or part.variable_only or part.profiles or self.partition is not None:
            raise PhyloError(
                "This needs a model that is one rate matrix for all sites and branches, such as 'GTR+G4'. Code that "
                "is to take any model passes on the model itself, or `model.numbers`."
            )
        return first

    @property
    def symmetric(self) -> bool:
        """Whether every class has one reversible matrix on all branches, as an `Engine` needs."""
        return all(each.reversible and not each.marked for part in self.parts for each in part.processes)

    def symmetrised(self) -> "Numbers":
        """The nearest numbers that are `symmetric`, to screen trees under."""
        if self.symmetric:
            return self
        parts = (
            replace(part, processes=tuple(p.symmetrised() for p in part.processes)) for part in self.parts
        )
        return replace(self, parts=tuple(parts))
