"""Branch support, as numbers or as dots."""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from phylowidgets.core import Ints

from ...markup import INK
from ..content import KIND_NAMES, Content, Side, kind_title
from ..lettering import one_line, percent, plain_number, width_of
from ..marks import PAPER, Mark, lines, symbols, texts
from ..scales import Key, Legend
from .frames import Frame, Grid, small
from .occupancy import Occupancy, Spot

_NUMBER_INK = "#444444"
_GRADES = ((0.95, INK, "≥ 95"), (0.7, "#a0a0a0", "70 to 95"), (0.0, PAPER, "< 70"))
_MOST_TO_PLACE, _MOST_IN_A_CROWD = 2500, 80
_DIGIT_HEIGHT, _AIR = 0.76, 0.2
# Where a value may go with a line to its branch: the direction from the branch's own, and the distance in font sizes.
_AFAR = [
    (sign * math.radians(degrees), distance)
    for distance in (0.6, 1.1, 1.7, 2.4, 3.2, 4.2, 5.5, 7)
    for degrees in (135, 160, 110, 90, 60, 30)
    for sign in (-1, 1)
]


def supported_nodes(side: Side) -> Ints:
    if not side.support:
        return np.zeros(0, np.int64)
    has_value = np.isfinite(list(side.support.values())).sum(axis=0) > 0
    return np.intersect1d(side.layout.branches, np.flatnonzero(has_value))


def caption(content: Content) -> str:
    """What the numbers are, unless that goes without saying."""
    kinds = _kinds(content)
    if content.support_style != "numbers" or not kinds or (len(kinds) == 1 and not content.levels):
        return ""
    levels = {kind: _at_least(level) for kind, level in content.levels.items()}
    if len(levels) == len(kinds) and len(set(levels.values())) == 1:
        return f"Support in percent: {'/'.join(map(_name, kinds))}, where {levels[kinds[0]]}."
    where = ", ".join(f"{_name(kind)} {level}" for kind, level in levels.items())
    return f"Support in percent: {'/'.join(map(_name, kinds))}{f', where {where}' * bool(where)}."


def dot_legends(content: Content) -> list[Legend]:
    kinds = _kinds(content)
    if content.support_style != "dots" or not kinds:
        return []
    grades = tuple(Key(label, colour, "circle", edge=INK) for _, colour, label in _GRADES)
    said = {kind: _at_least(level) for kind, level in content.levels.items()}
    if len(kinds) == 1:
        keys = (Key(said[kinds[0]], INK, "circle", edge=INK),) if said else grades
        return [Legend(f"{kind_title(kinds[0])} (%)", keys)]
    slices = tuple(
        Key(f"{_name(kind)} {said.get(kind, '')}".strip(), INK, "circle", _slice(index, len(kinds)), INK)
        for index, kind in enumerate(kinds)
    )
    return [Legend("Support (%)", slices + grades * (len(said) < len(kinds)))]


def dot_marks(frame: Frame, content: Content) -> Iterator[Mark]:
    """A slice for each kind. At a node that has a pie, the dot is on the branch."""
    side, nodes = frame.side, supported_nodes(frame.side)
    at = np.where(np.isin(nodes, list(side.pies)), (frame.starts + frame.ends)[nodes] / 2, frame.ends[nodes])
    look: dict[str, Any] = {
        "size": frame.size * (0.24 if len(side.support) == 1 else 0.32),
        "edge": INK,
        **frame.thinning,
        "least": 0.45,
    }
    for index, (kind, values) in enumerate(side.support.items()):
        grades = ((content.levels[kind], INK), (0.0, PAPER)) if kind in content.levels else _GRADES
        is_left = np.ones(len(nodes), bool)
        for least, colour, *_ in grades:
            chosen = is_left & (values[nodes] >= least - 1e-12)
            is_left &= ~chosen
            yield symbols(at[chosen], *_slice(index, len(side.support)), colour=colour, **look)


def number_marks(
    frame: Frame, content: Content, occupancy: Callable[[], Occupancy], notices: list[str]
) -> Iterator[Mark]:
    """No value lies on other text or on a branch. One with no such place waits for a zoom."""
    side, nodes, size = frame.side, supported_nodes(frame.side), small(frame.size)
    if not len(nodes):
        return
    words = _words(side, nodes, content.levels)
    placed: dict[int, Spot] = {}
    leaders: dict[int, tuple[complex, complex]] = {}
    if len(nodes) <= (_MOST_TO_PLACE if frame.pitch > 0.6 * size else _MOST_IN_A_CROWD):
        placer = _Placer(frame, occupancy(), size)
        # Short branches choose first, as they have the least room.
        waiting = sorted(words, key=side.layout.steps.tolist().__getitem__)
        placed = {node: spot for node in waiting if (spot := placer.beside(node, words[node]))}
        for node in waiting:
            if node not in placed and (found := placer.afar(node, words[node])):
                placed[node], leaders[node] = found
    look: dict[str, Any] = {"size": size, "colour": _NUMBER_INK, "align": 0.5, "least": 0.0}
    if leaders:
        yield lines(
            *zip(*leaders.values(), strict=True),
            colour="#8c8c8c",
            size=0.04 * frame.size,
            zoom=1.0,
            least=0.0,
        )
    anchors = np.array(
        [spot.middle if node in leaders else frame.ends[node] for node, spot in placed.items()]
    )
    middles, turns = (
        np.array([spot.middle for spot in placed.values()]),
        [spot.turn for spot in placed.values()],
    )
    yield texts(
        [words[node] for node in placed], anchors, step=middles - anchors, turn=turns, zoom=1.0, **look
    )
    if left := [node for node in words if node not in placed]:
        step = size * (-0.3 - 0.6j) - size / 2 * np.array([width_of(words[node]) for node in left])
        zoom = max(1.5, frame.size / frame.pitch)
        yield texts(
            [words[node] for node in left], frame.ends[left], step=step, zoom=zoom, crowded=True, **look
        )
        notices.append(
            f"No room for {len(left):,} of the {len(words):,} support values. On the screen, zoom in to read them. "
            "Give a larger page, a min_support, or support_style='dots'."
        )


