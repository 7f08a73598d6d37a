"""Which parts of a pane are taken, on a fine grid. A thing takes every cell that it touches."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..marks import Lines, Mark, Points, Symbols, Texts

_CELLS_PER_FONT = 10
_MOST_CELLS = 4e7
_LINE, _TEXT = 1, 2


class Spot(NamedTuple):
    """A rectangle, turned about its middle."""

    middle: complex
    width: float
    height: float
    turn: float = 0.0


def spots_of(mark: Texts) -> list[Spot]:
    x, y, across, down, turn, align, width = mark.numbers.T
    # Descenders reach further from the middle of a line than capitals do.
    middles = x + across + 1j * (y + down) + np.exp(1j * turn) * (width * (0.5 - align) + 0.08j * mark.size)
    return [
        Spot(*row)
        for row in zip(
            middles.tolist(), width.tolist(), [0.94 * mark.size] * len(x), turn.tolist(), strict=True
        )
    ]


class Occupancy:
    def __init__(self, width: float, height: float, size: float, marks: Iterable[Mark]) -> None:
        self.cell = max(size / _CELLS_PER_FONT, math.sqrt(width * height / _MOST_CELLS))
        self._grid = np.zeros((int(height / self.cell) + 1, int(width / self.cell) + 1), np.uint8)
        for mark in marks:
            self.add(mark)

    def add(self, mark: Mark) -> None:
        """Faint lines and fills may lie under text."""
        if not mark.on_page:
            return
        if isinstance(mark, Texts):
            for spot in spots_of(mark):
                self.take(spot)
        elif isinstance(mark, Symbols):
            across = 2.4 * mark.printed_size
            for x, y in mark.numbers[:, :2].tolist():
                self.take(Spot(complex(x, y), across, across))
        elif isinstance(mark, Lines) and not mark.dotted and mark.opacity == 1:
            points, half = self._along(mark), mark.printed_size / 2
            for aside in (half, -half, 1j * half, -1j * half) if half > 0.7 * self.cell else (0,):
                self._grid[self._cells_at(points + aside)] |= _LINE

    def is_free(self, spot: Spot, *, of_lines: bool = True) -> bool:
        cells = self._cells(spot, clip=False)
        if cells is None:
            return False
        taken = self._grid[cells]
        return not np.count_nonzero(taken if of_lines else taken & _TEXT)

    def take(self, spot: Spot) -> None:
        self._grid[self._cells(spot, clip=True)] |= _TEXT

    def are_clear(self, starts: Points, ends: Points, *, of_lines: bool) -> np.ndarray:
        """For each of some lines, whether it stays on the pane and meets nothing."""
        shares = np.linspace(0, 1, int(np.abs(ends - starts).max() / self.cell / 2) + 2)
        points = starts[:, None] + (ends - starts)[:, None] * shares
        rows, columns = self._grid.shape
        is_off = (
            (points.real < 0)
            | (points.imag < 0)
            | (points.real > columns * self.cell)
            | (points.imag > rows * self.cell)
        )
        taken = self._grid[self._cells_at(points)]
        return ~(is_off | ((taken if of_lines else taken & _TEXT) > 0)).any(axis=1)  # type: ignore[no-any-return]

    def _cells(self, spot: Spot, *, clip: bool) -> Any:
        """An index into the grid; or None for a spot that juts out, unless it is to be clipped."""
        middle, cell, (rows, columns) = spot.middle, self.cell, self._grid.shape
        cos, sin = abs(math.cos(spot.turn)), abs(math.sin(spot.turn))
        across, down = (spot.width * cos + spot.height * sin) / 2, (spot.width * sin + spot.height * cos) / 2
        left, right = math.floor((middle.real - across) / cell), math.floor((middle.real + across) / cell)
        top, bottom = math.floor((middle.imag - down) / cell), math.floor((middle.imag + down) / cell)
        if not clip and (min(left, top) < 0 or right >= columns - 1 or bottom >= rows - 1):
            return None
        if min(cos, sin) < 1e-6:
            return slice(max(top, 0), max(bottom + 1, 0)), slice(max(left, 0), max(right + 1, 0))
        along, aside = (
            (np.arange(n := int(1.4 * length / cell) + 2) / (n - 1) - 0.5) * length for length in spot[1:3]
        )
        return self._cells_at(
            middle + complex(math.cos(spot.turn), math.sin(spot.turn)) * (along + 1j * aside[:, None])
        )

    def _cells_at(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self._grid.shape
        down, across = ((part / self.cell).astype(np.intp) for part in (points.imag, points.real))
        return np.minimum(np.maximum(down, 0), rows - 1), np.minimum(np.maximum(across, 0), columns - 1)

    def _along(self, mark: Lines) -> Points:
        a, b, c, d = mark.numbers.T
        lengths = np.hypot(c - a, (d - b) * (1 if mark.centre is None else a))
        counts = (lengths / self.cell).astype(np.intp) + 2
        line = np.repeat(np.arange(len(a)), counts)
        shares = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line]) / (counts - 1)[line]
        first, second = a[line] + (c - a)[line] * shares, b[line] + (d - b)[line] * shares
        return first + 1j * second if mark.centre is None else mark.centre + first * np.exp(1j * second)  # type: ignore[no-any-return]
