"""Parameters, and the blocks that say how they belong together."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from ..errors import PhyloError

BlockKind: TypeAlias = Literal["plain", "positive", "proportion", "simplex", "relative"]


@dataclass(frozen=True)
class Parameter:
    """A named number, with the value that fitting starts from and the bounds that it stays within."""

    name: str
    default: float = 1.0
    lower: float = 1e-4
    upper: float = 1e3

    def __post_init__(self) -> None:
        if not self.lower <= self.default <= self.upper:
            raise PhyloError(
                f"The default of {self.name!r}, {self.default}, is outside its bounds {self.lower} to "
                f"{self.upper}. Move the default or the bounds."
            )


@dataclass(frozen=True)
class Block:
    """Parameters of one kind. A model's numbers come from its blocks, and so does its count of parameters.

    Bounds only keep a fit in hand. The kind says which values a user may fix:

    - "plain": each on its own; not negative, unless its lower bound is.
    - "positive": each above 0.
    - "proportion": each from 0 to below 1.
    - "simplex": above 0, and adding up to 1, as frequencies and weights do.
    - "relative": rates whose mean is 1, when they are weighted by the parameters that `weights` names.

    The values of the last two depend on each other, so all are fixed or none.

    Attributes:
        counted: whether the values are counted from the data, and not optimised.
        ties: groups of names that share one value.
    """

    parameters: Sequence[Parameter]
    kind: BlockKind = "plain"
    _: KW_ONLY
    counted: bool = False
    weights: tuple[str, ...] = ()
    ties: tuple[tuple[str, ...], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", tuple(self.parameters))
        if self.kind not in _ALLOWED or (self.kind == "relative") != (
            len(self.weights) == len(self.names) > 0
        ):
            raise PhyloError(
                f"The kind of a block is one of {list(_ALLOWED)}, and a 'relative' one, alone, names a weight for "
                "each of its parameters."
            )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Those of the parameters."""
        return tuple(parameter.name for parameter in self.parameters)

    def freedom(self, fixed: Mapping[str, float]) -> int:
        """The degrees of freedom that are left when some values are fixed."""
        free = sum(name not in fixed for name in self.names)
        bound = (self.kind in ("simplex", "relative")) + sum(len(group) - 1 for group in self.ties)
        return free - bound if free else 0

    def normalised(self, values: Mapping[str, float]) -> dict[str, float]:
        """The block's values, taken from `values`, scaled and tied as its kind demands."""
        own = {name: values[name] for name in self.names}
        if self.kind in ("simplex", "relative"):
            shares = [values[name] for name in self.weights] or [1.0] * len(own)
            total = sum(share * value for share, value in zip(shares, own.values(), strict=True))
            total /= sum(shares) if self.weights else 1
            if not total > 0:
                raise PhyloError(f"At least one of {', '.join(self.names)} must be above 0.")
            # Values that are already normal stay as they are, so that a model survives its string to the last digit.
            if abs(total - 1) > 1e-12:
                own = {name: value / total for name, value in own.items()}
        for group in self.ties:
            if len({own[name] for name in group}) > 1:
                own |= dict.fromkeys(group, sum(own[name] for name in group) / len(group))
        return own

    def checked(self, fixed: Mapping[str, float], model: str) -> dict[str, float]:
        """Those of `fixed` that are the block's, normalised, if they are allowed."""
        given = {name: fixed[name] for name in self.names if name in fixed}
        for parameter in self.parameters if given else ():
            allows, wanted = _ALLOWED[self.kind]
            if self.kind == "plain" and parameter.lower < 0:
                allows, wanted = math.isfinite, "finite"
            if parameter.name in given and not allows(value := given[parameter.name]):
                raise PhyloError(f"{parameter.name} in {model} must be {wanted}, not {value:g}.")
        if self.kind not in ("simplex", "relative"):
            return given
        group = self.weights + self.names
        if 0 < sum(name in fixed for name in group) < len(group):
            raise PhyloError(f"Fix all of {', '.join(group)}, or none of them: they depend on each other.")
        if given and self.kind == "simplex" and abs((total := sum(given.values())) - 1) > 0.02:
            raise PhyloError(f"{', '.join(group)} must add up to 1, but they add up to {total:g}.")
        return self.normalised(fixed) if given else {}


_NOT_NEGATIVE = (lambda value: 0 <= value < math.inf), "finite and not negative"
_POSITIVE = (lambda value: 0 < value < math.inf), "above 0"
_ALLOWED: dict[str, tuple[Callable[[float], bool], str]] = {
    "plain": _NOT_NEGATIVE,
    "positive": _POSITIVE,
    "proportion": ((lambda value: 0 <= value < 1), "at least 0 and below 1"),
    "simplex": _POSITIVE,
    "relative": _NOT_NEGATIVE,
}