class _Placer:
    def __init__(self, frame: Frame, taken: Occupancy, size: float) -> None:
        self.frame, self.taken, self.size = frame, taken, size
        self.starts, self.ends, self.angles = (
            frame.starts.tolist(),
            frame.ends.tolist(),
            frame.angles.tolist(),
        )
        self.triangles = set(frame.side.layout.triangles.tolist())

    def beside(self, node: int, word: str) -> Spot | None:
        """Above its branch or below it, or else in the fork."""
        frame, end, direction = self.frame, self.ends[node], cmath.rect(1, self.angles[node])
        width, height, gap = (
            self.size * (width_of(word) + _AIR),
            self.size * _DIGIT_HEIGHT,
            2.1 * self.taken.cell,
        )
        clearance = gap = gap + frame.line_width * (node in frame.side.marked)
        gap += 0.5 * frame.size * (node in frame.side.pies)
        if isinstance(frame, Grid):
            upright = -direction if direction.real < -1e-9 else direction
            turn, before, up = (
                round(cmath.phase(upright), 9),
                end - direction * (width / 2 + gap),
                -1j * upright,
            )
            middles = [before + side * up * (height / 2 + clearance) for side in (1, -1)]
            if node not in self.triangles:
                middles.append(end + direction * (width / 2 + gap))
        else:
            turn, middle = 0.0, (self.starts[node] + end) / 2
            ways = (
                direction * cmath.rect(1, math.radians(degrees)) for degrees in (-90, 90, -60, 60, -120, 120)
            )
            middles = [middle + way * (_extent(way, width, height) + gap) for way in ways]
        return self._first_free(Spot(middle, width, height, turn) for middle in middles)

    def afar(self, node: int, word: str) -> tuple[Spot, tuple[complex, complex]] | None:
        """The spot, and the line to it, which crosses no text."""
        width, height = self.size * (width_of(word) + _AIR), self.size * _DIGIT_HEIGHT
        foot = (self.starts[node] + self.ends[node]) / 2
        ways = np.exp(1j * (self.angles[node] + np.array(_AFAR)[:, 0]))
        heads = foot + ways * self.frame.size * np.array(_AFAR)[:, 1]
        middles = heads + np.sign(np.round(ways.real, 1)) * (width / 2 + self.taken.cell)
        middles += 1j * np.sign(ways.imag) * height * np.where(np.abs(ways.real) < 0.05, 0.65, 0.2)
        is_likely = self.taken.are_clear(middles - width / 2, middles + width / 2, of_lines=True)
        is_likely &= self.taken.are_clear(foot + 0.1 * (heads - foot), heads, of_lines=False)
        for middle, head in zip(middles[is_likely].tolist(), heads[is_likely].tolist(), strict=True):
            if spot := self._first_free([Spot(middle, width, height)]):
                self.taken.add(lines(foot, head))
                return spot, (foot, head)
        return None

    def _first_free(self, spots: Iterable[Spot]) -> Spot | None:
        for spot in spots:
            if self.taken.is_free(spot) and self.frame.is_in_tree(spot.middle, spot.width / 2):
                # Two numbers that nearly touch would be read as one.
                self.taken.take(spot._replace(width=spot.width + 0.3 * self.size))
                return spot
        return None


def _extent(way: complex, width: float, height: float) -> float:
    return (abs(way.real) * width + abs(way.imag) * height) / 2


def _words(side: Side, nodes: Ints, levels: dict[str, float]) -> dict[int, str]:
    """A value that is missing, or below its level, is a dash."""
    kinds = [
        [percent(value) if value >= levels.get(kind, 0) - 1e-12 else "–" for value in values[nodes].tolist()]
        for kind, values in side.support.items()
    ]
    return dict(zip(nodes.tolist(), map("/".join, zip(*kinds, strict=True)), strict=True))


def _kinds(content: Content) -> list[str]:
    return list(dict.fromkeys(kind for side in content.sides for kind in side.support))


def _name(kind: str) -> str:
    return KIND_NAMES.get(kind, one_line(kind))


def _at_least(level: float) -> str:
    return f"≥ {plain_number(100 * level)}"


def _slice(index: int, n: int) -> tuple[float, float]:
    """Of two, the first is the left half."""
    start = 0.5 * (n == 2)
    return start + index / n, start + (index + 1) / n
