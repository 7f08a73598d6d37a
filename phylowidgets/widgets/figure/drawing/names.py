"""The names of the leaves, and the dotted lines that lead to them."""

from collections.abc import Iterator

import numpy as np

from phylowidgets.core.errors import listing

from ..marks import Mark, lines, outward_texts
from .frames import Frame, Grid, name_gap, widths_of
from .occupancy import Occupancy, spots_of

LEADER = {"colour": "#8c8c8c", "dotted": True, "least": 0.0}
_LEAST_FOR_DOTS = 4  # Dotted lines that are closer than this shimmer.
# How far a name in an unrooted tree may move out (in sizes of the font) and turn (radians); the least first.
_PLACES = np.array(
    sorted(
        (
            (push, sign * turn)
            for push in (0, 0.7, 1.5, 2.5, 4, 6, 8, 11)
            for turn in np.r_[0:1.3:0.1]
            for sign in (1, -1)
        ),
        key=lambda place: place[0] + 3 * abs(place[1]),
    )[1:]
)


def grid_names(frame: Grid) -> Iterator[Mark]:
    side, layout = frame.side, frame.side.layout
    rows, ends = layout.row[layout.leaves], frame.unit * layout.reach[layout.leaves]
    gap, look = name_gap(side, frame.size), {"size": 0.06 * frame.size, **LEADER, "zoom": 1.4 / frame.pitch}
    if frame.pitch < _LEAST_FOR_DOTS:
        look |= {"dotted": False, "opacity": 0.3, "size": 0.25}
    if frame.names or side.tracks:
        far = frame.leaders_to - ends > gap + frame.size / 2
        yield frame.lines(ends[far] + gap, rows[far], frame.leaders_to[far] + gap / 3, rows[far], **look)
    if not frame.names:
        return
    is_ragged = frame.centre is not None or np.ptp(frame.names_at) > 0
    if side.tracks and frame.names_zoom <= 1 and frame.tracks_at > frame.names_at.max() and is_ragged:
        after = frame.names_at + widths_of(frame.names, frame.size) + frame.size / 3
        far = frame.tracks_at - after > frame.size / 2
        yield frame.lines(after[far], rows[far], frame.tracks_at, rows[far], **look)
    # The gap is no part of the tree, so it does not grow with the zoom.
    yield outward_texts(
        frame.names,
        frame.point(frame.names_at - gap, rows),
        frame.angle(rows),
        gap,
        size=frame.size,
        nodes=layout.leaves.tolist(),
        zoom=frame.names_zoom,
        least=0.0,
        crowded=frame.centre is not None and frame.names_zoom > 1,
    )


def star_names(frame: Frame, taken: Occupancy | None, notices: list[str]) -> Iterator[Mark]:
    """Each name takes the nearest free place, the outermost first. With nothing `taken`, all wait for a zoom."""
    leaves, size, gap = frame.side.layout.leaves, frame.size, name_gap(frame.side, frame.size)
    tips, angles, pushes = frame.far_ends[leaves], frame.angles[leaves].copy(), np.zeros(len(leaves))
    widths, is_placed = widths_of(frame.names, size), np.zeros(len(leaves), bool)
    for row in np.argsort(-np.abs(tips - tips.mean())).tolist() if taken else ():
        assert taken is not None
        directions = np.exp(1j * (angles[row] + _PLACES[:, 1]))
        starts = tips[row] + (gap + size * _PLACES[:, 0]) * directions
        is_likely = taken.are_clear(starts, starts + widths[row] * directions, of_lines=True)
        is_likely &= taken.are_clear(tips[row] + gap * directions, starts, of_lines=False)
        for push, turn in _PLACES[is_likely].tolist():
            angle = angles[row] + turn
            name = outward_texts([frame.names[row]], tips[row], angle, gap + size * push, size=size)
            if taken.is_free(spot := spots_of(name)[0]):
                taken.take(spot)
                angles[row], pushes[row], is_placed[row] = angle, size * push, True
                if push:
                    taken.add(lines(tips[row], tips[row] + size * push * np.exp(1j * angle)))
                break
    directions, far = np.exp(1j * angles), pushes > 0
    moved = tips + pushes * directions
    yield lines(
        (tips + gap / 2 * directions)[far],
        (moved + gap / 2 * directions)[far],
        size=0.07 * size,
        zoom=1.0,
        **LEADER,
    )
    for chosen, zoom in ((is_placed, 1.0), (~is_placed, max(1.5, frame.names_zoom))):
        names = [frame.names[row] for row in np.flatnonzero(chosen)]
        look = {"nodes": leaves[chosen].tolist(), "zoom": zoom, "least": 0.0, "crowded": zoom > 1}
        yield outward_texts(names, moved[chosen], angles[chosen], gap, size=size, **look)
    if taken and (left := ["".join(frame.names[row]) for row in np.flatnonzero(~is_placed)]):
        notices.append(
            f"No room for {len(left):,} of the {len(leaves):,} names: {listing(left, 3)}. On the screen, zoom in to "
            "read them. Give a greater width, a smaller font_size, or another shape."
        )
