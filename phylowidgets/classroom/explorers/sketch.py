"""Small plots as SVG. They follow a slider while it is dragged, for which Altair takes too long."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from phylowidgets.widgets.colours import PALETTE
from phylowidgets.widgets.markup import FAINT_INK, INK, as_text, svg_document, svg_rect, svg_text
from phylowidgets.widgets.reports import Picture

BLUE, ORANGE, GREEN, RED, GREY = PALETTE[0], PALETTE[1], PALETTE[2], PALETTE[5], "#c4c4c4"
_LEFT, _TOP, _BOTTOM = 72, 14, 44


def svg_line(points: Iterable[tuple[float, float]], colour: str = INK, width: float = 1.5) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


class Plot:
    """Axes to draw on in the data's units. What falls below them is drawn at their floor."""

    def __init__(
        self,
        x_title: str,
        x_range: tuple[float, float],
        y_title: str,
        y_range: tuple[float, float],
        *,
        width: int = 560,
        height: int = 270,
        whole_x: bool = False,
    ) -> None:
        self._size = width, height
        self._x = x_range, (_LEFT, width - 16)
        self._y = (y_range[0], max(y_range[1], y_range[0] + 1e-6)), (height - _BOTTOM, _TOP)
        self._body = [
            svg_text((_LEFT + width) / 2, height - 10, x_title, anchor="middle"),
            svg_text(10, (height - _BOTTOM + _TOP) / 2, y_title, anchor="middle", turn=-90),
        ]
        for tick in _ticks(*self._y[0]):
            self.line(x_range, [tick, tick], "#ececec", 1)
            self._body.append(_tick_label(_LEFT - 6, self._place(0, tick)[1], tick, "end"))
        for tick in _ticks(*x_range):
            if tick.is_integer() or not whole_x:
                self._body.append(_tick_label(self._place(tick, 0)[0], height - _BOTTOM + 12, tick, "middle"))
        self.line(x_range, [y_range[0]] * 2, FAINT_INK, 1)

    def line(self, xs: ArrayLike, ys: ArrayLike, colour: str = BLUE, width: float = 2) -> None:
        self._body.append(svg_line(map(self._place, np.ravel(xs), np.ravel(ys)), colour, width))

    def dot(self, x: float, y: float, colour: str = RED, radius: float = 6) -> None:
        left, top = self._place(x, y)
        self._body.append(f'<circle cx="{left:.1f}" cy="{top:.1f}" r="{radius}" fill="{colour}"/>')

    def picture(self) -> Picture:
        return Picture(svg_document(*self._size, self._body))

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return float(np.interp(x, *self._x)), float(np.interp(y, *self._y))


def curve(
    x_title: str, xs: ArrayLike, y_title: str, ys: ArrayLike, at: tuple[float, float], floor: float
) -> Plot:
    """A function down to `floor`, with a dot at the present value."""
    x, y = np.ravel(xs), np.ravel(ys)
    top = max(float(y.max()), at[1])
    plot = Plot(x_title, (0, float(x.max())), y_title, (floor, top + 0.05 * (top - floor)))
    plot.line(x[y >= floor], y[y >= floor])
    plot.dot(*at)
    return plot


def share_bars(rows: Mapping[str, ArrayLike], legend: Mapping[str, str]) -> Picture:
    """For each row one bar, divided among the legend's entries, which are labels with their colours."""
    left, width = 150, 470
    body = []
    for number, (label, colour) in enumerate(legend.items()):
        body += [
            svg_rect(left + 160 * number, 6, 12, 12, colour),
            svg_text(left + 160 * number + 17, 12, label),
        ]
    for row, (name, shares) in enumerate(rows.items()):
        x, y = float(left), 30 + 34 * row
        body.append(svg_text(left - 8, y + 13, name, anchor="end"))
        for share, colour in zip(np.ravel(shares), legend.values(), strict=True):
            body.append(svg_rect(x, y, share * width, 26, colour))
            if share > 0.07:
                ink = INK if colour == GREY else "#ffffff"
                body.append(
                    svg_text(x + share * width / 2, y + 13, f"{share:.0%}", anchor="middle", fill=ink)
                )
            x += share * width
    return Picture(svg_document(left + width + 14, 36 + 34 * len(rows), body))


def _ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.01)
    return [round(step * n, 12) for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _tick_label(x: float, y: float, value: float, anchor: str) -> str:
    text = as_text(int(value) if value.is_integer() else value)
    return svg_text(x, y, text, size=11, anchor=anchor, fill=FAINT_INK)
