"""The captions and legends at the foot of a page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phylowidgets.core.errors import listing

from ...markup import FAINT_INK
from ..lettering import BOLD_WIDTH, plain_number, shortened, width_of
from ..marks import PAPER, Boxes, Mark, columns, lines, symbols, texts
from ..scales import SHAPES, Key, Legend
from .frames import MARGIN, small

# In sizes of the font.
_LINE, _KEY, _BETWEEN, _RAMP = 1.3, 1.25, 1.6, 7.5


class _Block(NamedTuple):
    """A legend whose keys stand in columns of `rows`, which begin at `lefts`."""

    legend: Legend
    rows: int
    lefts: list[float]
    width: float
    height: float


def foot_marks(
    captions: Sequence[str],
    legends: Sequence[Legend],
    width: float,
    top: float,
    size: float,
    notices: list[str],
) -> tuple[list[Mark], float]:
    """The marks, and where they end. Legends stand side by side, in as few lines as they can."""
    left, room, marks = 2 * MARGIN * size, width - 3 * MARGIN * size, list[Mark]()
    for line in wrapped(" ".join(filter(None, captions)), room / small(size)):
        marks.append(texts([line], complex(left, top + 0.55 * size), size=small(size), colour=FAINT_INK))
        top += 1.15 * size
    if not legends:
        return marks, top
    short = [_shortened(legend, room / size) for legend in legends]
    if cut := [old.title or old.keys[0].label for old, new in zip(legends, short, strict=True) if old != new]:
        notices.append(f"No room for all the words in the legend of {listing(cut)}. Give a greater width.")
    most = max(len(legend.keys) for legend in legends)
    trials = (
        _flowed([_block(own, rows, size, room) for own in short], room, size)
        for rows in range(1, max(most, 1) + 1)
    )
    # Of two that are about as low, that with fewer columns is the easier to read.
    places, height = min(
        trials, key=lambda trial: trial[1] + 0.4 * size * sum(len(b.lefts) for b, _ in trial[0])
    )
    for block, corner in places:
        marks += _drawn(block, corner + complex(left, top + 0.4 * size), size)
    return marks, top + 0.4 * size + height


def wrapped(text: str, room: float) -> list[str]:
    """Lines of at most `room` sizes of the font."""
    made: list[str] = []
    for word in text.split():
        if made and width_of(f"{made[-1]} {word}") <= room:
            made[-1] += f" {word}"
        else:
            made.append(shortened((word,), room)[0])
    return made


def _shortened(legend: Legend, room: float) -> Legend:
    keys = tuple(key._replace(label=shortened((key.label,), room - _KEY)[0]) for key in legend.keys)
    return replace(legend, title=shortened((legend.title,), room / BOLD_WIDTH)[0], keys=keys)


def _end_labels(legend: Legend) -> list[str]:
    assert legend.ends is not None
    digits = next((n for n in range(4, 12) if len({plain_number(end, n) for end in legend.ends}) == 2), 4)
    low, high = (plain_number(end, digits) for end in legend.ends)
    return [low, "" if low == high else f"≥ {high}" if legend.is_open else high]


def _block(legend: Legend, rows: int, size: float, room: float) -> _Block:
    title, widths = (
        size * BOLD_WIDTH * width_of(legend.title),
        [size * (_KEY + width_of(k.label)) for k in legend.keys],
    )
    heading = _LINE * size * bool(legend.title)
    if legend.ends:
        labels = small(size) * (sum(map(width_of, _end_labels(legend))) + 1)
        length = legend.length + labels if legend.length else max(_RAMP * size, labels)
        return _Block(
            legend, 1, [length], max(title, length), heading + (1 if legend.length else 1.7) * _LINE * size
        )
    while True:
        n_columns = math.ceil(len(widths) / rows)
        even = math.ceil(len(widths) / max(n_columns, 1))
        edges = np.cumsum(
            [0, *(max(widths[i : i + even]) + 0.8 * size for i in range(0, len(widths), even or 1))]
        )
        if n_columns <= 1 or edges[-1] - 0.8 * size <= room:
            return _Block(
                legend,
                even,
                edges[:-1].tolist(),
                max(title, edges[-1] - 0.8 * size),
                heading + even * _LINE * size,
            )
        rows += 1


def _flowed(blocks: list[_Block], room: float, size: float) -> tuple[list[tuple[_Block, complex]], float]:
    places, x, y, bottom = [], 0.0, 0.0, 0.0
    for block in blocks:
        if x and x + block.width > room:
            x, y = 0.0, bottom + 0.5 * size
        places.append((block, complex(x, y)))
        x, bottom = x + block.width + _BETWEEN * size, max(bottom, y + block.height)
    return places, bottom


def _drawn(block: _Block, corner: complex, size: float) -> Iterator[Mark]:
    legend, line = block.legend, 1j * _LINE * size
    at = corner + line / 2
    if legend.title:
        is_remark = not (legend.keys or legend.ends)
        yield texts([legend.title], at, size=size, **({"colour": FAINT_INK} if is_remark else {"bold": True}))
        at += line
    if legend.ends:
        yield from _scale(legend, at, block.lefts[0], size)
    for index, key in enumerate(legend.keys):
        place = at + block.lefts[index // block.rows] + line * (index % block.rows)
        yield from _key(key, place + 0.42 * size, size)
        yield texts([key.label], place + _KEY * size, size=size)


def _scale(legend: Legend, at: complex, length: float, size: float) -> Iterator[Mark]:
    """A ramp has its ends written below it, and a bar beside it."""
    labels, font, half = _end_labels(legend), small(size), 0.38j * size
    if legend.length:
        start = at + font * (width_of(labels[0]) + 0.4)
        yield Boxes(numbers=columns(start - half, start + legend.length + half), colour=legend.shades[0])
        yield texts(labels, [at, start + legend.length + 0.4 * font], size=font)
        return
    for index, colour in enumerate(legend.shades):  # Each runs on under the next, so that no seam shows.
        begin, end = (length * min(1, edge / len(legend.shades)) for edge in (index, index + 2))
        yield Boxes(numbers=columns(at + begin - half, at + end + half), colour=colour)
    yield texts(labels, at + 1.05j * size + np.array([0, length]), align=[0, 1], size=font)


def _key(key: Key, at: complex, size: float) -> Iterator[Mark]:
    if key.shape == "box":
        yield Boxes(
            numbers=columns(at - 0.42 * size * (1 + 1j), at + 0.42 * size * (1 + 1j)), colour=key.colour
        )
    elif key.shape == "line":
        yield lines(at - 0.35 * size, at + 0.45 * size, colour=key.colour, size=0.22 * size)
    else:
        if key.slice != (0, 1):
            yield symbols(at, colour=PAPER, edge=key.edge, size=0.33 * size)
        yield symbols(
            at, *key.slice, colour=key.colour, edge=key.edge, corners=SHAPES[key.shape], size=0.33 * size
        )
