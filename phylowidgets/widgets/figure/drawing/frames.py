"""A tree in its place on a pane. The three shapes differ only here, and in how they are fitted to a page.

In rows and in a fan a place is (u, v): u points outward from the root, at row v.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phylowidgets.core import Floats

from ..clades import NamedClade
from ..content import Side
from ..lettering import Runs, width_of
from ..marks import Boxes, Lines, Points, columns

# In sizes of the font.
MARGIN, SYMBOL, SMALL = 0.5, 0.3, 0.82
LEAST_PITCH = 1.04


class Level(NamedTuple):
    """Named clades whose labels stand in one column or ring. They run `along` the clade, or away from the root."""

    clades: list[NamedClade]
    labels: list[Runs]
    along: bool
    width: float


@dataclass(eq=False, kw_only=True)
class Frame:
    """
    Attributes:
        size: of the font.
        unit: points for a unit of branch length.
        pitch: the distance between neighbouring tips.
        names: as they are written, some perhaps shortened.
        names_zoom: the magnification at which they have room.
    """

    side: Side
    size: float
    width: float
    height: float
    unit: float
    pitch: float
    names: list[Runs]
    names_zoom: float
    centre: complex | None = None

    @property
    def ends(self) -> Points:
        """(nodes,) where each node is."""
        raise NotImplementedError

    @property
    def angles(self) -> Floats:
        """(nodes,) the direction of each branch."""
        raise NotImplementedError

    @cached_property
    def starts(self) -> Points:
        """(nodes,) where the straight part of each branch begins."""
        return _points(self.ends - self.unit * self.side.layout.steps * np.exp(1j * self.angles))

    @cached_property
    def far_ends(self) -> Points:
        """(nodes,) as `ends`, but at the far side of a triangle."""
        layout, far = self.side.layout, self.ends.copy()
        nodes = layout.triangles
        lengths = np.maximum(self.unit * (layout.reach - layout.depth)[nodes], self.size / 4)
        far[nodes] += lengths * np.exp(1j * self.angles[nodes])
        return far

    @property
    def line_width(self) -> float:
        return 0.085 * self.size

    @property
    def thinning(self) -> dict[str, float]:
        """Lines and symbols shrink in a crowd."""
        return {"zoom": 0.8 * self.size / self.pitch, "least": 0.45}

    def is_in_tree(self, point: complex, radius: float) -> bool:
        """Whether a label there stays clear of the tracks."""
        return True


@dataclass(eq=False, kw_only=True)
class Star(Frame):
    points: Points
    directions: Floats

    @property
    def ends(self) -> Points:
        return self.points

    @property
    def angles(self) -> Floats:
        return self.directions


@dataclass(eq=False, kw_only=True)
class Grid(Frame):
    """
    Attributes:
        names_at: (leaves,) the u of each name.
        leaders_to: (leaves,) the u to which a dotted line leads from each leaf.
        tracks_at, clades_at: the u at which those begin.
    """

    names_at: Floats
    leaders_to: Floats
    tracks_at: float
    track_widths: list[float]
    clades_at: float
    levels: list[Level] = field(default_factory=list)

    def own(self, u: ArrayLike, v: ArrayLike) -> Points:
        """x and y, or radius and angle, as `Lines` and `Boxes` take them."""
        raise NotImplementedError

    def point(self, u: ArrayLike, v: ArrayLike) -> Points:
        raise NotImplementedError

    def angle(self, v: ArrayLike) -> Floats:
        raise NotImplementedError

    def spacing(self, u: float) -> float:
        """The distance between two rows there."""
        raise NotImplementedError

    def outwardness(self, point: complex) -> float:
        raise NotImplementedError

    @cached_property
    def ends(self) -> Points:
        return self.point(self.unit * self.side.layout.depth, self.side.layout.row)

    @cached_property
    def angles(self) -> Floats:
        return self.angle(self.side.layout.row)

    def lines(self, u: ArrayLike, v: ArrayLike, to_u: ArrayLike, to_v: ArrayLike, **look: Any) -> Lines:
        return Lines(numbers=columns(self.own(u, v), self.own(to_u, to_v)), centre=self.centre, **look)

    def boxes(self, u: ArrayLike, v: ArrayLike, to_u: ArrayLike, to_v: ArrayLike, **look: Any) -> Boxes:
        return Boxes(numbers=columns(self.own(u, v), self.own(to_u, to_v)), centre=self.centre, **look)

    def is_in_tree(self, point: complex, radius: float) -> bool:
        return not self.track_widths or self.outwardness(point) + radius < self.tracks_at


@dataclass(eq=False, kw_only=True)
class Rows(Grid):
    """`origin` is the root's x at the top of the first row. A `sign` of -1 mirrors the tree."""

    origin: complex
    sign: int

    def own(self, u: ArrayLike, v: ArrayLike) -> Points:
        return _points(
            self.origin + self.sign * np.asarray(u, float) + 1j * self.pitch * np.asarray(v, float)
        )

    def point(self, u: ArrayLike, v: ArrayLike) -> Points:
        return self.own(u, v)

    def angle(self, v: ArrayLike) -> Floats:
        return np.full(np.shape(v), 0.0 if self.sign > 0 else np.pi)

    def spacing(self, u: float) -> float:
        return self.pitch

    def outwardness(self, point: complex) -> float:
        return self.sign * (point - self.origin).real


@dataclass(eq=False, kw_only=True)
class Fan(Grid):
    """The rows run clockwise from the top, `step` radians each. The root is `hole` points from the centre."""

    centre: complex
    hole: float
    step: float

    def own(self, u: ArrayLike, v: ArrayLike) -> Points:
        return _points(self.hole + np.asarray(u, float) + 1j * self.angle(v))

    def point(self, u: ArrayLike, v: ArrayLike) -> Points:
        return _points(self.centre + (self.hole + np.asarray(u, float)) * np.exp(1j * self.angle(v)))

    def angle(self, v: ArrayLike) -> Floats:
        return np.asarray(self.step * np.asarray(v, float) - np.pi / 2)

    def spacing(self, u: float) -> float:
        return (self.hole + u) * self.step

    def outwardness(self, point: complex) -> float:
        return abs(point - self.centre) - self.hole


def _points(values: ArrayLike) -> Points:
    return np.asarray(values, complex)


def name_gap(side: Side, size: float) -> float:
    """From a leaf to its name."""
    return size * (0.35 + 1.3 * SYMBOL * (any(side.dots) or any(side.shapes)))


def widths_of(texts: list[Runs], size: float) -> Floats:
    return np.array([size * width_of("".join(runs)) for runs in texts])


def small(size: float) -> float:
    """For support values and ticks. Journals take nothing below 5 points."""
    return min(size, max(5.0, round(SMALL * size, 1)))
