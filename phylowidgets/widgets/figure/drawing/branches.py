"""The tree itself: its branches, its triangles, the symbols at its tips and the pies at its nodes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from phylowidgets.core import Ints

from ...colours import MARK
from ...markup import FAINT_INK, INK
from ..marks import Mark, Polygons, columns, lines, symbols
from ..scales import SHAPES
from .frames import SYMBOL, Frame, Grid, Rows

Look = TypeVar("Look", bound=Hashable)


def grouped(looks: Iterable[Look]) -> dict[Look, Ints]:
    """The positions that have each look."""
    groups = defaultdict(list)
    for position, look in enumerate(looks):
        groups[look].append(position)
    return {look: np.array(positions) for look, positions in groups.items()}


def branch_marks(frame: Frame) -> Iterator[Mark]:
    side, layout = frame.side, frame.side.layout
    look = {"size": frame.line_width * (1.5 if len(set(side.colours)) > 1 else 1), **frame.thinning}
    by_colour = grouped(side.colours[node] for node in layout.branches.tolist())
    for colour in sorted(by_colour, key=INK.__ne__):  # Colours lie on top.
        nodes = layout.branches[by_colour[colour]]
        if isinstance(frame, Grid):
            parents = side.tree.parents[nodes]
            u, to_u, v = (
                frame.unit * layout.depth[parents],
                frame.unit * layout.depth[nodes],
                layout.row[nodes],
            )
            yield frame.lines(
                np.r_[u, u], np.r_[layout.row[parents], v], np.r_[u, to_u], np.r_[v, v], colour=colour, **look
            )
        else:
            yield lines(frame.starts[nodes], frame.ends[nodes], colour=colour, **look)
    if isinstance(frame, Rows) and side.tree.rooted and not side.note:
        yield frame.lines(
            -0.6 * frame.size, layout.row[-1], 0, layout.row[-1], colour=side.colours[-1], **look
        )
    if len(marked := np.intersect1d(layout.branches, list(side.marked)).astype(int)):
        yield lines(
            frame.starts[marked],
            frame.ends[marked],
            colour=MARK,
            size=2.6 * frame.line_width,
            **frame.thinning,
        )


def triangle_marks(frame: Frame) -> Iterator[Mark]:
    side, layout = frame.side, frame.side.layout
    named = {clade.node: clade.colour for clade in side.clades if clade.style == "triangle"}
    for node in layout.triangles.tolist():
        apex, far, rows = frame.ends[node], frame.far_ends[node], layout.bottom[node] - layout.top[node] - 0.5
        if isinstance(frame, Grid):
            half = rows / 2 * frame.spacing(frame.unit * layout.reach[node])
        else:
            half = abs(far - apex) * min(0.4, np.pi * rows / layout.n_rows)
        aside = 1j * min(half, 2.5 * frame.size + half / 4) * np.exp(1j * frame.angles[node])
        corners, colour = np.array([apex, far - aside, far + aside]), named.get(node, side.colours[node])
        yield Polygons(numbers=columns(*corners), colour=FAINT_INK if colour == INK else colour, opacity=0.45)
        yield lines(corners, np.roll(corners, 1), colour=colour, size=frame.line_width, **frame.thinning)


def symbol_marks(frame: Frame) -> Iterator[Mark]:
    side, leaves = frame.side, frame.side.layout.leaves
    if any(side.dots) or any(side.shapes):
        for (colour, shape), rows in grouped(zip(side.dots, side.shapes, strict=True)).items():
            if colour or shape:
                tips = leaves[rows][leaves[rows] < side.tree.n_tips]
                look: dict[str, Any] = {
                    "colour": colour or INK,
                    "corners": SHAPES[shape or "circle"],
                    **frame.thinning,
                }
                yield symbols(frame.ends[tips], size=SYMBOL * frame.size, **look)
    slices = defaultdict(list)
    for node, shares in side.pies.items():
        edges = np.cumsum([0, *(share for _, share in shares)])
        for (colour, _), begin, end in zip(shares, edges, edges[1:], strict=False):
            slices[colour].append((frame.ends[node], begin, end))
    for colour, rows_of_colour in slices.items():
        yield symbols(
            *zip(*rows_of_colour, strict=True), colour=colour, size=0.55 * frame.size, **frame.thinning
        )
