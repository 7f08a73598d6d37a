"""From a user's values to colours and shapes, and the legends that explain them."""

import cmath
import colorsys
import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from phylowidgets.core import PhyloError
from phylowidgets.core.errors import listing

from ..colours import PALETTE, RAMPS, is_colour, shades
from ..markup import INK, as_label
from .lettering import one_line, round_step

LEVELS = 64
_MOST_KEYS = 60


def _regular(n: int, turn: float, *radii: float) -> tuple[complex, ...]:
    return tuple(cmath.rect(radii[i % len(radii)], 2 * math.pi * (i / n + turn)) for i in range(n))


# The radii give them about one weight on the page.
SHAPES = {
    "circle": (),
    "square": _regular(4, 1 / 8, 1.25),
    "triangle": _regular(3, -1 / 4, 1.3),
    "diamond": _regular(4, 0, 1.25),
    "inverted triangle": _regular(3, 1 / 4, 1.3),
    "star": _regular(10, -1 / 4, 1.4, 0.6),
    "cross": _regular(8, 1 / 8, 1.45, 0.45),
}


class Key(NamedTuple):
    """An entry of a legend. `shape` is one of `SHAPES`, "box" or "line"; a circle may be only a `slice`."""

    label: str
    colour: str
    shape: str = "box"
    slice: tuple[float, float] = (0.0, 1.0)
    edge: str = ""


@dataclass(frozen=True)
class Legend:
    """Keys; or the `ends` of a scale, with the colours between them or the `length` of a bar that spans it."""

    title: str
    keys: tuple[Key, ...] = ()
    ends: tuple[float, float] | None = None
    shades: tuple[str, ...] = ()
    length: float = 0.0
    is_open: bool = False  # The last colour stands for higher values too.


@dataclass
class Scales:
    """Hands out the colours of one figure, so that no two things that differ look alike."""

    palette: Mapping[Any, str]
    legends: list[Legend] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    by_label: dict[str, str] = field(default_factory=dict)
    _given: dict[object, dict[Any, str]] = field(default_factory=dict)
    _n_colours: int = 0
    _n_ramps: int = 0

    def colours(self, title: str, values: Iterable[Any], shape: str) -> dict[Any, str]:
        """By value: numbers get a ramp, unless the palette names them, and colours stand for themselves."""
        distinct = set(values)
        if not any(value in self.palette for value in distinct):
            if direct := self.direct(distinct):
                return direct
            if are_numbers(distinct):
                return self.ramp(title, distinct)
        return self.categories(title, distinct, shape)

    def direct(self, values: Collection[Any]) -> dict[Any, str]:
        """Values that all are colours stand for themselves, and need no legend."""
        return {colour: colour for colour in values} if all(map(is_colour, values)) else {}

    def categories(self, title: str, values: Iterable[Any], shape: str) -> dict[Any, str]:
        ordered = in_order(values)
        if (known := (title, *ordered)) in self._given:
            return self._given[known]
        own = {value: self.palette.get(value) or self.palette.get(as_label(value)) for value in ordered}
        fresh = iter(self._fresh(title, sum(colour is None for colour in own.values())))
        self._given[known] = colours = {value: colour or next(fresh) for value, colour in own.items()}
        self.by_label |= {as_label(value): colour for value, colour in colours.items()}
        if len(ordered) > _MOST_KEYS:
            self.notices.append(
                f"No room for a legend of the {len(ordered):,} values of {title or 'the colours'}."
            )
        elif ordered:
            keys = tuple(Key(one_line(as_label(value)), colours[value], shape) for value in ordered)
            self.legends.append(Legend(title, keys))
        return colours

    def ramp(
        self,
        title: str,
        values: Collection[Any],
        ramp: str | None = None,
        ends: tuple[float, float] | None = None,
    ) -> dict[Any, str]:
        numbers = np.array([float(value) for value in values])
        finite = numbers[np.isfinite(numbers)]
        if not finite.size:
            return {}
        if (known := (title, frozenset(values), ramp, ends)) in self._given:
            return self._given[known]
        low, high = ends or rounded_out(float(finite.min()), float(finite.max()))
        if ramp is None and low < 0 < high:
            ramp, low, high = "blue-red", *(ends or (-max(high, -low), max(high, -low)))
        elif ramp is None:
            ramp, self._n_ramps = list(RAMPS)[self._n_ramps % (len(RAMPS) - 1)], self._n_ramps + 1
        if beyond := int(((numbers < low) | (numbers > high)).sum()):
            self.notices.append(
                f"{beyond:,} value(s) of {title} lie beyond its scale, and have the colour of its end."
            )
        own = shades(ramp, LEVELS)
        levels = np.rint(np.clip((numbers - low) / (high - low or 1), 0, 1) * (LEVELS - 1)).astype(int)
        self._given[known] = {value: own[level] for value, level in zip(values, levels.tolist(), strict=True)}
        self.legends.append(Legend(title, ends=(low, high), shades=own if high > low else own[:1]))
        return self._given[known]

    def shapes(self, title: str, values: Iterable[Any]) -> dict[Any, str]:
        """By value. If the same values have colours already, the legend of those shows the shapes too."""
        ordered = in_order(values)
        if all(value in SHAPES for value in ordered):
            return {name: name for name in ordered}
        if len(ordered) > len(SHAPES):
            raise PhyloError(
                f"There are {len(SHAPES)} symbols, and {title or 'symbols='} has {len(ordered)} values, such as "
                f"{listing(ordered, 3)}. Merge the rare ones, or show it by colors= or as a track."
            )
        shapes, colours = dict(zip(ordered, SHAPES, strict=False)), self._given.get((title, *ordered), {})
        if colours:
            self.legends = [legend for legend in self.legends if legend.title != title]
        keys = (Key(one_line(as_label(value)), colours.get(value, INK), shapes[value]) for value in ordered)
        self.legends.append(Legend(title, tuple(keys)))
        return shapes

    def _fresh(self, title: str, n: int) -> list[str]:
        free = [colour for colour in PALETTE if colour not in self.palette.values()]
        if n > len(free):
            self.notices.append(
                f"The {n:,} colours of {title or 'the figure'} are hard to tell apart. Merge the rare values, or give "
                "a palette."
            )
            wheel = (colorsys.hls_to_rgb(i / n, (0.36, 0.64, 0.5)[i % 3], 0.62) for i in range(n))
            return ["#" + bytes(round(255 * channel) for channel in colour).hex() for colour in wheel]
        first = self._n_colours if self._n_colours + n <= len(free) else 0
        self._n_colours = first + n
        return free[first : first + n]


def rounded_out(low: float, high: float) -> tuple[float, float]:
    """Round ends for a scale, which is then at most a tenth longer."""
    if not 1e-300 < high - low < 1e300:
        return low, high
    step = round_step((high - low) / 20)
    step = 10.0 ** math.floor(math.log10(step)) if low == round(low) and high == round(high) else step
    return math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step


def are_numbers(values: Iterable[Any]) -> bool:
    return all(kind is not bool and issubclass(kind, Real) for kind in set(map(type, values)))


def in_order(values: Iterable[Any]) -> list[Any]:
    """Numbers by size, and words so that "clade 2" comes before "clade 10"."""
    distinct = set(values)
    if are_numbers(distinct):
        return sorted(distinct)
    return sorted(distinct, key=lambda v: (re.sub(r"\d+", lambda n: n[0].zfill(20), str(v)), str(v)))
