"""Scale bars and axes."""

import math
from collections.abc import Iterator

import numpy as np

from phylowidgets.core import Floats

from ..content import Content
from ..lettering import plain_number, round_step, shortened, width_of
from ..marks import Mark, lines, texts
from .frames import MARGIN, Fan, Frame, Rows, small

# In sizes of the font.
_BAR_HEIGHT, _AXIS_HEIGHT, _TITLE_HEIGHT = 1.7, 1.9, 1.3
_DIGITS = 10  # Ticks are round numbers, so none is lost.


def ruler_height(content: Content, size: float) -> float:
    has_scale = bool(content.axis) and any(side.layout.to_scale for side in content.sides)
    is_rows = content.shape == "rectangular"
    of_tracks = is_rows and any(track.kind in ("bars", "alignment") for track in content.sides[0].tracks)
    if not has_scale:
        return size * _AXIS_HEIGHT * of_tracks
    if content.axis == "bar":
        return size * (_AXIS_HEIGHT if of_tracks else _BAR_HEIGHT)
    return size * (_AXIS_HEIGHT * is_rows + _TITLE_HEIGHT * bool(content.axis_title))


def ticks(low: float, high: float, length: float, size: float, *, is_upright: bool = False) -> Floats:
    """Round values, as many as leave room for their labels along `length` points."""
    for most in (8, 5, 3, 2, 1, 0.5):
        step = round_step((high - low) / most * 2)
        values = step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        widest = 1 if is_upright else max((width_of(plain_number(v, _DIGITS)) for v in values), default=0)
        if len(values) > 1 and length * step / (high - low) >= (1.5 * widest + 0.8) * size:
            return values
    return np.array([low, high])


def ruler(
    left: float, right: float, ends: tuple[float, float], size: float, within: tuple[float, float]
) -> Iterator[Mark]:
    """An axis from `ends[0]` at `left` to `ends[1]` at `right`. Its labels are moved to stay `within` two x."""
    font, look, y = small(size), {"size": 0.06 * size}, 0.1 * size
    values = ticks(min(ends), max(ends), abs(right - left), font)
    xs = left + (right - left) * (values - ends[0]) / (ends[1] - ends[0])
    yield lines(np.r_[left, xs] + 1j * y, np.r_[right + 1j * y, xs + 1j * (y + 0.3 * size)], **look)
    words = [plain_number(value, 3 if value in ends else _DIGITS) for value in values]
    halves, kept, reached = font / 2 * np.array(list(map(width_of, words))), [], -math.inf
    xs = np.minimum(np.maximum(xs, within[0] + halves), within[1] - halves)
    for index in np.argsort(xs).tolist():
        if xs[index] - halves[index] >= max(reached, within[0] - 1e-6):
            kept.append(index)
            reached = xs[index] + halves[index] + 0.3 * font
    yield texts([words[index] for index in kept], xs[kept] + 1j * (y + size), align=0.5, size=font)


def scale_marks(frame: Frame, content: Content, left: float, notices: list[str]) -> Iterator[Mark]:
    """In the footer, under a pane that begins at `left`."""
    size, layout = frame.size, frame.side.layout
    if not (content.axis and layout.to_scale):
        return
    edge, title = left + frame.width - MARGIN * size, content.axis_title
    if isinstance(frame, Rows) and frame.side.tracks:
        edge = left + float(frame.point(frame.tracks_at, 0).real)
    x = left + (frame.origin.real if isinstance(frame, Rows) and frame.sign > 0 else 2 * MARGIN * size)
    if content.axis == "bar":
        length = round_step(min(9 * size, (edge - x) / 3, layout.height * frame.unit) / frame.unit)
        ends, y = x + np.array([0, length * frame.unit]), 0.75j * size
        yield lines(
            np.r_[ends[0], ends - 0.22j * size] + y, np.r_[ends[1], ends + 0.22j * size] + y, size=0.07 * size
        )
        title = f"{plain_number(length)} {title}".strip()
        at, align, room, font = ends[1] + 0.5 * size + y, 0.0, edge - ends[1] - 0.5 * size, small(size)
    elif isinstance(frame, Rows):
        first, last = left + frame.point([0, frame.unit * layout.height], 0).real
        yield from ruler(first, last, _ends(frame, content), size, (left + 0.2 * size, edge))
        room, font, align = edge - left - size, size, 0.5
        half = min(width_of(title) * size, room) / 2
        at = np.clip((first + last) / 2, left + size / 2 + half, edge - half) + 1j * size * (
            _AXIS_HEIGHT + 0.4
        )
    else:
        at, align, room, font = left + frame.width / 2 + 0.6j * size, 0.5, frame.width - size, size
    if (short := shortened((title,), room / font)) != (title,):
        notices.append("No room for all of the title of the axis. Give a greater width, or a shorter title.")
    if title:
        yield texts([short], at, align=align, size=font)


def ring_marks(frame: Fan, content: Content) -> Iterator[Mark]:
    """The axis of a fan: faint rings, with their values in its opening."""
    layout, font = frame.side.layout, small(frame.size)
    if content.axis not in ("distance", "age") or not layout.to_scale:
        return
    values = ticks(0, layout.height, frame.unit * layout.height, font, is_upright=True)
    us = frame.unit * (values if content.axis == "distance" else layout.height - values)
    yield frame.lines(us, 0, us, layout.n_rows, colour="#8c8c8c", size=0.04 * frame.size, dotted=True)
    words = [plain_number(value, _DIGITS) for value in values]
    opening = 2 * math.pi - frame.step * layout.n_rows
    # Near the centre the opening is too narrow for a label, and at the rim the tracks have their headings.
    has_room = (frame.hole + us - font / 2) * math.tan(opening) > font * (
        np.array(list(map(width_of, words))) + 0.4
    )
    has_room &= (us + font / 2 < frame.tracks_at) | (not frame.side.tracks)
    kept = [word for word, fits in zip(words, has_room, strict=True) if fits]
    yield texts(kept, frame.point(us[has_room], 0), step=-0.3 * font + 0j, align=1, size=font, crowded=True)


def _ends(frame: Frame, content: Content) -> tuple[float, float]:
    height = frame.side.layout.height
    return (0, height) if content.axis == "distance" else (height, 0)
