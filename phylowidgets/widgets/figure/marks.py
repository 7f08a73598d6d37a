"""What a page is made of. svg.py writes these marks into a file, and js/src/tree/painter.ts paints them on a canvas.

Lengths are in points, and y runs down the page.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phylowidgets.core import Floats

from ..markup import INK
from .lettering import BOLD_WIDTH, Runs, width_of

Points: TypeAlias = NDArray[np.complex128]

PAPER = "#ffffff"
BASELINE = 0.35  # How far below the middle of a line of text its letters stand, in sizes of the font.


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """Many things of one look.

    Attributes:
        numbers: a row for each thing.
        size: the width of a line, the radius of a symbol, or the size of a font.
        zoom: the magnification at which there is room for that size. The page itself is at 1.
        least: the share of its size to which a mark shrinks below that. With 0 it is left off the page, and shows
            only to those who zoom in.
    """

    numbers: Floats
    colour: str = INK
    opacity: float = 1.0
    size: float = 0.0
    zoom: float = 0.0
    least: float = 1.0

    @property
    def on_page(self) -> bool:
        return len(self.numbers) > 0 and (self.least > 0 or self.zoom <= 1)

    @property
    def printed_size(self) -> float:
        return self.size * max(self.least, 1 / max(1.0, self.zoom))


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(Mark):
    """x and y of each end. About a `centre` they are radius and angle, and a line that keeps its radius is an arc."""

    centre: complex | None = None
    dotted: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Boxes(Mark):
    """x and y of two opposite corners, or about a `centre` their radius and angle."""

    centre: complex | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Polygons(Mark):
    """x and y of each corner."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Symbols(Mark):
    """x and y, then where a slice begins and ends, in turns from the top. With `corners` it is a polygon instead."""

    corners: tuple[complex, ...] = ()
    edge: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Texts(Mark):
    """x and y of an anchor; a step from it that no zoom stretches; turn; alignment (0 left, 1 right); width.

    Attributes:
        nodes: whose names they are.
        crowded: whether they may meet on a screen that is zoomed, where the later one then gives way.
    """

    texts: Sequence[Runs] = ()
    bold: bool = False
    nodes: Sequence[int] = ()
    crowded: bool = False


@dataclass(eq=False)
class Pane:
    """The part of a page that holds one tree, and that the screen zooms and pans. Its marks start from its corner.

    Attributes:
        nodes: for each node, x and y of where its branch begins, where it ends, and where its triangle ends.
        unit: points for a unit of branch length, or 0 if the branches are not to scale.
        ruler: the scale bar or axis, in the footer. The screen draws another bar when it stretches the tree.
        pitch: the distance between neighbouring tips.
    """

    left: float
    width: float
    marks: list[Mark] = field(default_factory=list)
    nodes: Floats | None = None
    centre: complex | None = None
    unit: float = 0.0
    ruler: list[Mark] = field(default_factory=list)
    pitch: float = 0.0


@dataclass(eq=False)
class Page:
    """A header, a band of panes, and a footer, whose marks are measured from the bottom of the band.

    Attributes:
        notices: sentences on what had no room.
    """

    width: float
    top: float
    band: float
    bottom: float
    font_size: float
    header: list[Mark]
    panes: list[Pane]
    footer: list[Mark]
    notices: list[str]

    @property
    def height(self) -> float:
        return self.top + self.band + self.bottom

    @property
    def pixels_per_point(self) -> float:
        """On a screen a page is magnified until its text is as large as the notebook's."""
        return 12.8 / self.font_size

    def layers(self) -> list[tuple[complex, list[Mark]]]:
        """What is printed, each with its origin."""
        footer = [*self.footer, *(mark for pane in self.panes for mark in pane.ruler)]
        panes = [(complex(pane.left, self.top), pane.marks) for pane in self.panes]
        layers = [(0j, self.header), *panes, (complex(0, self.top + self.band), footer)]
        return [(origin, [mark for mark in marks if mark.on_page]) for origin, marks in layers]


def columns(*values: ArrayLike) -> Floats:
    """The rows of a mark. A point gives two columns, and a single value serves for every row."""
    arrays = np.broadcast_arrays(*map(np.atleast_1d, values))
    split = [[array.real, array.imag] if np.iscomplexobj(array) else [array] for array in arrays]
    return np.column_stack([column for pair in split for column in pair]).astype(float)


def lines(starts: ArrayLike, ends: ArrayLike, **look: Any) -> Lines:
    return Lines(numbers=columns(np.asarray(starts, complex), np.asarray(ends, complex)), **look)


def symbols(at: ArrayLike, begin: ArrayLike = 0.0, end: ArrayLike = 1.0, **look: Any) -> Symbols:
    return Symbols(numbers=columns(np.asarray(at, complex), begin, end), **look)


def texts(
    words: Sequence[str | Runs],
    at: ArrayLike,
    *,
    size: float,
    step: ArrayLike = 0j,
    turn: ArrayLike = 0.0,
    align: ArrayLike = 0.0,
    **look: Any,
) -> Texts:
    runs = [(word,) if isinstance(word, str) else word for word in words]
    widths = (
        np.array([width_of("".join(run)) for run in runs]) * size * (BOLD_WIDTH if look.get("bold") else 1)
    )
    numbers = columns(np.asarray(at, complex), np.asarray(step, complex), turn, align, widths)
    return Texts(numbers=numbers, texts=runs, size=size, **look)


def outward_texts(
    words: Sequence[str | Runs], at: ArrayLike, angles: ArrayLike, gap: float, **look: Any
) -> Texts:
    """Texts that run away from their points, and are never upside down."""
    directions = np.exp(1j * np.asarray(angles, float))
    flipped = directions.real < -1e-9
    turn = np.round(np.angle(np.where(flipped, -directions, directions)), 9)
    return texts(words, at, step=gap * directions, turn=turn, align=flipped, **look)
