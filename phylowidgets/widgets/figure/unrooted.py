"""The directions of the branches in an unrooted drawing (Felsenstein 2004, Inferring Phylogenies, chapter 34)."""

import cmath
import math
from functools import lru_cache

import numpy as np

from phylowidgets.core import Floats

from .layout import Layout

_MOST_FOR_DAYLIGHT = 400  # Its work grows with the square of the leaves.
_PASSES = 3


@lru_cache(maxsize=2)
def directions(layout: Layout) -> Floats:
    """(nodes,) With equal angles, a branch points at the middle of its clade's wedge, so that none cross."""
    angles: Floats = np.pi * (layout.top + layout.bottom) / layout.n_rows
    if 3 < len(layout.leaves) <= _MOST_FOR_DAYLIGHT:
        _equalise_daylight(layout, angles)
    return angles


def _equalise_daylight(layout: Layout, angles: Floats) -> None:
    """At each fork, turns the subtrees until the gaps between them, as seen from there, are equal."""
    tree, (start, stop) = layout.tree, layout.tree.tip_ranges.T
    order = layout.shown[
        np.lexsort((-stop[layout.shown], start[layout.shown]))
    ]  # Each clade is a slice of it.
    position = dict(zip(order.tolist(), range(len(order)), strict=True))
    ends = np.searchsorted(start[order], stop[order]).tolist()
    # A triangle reaches as far as its farthest tip, and a branch of no length still has a direction.
    steps = np.maximum(layout.steps, 1e-4 * layout.height)
    steps[layout.triangles] += (layout.reach - layout.depth)[layout.triangles]
    points = np.array(layout.summed(steps * np.exp(1j * angles)), complex)[order]
    forks = [at for at, end in enumerate(ends) if end > at + 1 and (at or len(tree.children[tree.root]) > 2)]
    for at in forks * _PASSES:
        node, origin = int(order[at]), points[at]
        parts = [
            (slice(position[child], ends[position[child]]), angles[child]) for child in tree.children[node]
        ]
        seen = [_span(points[part] - origin, towards) for part, towards in parts]
        if at:
            rest = np.concatenate([points[:at], points[ends[at] :]])
            seen.insert(0, _span(rest - origin, angles[node] + math.pi))
        else:
            parts = parts[1:]
        daylight = (2 * math.pi - sum(high - low for low, high in seen)) / len(seen)
        if daylight <= 0:
            continue
        edge = seen[0][1]
        for (part, _), (low, high) in zip(parts, seen[1:], strict=True):
            turn = edge + daylight - low
            points[part] = origin + (points[part] - origin) * cmath.rect(1, turn)
            angles[order[part]] += turn
            edge = high + turn


def _span(points: np.ndarray, towards: float) -> tuple[float, float]:
    """The least and the greatest direction of some points that lie about one direction."""
    aside = np.angle(points * cmath.rect(1, -towards))
    return towards + float(aside.min()), towards + float(aside.max())
