"""Shares out the room of a page among a tree, its names, its tracks and its named clades."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from phylowidgets.core.errors import listing

from ..content import Content, Side
from ..lettering import Runs, shortened, width_of
from ..sizes import MM
from ..unrooted import directions
from .clades import levels_of
from .frames import LEAST_PITCH, MARGIN, Fan, Frame, Level, Rows, Star, name_gap, small, widths_of
from .tracks import TRACK_GAP, headings, natural_width

USUAL_WIDTH = 180 * MM  # A journal's full page.
_WIDEST = 2 * USUAL_WIDTH
_TALLEST = 14_000  # PDF readers take no page beyond 200 inches.
_CROWDED_HEIGHT = 380
_LEAST_TREE = 0.22  # Of the room.
_RIM_PITCH = 1.15
_STAR_ROUNDS = 14


@dataclass
class Room:
    """What one tree may take. With no `height`, the tree chooses it."""

    width: float
    height: float | None
    size: float
    track_widths: list[float]
    notices: list[str] = field(default_factory=list)
    is_cramped: bool = False

    def shorten(self, names: list[Runs], most: float) -> list[Runs]:
        if not names or widths_of(names, self.size).max() <= most:
            return names
        short = [shortened(runs, most / self.size) for runs in names]
        if changed := ["".join(old) for old, new in zip(names, short, strict=True) if old != new]:
            self.lacks(
                f"{len(changed):,} name(s) were shortened, such as {listing(changed[:1])}", "a greater width"
            )
        return short

    def with_room(self, levels: list[Level], most: float) -> list[Level]:
        """Without the outer levels of named clades, if all would take more than `most`."""
        n = int((np.cumsum([level.width for level in levels]) <= most).sum())
        if names := [clade.name for level in levels[n:] for clade in level.clades]:
            self.lacks(f"No room for the clade {listing(names, 20)}", "a greater width")
        return levels[:n]

    def lacks(self, what: str, mend: str) -> None:
        self.notices.append(f"{what}. Give {mend}, or a smaller font_size.")
        self.is_cramped = True

    def lacks_room_for_names(self, side: Side, mend: str) -> None:
        self.notices.append(
            f"No room for the {len(side.names):,} names; on the screen, zoom in to read them. Give {mend}, a smaller "
            "font_size, or labels=False."
        )
        self.is_cramped = True


def natural_page_width(content: Content, size: float) -> float:
    """The usual one, unless the names need more and can have it."""
    side, n = content.sides[0], len(content.sides)
    rows, longest = side.layout.n_rows, float(widths_of(side.names, size).max(initial=0))
    tracks = sum(natural_width(track, size, USUAL_WIDTH / 2) + TRACK_GAP * size for track in side.tracks)
    radius = USUAL_WIDTH / 2 * (content.shape == "circular")
    clades = sum(level.width for level in levels_of(side, size, USUAL_WIDTH / 2, 5 * radius / rows, radius))
    if content.shape == "rectangular":
        return min(max(USUAL_WIDTH, n * (longest + clades + 16 * size) + tracks), _WIDEST)
    if content.shape == "unrooted":
        across = max(11 * size * math.sqrt(rows), 0.6 * size * rows, 24 * size) + 2 * longest
        return (
            USUAL_WIDTH if rows * size > 3 * _WIDEST / n else min(max(n * across, 0.6 * USUAL_WIDTH), _WIDEST)
        )
    tree = min(7 * size + 0.25 * size * rows, 20 * size)
    rim = _RIM_PITCH * size * rows / (2 * math.pi - 0.35 * bool(tracks)) if side.names else 0
    across = 2 * n * (max(rim, tree + tracks) + longest + clades + 2 * size)
    return (
        USUAL_WIDTH
        if across > _WIDEST and rim > tree + tracks
        else min(max(across, 0.6 * USUAL_WIDTH), _WIDEST)
    )


def rows_height(content: Content, size: float) -> float:
    n_rows = max(side.layout.n_rows for side in content.sides)
    pitch = size * float(np.interp(n_rows, [12, 40], [1.9, 1.3]))
    if content.sides[0].names and n_rows * pitch <= _TALLEST:
        return max(n_rows * pitch, 6 * size) + 2 * MARGIN * size
    return min(n_rows * pitch, _CROWDED_HEIGHT) + 2 * MARGIN * size


def fit_rows(content: Content, side: Side, room: Room, most_unit: float) -> Frame:
    layout, size, height = side.layout, room.size, room.height or rows_height(content, room.size)
    pitch, gap = (height - 2 * MARGIN * size) / layout.n_rows, name_gap(side, size)
    stub = 0.6 * size if side.tree.rooted and not side.note else 0.15 * size
    free = room.width - 2 * MARGIN * size - stub
    levels = levels_of(side, size, 0.25 * free, pitch)
    tracks = sum(room.track_widths) + TRACK_GAP * size * len(room.track_widths)
    levels = room.with_room(levels, 0.75 * free - tracks)
    free = max(free - tracks - sum(level.width for level in levels), 2 * size + gap)
    zoom = LEAST_PITCH * size / pitch
    if is_crowded := bool(side.names) and zoom > 1:
        needed = math.ceil((layout.n_rows * LEAST_PITCH * size + 2 * size - height) / MM)
        room.lacks_room_for_names(side, f"{needed:,} mm more height")
    most = max(free - _LEAST_TREE * room.width - gap, size)
    names = [shortened(runs, min(most, 0.3 * free) / size) for runs in side.names] if is_crowded else None
    names = names or room.shorten(side.names, most)
    widths = widths_of(names, size) if names else np.zeros(len(layout.leaves))
    reach = layout.reach[layout.leaves]
    is_aligned = content.aligned or (is_crowded and bool(tracks))
    spare = free - gap - (widths.max() if is_aligned else widths) - size / 4 * bool(len(layout.triangles))
    unit = min(most_unit, float(np.min(spare / np.maximum(reach, layout.height * 1e-9))))
    ends = np.maximum(
        unit * reach, unit * layout.depth[layout.leaves] + size / 4 * (layout.leaves >= side.tree.n_tips)
    )
    leaders_to = (
        np.full_like(ends, free - gap - widths.max() if content.links else ends.max()) if is_aligned else ends
    )
    names_at = leaders_to + gap
    tracks_at = clades_at = float((names_at + widths).max())
    if is_crowded and tracks:  # The tracks are to be seen from afar, so they stand next to the tree.
        tracks_at, names_at = float(ends.max()) + gap / 2, names_at + tracks
    is_mirrored = content.links and side is content.sides[1]
    x = MARGIN * size + stub
    return Rows(
        side=side,
        size=size,
        width=room.width,
        height=height,
        unit=unit,
        pitch=pitch,
        names=names,
        names_zoom=zoom,
        names_at=names_at,
        leaders_to=leaders_to,
        tracks_at=tracks_at,
        track_widths=room.track_widths,
        clades_at=clades_at + tracks,
        levels=levels,
        origin=complex(room.width - x if is_mirrored else x, MARGIN * size),
        sign=-1 if is_mirrored else 1,
    )


def fit_fan(content: Content, side: Side, room: Room, most_unit: float) -> Frame:
    """From the centre: the tree, the names, the tracks, the clades. Names with no room there follow the tracks."""
    layout, size, gap = side.layout, room.size, name_gap(side, room.size)
    height = room.height or room.width
    radius = min(room.width, height) / 2 - MARGIN * size
    levels = levels_of(side, size, 0.3 * radius, 0.85 * radius * 2 * math.pi / layout.n_rows, radius)
    tracks = sum(room.track_widths) + TRACK_GAP * size * len(room.track_widths)
    levels = room.with_room(levels, 0.75 * radius - tracks)
    free = max(radius - tracks - sum(level.width for level in levels), 2 * size + gap)
    # The length of each heading, and how far beyond the tree its ring begins.
    rings = np.cumsum([0, *room.track_widths]).tolist()
    titles = [
        (width_of(title) * small(size) + size, ring)
        for track, ring in zip(side.tracks, rings, strict=False)
        for title in filter(None, headings(track))
    ]
    most = max(free - _LEAST_TREE * radius - gap, size)
    longest = min(most, float(widths_of(side.names, size).max(initial=0)))

    def step_at(rim: float) -> float:
        least = 0.25 if content.axis in ("distance", "age") else 0.03
        opening = max([least, *(math.atan2(length, rim + ring) for length, ring in titles)])
        return (2 * math.pi - opening) / layout.n_rows

    rim = free - gap - longest
    are_outside = content.aligned and step_at(rim) * (rim + gap) < _RIM_PITCH * size
    zoom = LEAST_PITCH * size / (step_at(rim) * (rim + gap + tracks * are_outside))
    if is_crowded := bool(side.names) and zoom > 1:
        needed = math.ceil(2 * len(content.sides) * (radius + size + (zoom - 1) * (rim + gap + tracks)) / MM)
        room.lacks_room_for_names(side, f"a width and height of {needed:,} mm or more")
        rim, longest = free - gap, 0.0
    names = side.names if is_crowded else room.shorten(side.names, most)
    step, hole = step_at(rim), 0.05 * rim
    unit = min(most_unit, (rim - hole) / layout.height)
    rim_u, ends = rim - hole, unit * layout.reach[layout.leaves]
    if are_outside or is_crowded:  # Names that show only on zooming in are wanted beside their tips.
        leaders_to, tracks_at = (
            np.full_like(ends, rim_u) if tracks or not is_crowded else ends,
            rim_u + gap / 2,
        )
        names_at = (ends if is_crowded else leaders_to + tracks) + gap
    else:  # Nearer to the centre than `least`, neighbouring names would meet.
        least = rim_u if content.aligned else min(LEAST_PITCH * size / step - hole, rim_u)
        leaders_to = np.maximum(ends, least)
        names_at, tracks_at = leaders_to + gap, rim_u + gap + longest
    return Fan(
        side=side,
        size=size,
        width=room.width,
        height=height,
        unit=unit,
        pitch=step * rim,
        names=names,
        names_zoom=max(1.01, LEAST_PITCH * size / (step * (hole + float(np.median(ends)))))
        if is_crowded
        else zoom,
        names_at=names_at,
        leaders_to=leaders_to,
        tracks_at=tracks_at,
        track_widths=room.track_widths,
        clades_at=rim_u + gap + longest + tracks,
        levels=levels,
        centre=complex(room.width, height) / 2,
        hole=hole,
        step=step,
    )


def fit_star(content: Content, side: Side, room: Room, most_unit: float) -> Frame:
    layout, size, gap = side.layout, room.size, name_gap(side, room.size)
    angles = directions(layout)
    points = np.array(layout.summed(layout.steps * np.exp(1j * angles)), complex)
    tips = (points + (layout.reach - layout.depth) * np.exp(1j * angles))[layout.leaves]
    turn = np.angle(((tips - tips.mean()) ** 2).sum()) / 2  # Of the tree's long axis, which is laid level.
    turn -= np.pi / 2 * bool(room.height and room.height > room.width)
    points, tips, angles = points * np.exp(-1j * turn), tips * np.exp(-1j * turn), angles - turn
    margin = size * (2.5 + 2 * bool(side.clades)) if side.names or side.clades else 2 * MARGIN * size
    across, down = (max(length - 2 * margin, 2 * size) for length in (room.width, room.height or room.width))
    is_crowded = bool(side.names) and layout.n_rows * size > 1.5 * (across + down)
    names = side.names if is_crowded else room.shorten(side.names, 0.33 * across)
    labels = (gap + (widths_of(names, size) if names and not is_crowded else 0)) * np.exp(
        1j * angles[layout.leaves]
    )

    def bounds(unit: float) -> tuple[complex, complex]:
        every = np.concatenate([unit * points[layout.shown], unit * tips + labels])
        return complex(every.real.min(), every.imag.min()), complex(every.real.max(), every.imag.max())

    def fits(unit: float) -> bool:
        low, high = bounds(unit)
        return (high - low).real <= across and (high - low).imag <= down

    unit = min(most_unit, _greatest(fits, 2 * (across + down) / layout.height))
    low, high = bounds(unit)
    height = room.height or (high - low).imag + 2 * margin
    pitch = max(2 * math.pi * unit * layout.height / layout.n_rows, 1e-6)
    if is_crowded:
        room.lacks_room_for_names(side, "a greater width")
    return Star(
        side=side,
        size=size,
        width=room.width,
        height=height,
        unit=unit,
        pitch=pitch,
        names=names,
        names_zoom=max(2.0, size / pitch) if is_crowded else 1.0,
        points=unit * points + (complex(room.width, height) - low - high) / 2,
        directions=angles,
    )


def _greatest(holds: Callable[[float], bool], high: float) -> float:
    low = high / 2.0**_STAR_ROUNDS
    for _ in range(_STAR_ROUNDS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


FIT = {"rectangular": fit_rows, "circular": fit_fan, "unrooted": fit_star}
