"""Named clades as brackets and shading. A triangle is drawn with the branches, and named with the tips."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from phylowidgets.core.errors import listing

from ..clades import NamedClade
from ..content import Side
from ..lettering import Runs, shortened, width_of
from ..marks import Mark, Polygons, Texts, columns, outward_texts, texts
from .frames import Frame, Grid, Level, widths_of
from .occupancy import Occupancy, spots_of
from .tracks import TRACK_GAP

# In sizes of the font: before the bracket, and from there to the label.
_BEFORE, _AFTER = 0.7, 0.45
_SHADE = 0.17


def levels_of(side: Side, size: float, most: float, pitch: float, radius: float = 0) -> list[Level]:
    """From the inside out: a clade stands beyond all those that it holds. A label may be `most` points long."""
    layout, level_of = side.layout, dict[NamedClade, int]()
    ranges = side.tree.tip_ranges
    for clade in sorted((own for own in side.clades if own.style != "triangle"), key=lambda own: own.node):
        start, stop = ranges[clade.node]
        held = [level for other, level in level_of.items() if start <= ranges[other.node, 0] < stop]
        level_of[clade] = max(held, default=-1) + 1
    levels = []
    for number in range(n := max(level_of.values(), default=-1) + 1):
        clades = [clade for clade, level in level_of.items() if level == number]
        labels: list[Runs] = [(clade.name,) for clade in clades]
        widths = widths_of(labels, size)
        spans = pitch * np.array([layout.bottom[clade.node] - layout.top[clade.node] for clade in clades])
        along = bool((widths <= spans).all()) and (
            number > 0 or radius > 0 or widths.max() > most / 2 or n > 2
        )
        if along:  # In a fan the ends of a straight label stand off from its arc.
            width = 1.1 * size + (math.hypot(radius, widths.max() / 2) - radius if radius else 0)
        else:
            labels = [shortened(label, most / size) for label in labels]
            width = float(widths_of(labels, size).max()) + 0.3 * size
        levels.append(Level(clades, labels, along, width + (_BEFORE + _AFTER) * size))
    return levels


def shading_marks(frame: Frame) -> Iterator[Mark]:
    layout = frame.side.layout
    if not isinstance(frame, Grid):
        for clade in frame.side.clades:
            if clade.style == "shading":
                yield Polygons(
                    numbers=columns(*_outline(frame, clade.node)), colour=clade.colour, opacity=_SHADE
                )
        return
    u = frame.clades_at
    for level in frame.levels:
        u += level.width
        for clade in level.clades:
            if clade.style == "shading":
                node = clade.node
                begin = frame.unit * layout.depth[node] - min(frame.unit * layout.steps[node] / 2, frame.size)
                top, bottom = _span(frame, node, u, 0.05)
                # It would tint the colours of the tracks, so it leaves them out.
                resume = (
                    frame.tracks_at
                    + sum(frame.track_widths)
                    + TRACK_GAP * frame.size * (len(frame.track_widths) + 1)
                )
                begins, ends = (
                    ([begin, resume], [frame.tracks_at, u]) if frame.track_widths else ([begin], [u])
                )
                yield frame.boxes(begins, top, ends, bottom, colour=clade.colour, opacity=_SHADE)


def label_marks(frame: Frame, occupancy: Callable[[], Occupancy], notices: list[str]) -> Iterator[Mark]:
    """Brackets, and each label in the first of its places that is free."""
    left, short = [], []
    for clade, bracket, places in _on_grid(frame) if isinstance(frame, Grid) else _around(frame):
        yield from bracket
        taken = occupancy()
        for line in bracket:
            taken.add(line)
        free = (
            label
            for label in places
            if taken.is_free(spots_of(label)[0], of_lines=not isinstance(frame, Grid))
        )
        if label := next(free, None):
            taken.add(label)
            short += [clade.name] * (label.texts[0] != (clade.name,))
            yield label
        else:
            left.append(clade.name)
    for names, what in ((left, "No room for"), (short, "No room for all of")):
        if names:
            notices.append(
                f"{what} the label of {listing(names)}. Give a larger page or a smaller font_size."
            )


def _on_grid(frame: Grid) -> Iterator[tuple[NamedClade, list[Mark], Iterator[Texts]]]:
    size, u = frame.size, frame.clades_at
    for level in frame.levels:
        at = u + _BEFORE * size
        for clade, label in zip(level.clades, level.labels, strict=True):
            top, bottom = _span(frame, clade.node, at, 0.3)
            bracket = frame.lines(at, top, at, bottom, colour=clade.colour, size=0.16 * size)
            colour: dict[str, Any] = {"colour": clade.colour} if clade.style == "bracket" else {}
            nudges = size / frame.spacing(at) * np.array([0, -0.3, 0.3, -0.6, 0.6])
            places = (
                _label(frame, label, at, row, level.along, colour | {"crowded": True})
                for row in (top + bottom) / 2 + nudges
            )
            yield clade, [bracket] * (clade.style == "bracket"), places
        u += level.width


def _label(frame: Grid, label: Runs, u: float, row: float, along: bool, look: dict[str, Any]) -> Texts:
    size, point, angle = frame.size, frame.point(u, row), float(frame.angle(row))
    if not along:
        return outward_texts([label], point, angle, _AFTER * size, size=size, **look)
    turn = angle + (-np.pi / 2 if math.sin(angle) >= -1e-9 else np.pi / 2)
    step = (_AFTER + 0.42) * size * np.exp(1j * angle)
    return texts([label], point, step=step, turn=turn, align=0.5, size=size, **look)


def _span(frame: Grid, node: int, u: float, inset: float) -> tuple[float, float]:
    """The rows of a clade, less enough at each end to part it from its neighbour."""
    top, bottom = frame.side.layout.top[node], frame.side.layout.bottom[node]
    rows = min(inset * frame.size / frame.spacing(u), (bottom - top) / 4)
    return top + rows, bottom - rows


def _around(frame: Frame) -> Iterator[tuple[NamedClade, list[Mark], Iterator[Texts]]]:
    """In an unrooted tree a label goes as near to its shading as the names allow."""
    size = frame.size
    for clade in frame.side.clades:
        if clade.style == "shading":
            outline, reach = _outline(frame, clade.node), size * width_of(clade.name) / 2
            ways = np.exp(
                1j * (frame.angles[clade.node] + np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120]))
            )
            edges = outline[(outline[:, None] * ways.conj()).real.argmax(axis=0)]
            points = (edges + ways * push * size + ways.real * reach for push in (0.7, 2, 3.5, 5, 7, 9, 12))
            look: dict[str, Any] = {
                "size": size,
                "bold": True,
                "align": 0.5,
                "colour": clade.colour,
                "crowded": True,
            }
            yield clade, [], (texts([clade.name], point, **look) for ring in points for point in ring)


def _outline(frame: Frame, node: int) -> np.ndarray:
    """The convex hull of a clade, with rounded corners."""
    layout, (start, stop) = frame.side.layout, frame.side.tree.tip_ranges.T
    inside = layout.shown[(start[layout.shown] >= start[node]) & (stop[layout.shown] <= stop[node])]
    points, ways = (
        np.append(frame.far_ends[inside], frame.ends[node]),
        np.exp(2j * np.pi * np.arange(72) / 72),
    )
    return points[(points[:, None] * ways.conj()).real.argmax(axis=0)] + 0.7 * frame.size * ways  # type: ignore[no-any-return]
