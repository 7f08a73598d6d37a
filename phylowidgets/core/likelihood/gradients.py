"""The derivatives of a log-likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of a log-likelihood in the branch lengths and in each field of a `Process`."""

    log_likelihood: float
    lengths: Floats
    rate_matrix: Floats
    frequencies: Floats
    rates: Floats
    weights: Floats
    p_invariant: float
    marked: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)


class Slopes(NamedTuple):
    """The derivatives of a log-likelihood in all of a model's `Numbers`."""

    log_likelihood: float
    lengths: Floats  # (parts, nodes)
    rates: Floats  # (parts,)
    processes: list[list[Gradient]]  # For each process of each part.
