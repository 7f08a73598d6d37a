"""A tree as a static SVG, for wherever no widget can run."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from phylowidgets.core import Floats, Tree

from ..colours import MARK, Colouring
from ..markup import FAINT_INK, INK, clipped, escape, svg_document, svg_text, text_width

_MARGIN = 14
_MOST_LABELS = 300
_MOST_ROWS = 600
_LONGEST_LABEL = 60


def tree_svg(
    tree: Tree,
    *,
    shape: str = "rectangular",
    cladogram: bool = False,
    support: Sequence[str] | None = None,
    colours: Colouring | None = None,
    marked: Collection[int] = (),
    title: str = "",
    width: int = 640,
    exact: bool = False,
) -> str:
    """`support` lists the kinds to write on the branches, and `marked` the branches to stress.

    Unless `exact`, clades too thin to see are drawn as one line each, which keeps a notebook small.
    """
    colours = colours or Colouring()
    to_scale = bool(tree.total_length) and not cladogram
    steps = np.maximum(tree.lengths, 0) if to_scale else _level_steps(tree, shape)
    size = _font_size(tree.n_tips, shape)
    room = max(text_width(clipped(name, _LONGEST_LABEL), size) for name in tree.names) + 14 if size else 8
    top = _MARGIN + (22 if title else 0)
    if shape == "rectangular":
        width = max(width, round(room) + 240)
        bottom = top + (tree.n_tips * max(1.25 * size, min(22, 420 / tree.n_tips)) if size else 600)
        drawing = _Drawing(tree, steps, shape, (_MARGIN + 8, top, width - _MARGIN - room, bottom))
    else:
        reach = max(width / 2 - _MARGIN - room, 120, tree.n_tips * size / 5.5)
        width = round(2 * (reach + room + _MARGIN))
        bottom = top + 2 * (reach + room)
        drawing = _Drawing(tree, steps, shape, (width / 2 - reach, top, width / 2 + reach, bottom))
    body = [svg_text(_MARGIN, _MARGIN + 4, title, size=13)] if title else []
    body += drawing.branches(colours, marked, None if exact else _MOST_ROWS)
    body += drawing.tips(colours, size) if exact or tree.n_tips <= _MOST_ROWS else []
    body += drawing.pies(colours, max(3, 0.6 * size))
    if size >= 9:
        body += drawing.supports(list(tree.node_support) if support is None else support)
    if to_scale:
        body += _scale_bar(drawing.scale, bottom := bottom + 16)
    legend, bottom = _legend(colours, bottom, width)
    return svg_document(width, bottom + _MARGIN, body + legend)


class _Drawing:
    """Where each node and each name is, in pixels. Points are complex numbers."""

    def __init__(self, tree: Tree, steps: Floats, shape: str, box: tuple[float, float, float, float]) -> None:
        left, top, right, bottom = box
        self.tree, self.shape = tree, shape
        self.depths = depths = tree.with_lengths(steps).depths
        if shape == "rectangular":
            angles: Floats = np.zeros(tree.n_nodes)
            self.scale = (right - left) / (depths.max() or 1)
            points = labels = left + self.scale * depths + 1j * (top + (bottom - top) * _rows(tree))
        else:
            angles = (
                2
                * np.pi
                * (_rows(tree) if shape == "circular" else tree.tip_ranges.mean(axis=1) / tree.n_tips)
            )
            directions = np.exp(1j * angles)
            points = depths * directions if shape == "circular" else _chained(tree, steps * directions)
            centre, reach = complex(left + right, top + bottom) / 2, (right - left) / 2
            self.scale = reach / (np.abs(points).max() or 1)
            # Names stand on the rim, where they cannot overlap.
            points, labels = centre + self.scale * points, centre + reach * directions
        self.x, self.y, self.angles = points.real.tolist(), points.imag.tolist(), angles.tolist()
        self.label_x, self.label_y = labels.real.tolist(), labels.imag.tolist()

    def branches(self, colours: Colouring, marked: Collection[int], most_rows: int | None) -> Iterator[str]:
        tree = self.tree
        shades = [colours.tips.get(name, INK) for name in tree.names]
        for children in tree.children[tree.n_tips :]:
            below = {shades[child] for child in children}
            shades.append(below.pop() if len(below) == 1 else INK)
        if colours.branch_key:
            written = (
                tree.annotations.get(node, {}).get(colours.branch_key, "") for node in range(tree.n_nodes)
            )
            shades = [colours.branches.get(value, INK) for value in written]
        thickness = 1.4 if tree.n_tips <= 100 else 0.7
        strokes: dict[tuple[str, float], list[str]] = {}
        for parent, node, end in self._edges(tree.n_tips / (most_rows or tree.n_tips)):
            style = (MARK, 2.2 * thickness) if node in marked else (shades[node], thickness)
            strokes.setdefault(style, []).append(self._path(parent, end))
        for (colour, thickness), paths in strokes.items():
            look = f'stroke="{escape(colour)}" stroke-width="{thickness:g}" stroke-linecap="round"'
            yield f'<path fill="none" {look} d="{"".join(paths)}"/>'

    def _edges(self, thinnest: float) -> Iterator[tuple[int, int, int]]:
        """Parent, node, and where the line ends: a clade of `thinnest` tips or fewer is one line to its farthest."""
        tree = self.tree
        sizes = np.diff(tree.tip_ranges).ravel()
        for node in np.flatnonzero(sizes[tree.parents[:-1]] > thinnest).tolist():
            start, stop = tree.tip_ranges[node].tolist()
            end = node if stop - start > thinnest else start + int(self.depths[start:stop].argmax())
            yield int(tree.parents[node]), node, end

    def _path(self, parent: int, node: int) -> str:
        x, y, angles = self.x, self.y, self.angles
        bend = ""
        if self.shape == "rectangular":
            bend = f"V{y[node]:.1f}"
        elif self.shape == "circular":
            radius, turn = self.scale * float(self.depths[parent]), angles[node] - angles[parent]
            corner = (
                f"{x[-1] + radius * math.cos(angles[node]):.1f} {y[-1] + radius * math.sin(angles[node]):.1f}"
            )
            bend = f"A{radius:.1f} {radius:.1f} 0 {int(abs(turn) > math.pi)} {int(turn > 0)} {corner}"
        return f"M{x[parent]:.1f} {y[parent]:.1f}{bend}L{x[node]:.1f} {y[node]:.1f}"

    def tips(self, colours: Colouring, size: float) -> Iterator[str]:
        for tip, name in enumerate(self.tree.names):
            x, y, angle = self.label_x[tip], self.label_y[tip], self.angles[tip]
            if size and math.hypot(x - self.x[tip], y - self.y[tip]) > 2:
                leader = f"M{self.x[tip]:.1f} {self.y[tip]:.1f}L{x:.1f} {y:.1f}"
                yield f'<path stroke="#bbbbbb" stroke-dasharray="1 3" d="{leader}"/>'
            if name in colours.tips:
                yield (
                    f'<circle cx="{self.x[tip]:.1f}" cy="{self.y[tip]:.1f}" r="{max(1, size / 3.2):.1f}" '
                    f'fill="{escape(colours.tips[name])}"/>'
                )
            if size:
                flipped = math.cos(angle) < 0
                yield svg_text(
                    x + 7 * math.cos(angle),
                    y + 7 * math.sin(angle),
                    clipped(name, _LONGEST_LABEL),
                    size=size,
                    anchor="end" if flipped else "start",
                    turn=math.degrees(angle) + 180 * flipped,
                )

    def pies(self, colours: Colouring, radius: float) -> Iterator[str]:
        for node, label in self.tree.labels.items():
            begun = 0.0
            for colour, share in colours.pies.get(label, ()):
                # Two arcs, since one cannot go all the way round.
                turns = np.exp(2j * np.pi * (begun - 0.25 + np.array([0, share / 2, share])))
                first, *others = (
                    f"{self.x[node] + z.real:.2f} {self.y[node] + z.imag:.2f}" for z in radius * turns
                )
                arcs = "".join(f"A{radius:.1f} {radius:.1f} 0 0 1 {point}" for point in others)
                yield f'<path fill="{escape(colour)}" d="M{self.x[node]:.2f} {self.y[node]:.2f}L{first}{arcs}Z"/>'
                begun += share

    def supports(self, kinds: Sequence[str]) -> Iterator[str]:
        for node in self.tree.inner_branches():
            values = [self.tree.node_support[kind][node] for kind in kinds]
            if not np.isnan(values).all():
                text = "/".join("–" if np.isnan(value) else f"{100 * value:.0f}" for value in values)
                if self.x[node] - 3 - text_width(text, 9) < 0:
                    yield svg_text(self.x[node] + 3, self.y[node], text, size=9, fill=FAINT_INK)
                else:
                    yield svg_text(
                        self.x[node] - 3, self.y[node] - 7, text, size=9, anchor="end", fill=FAINT_INK
                    )


def _chained(tree: Tree, branches: Any) -> Any:
    """Each node at the end of its branch from its parent, with the middle of the whole at 0."""
    ends, parents = branches.tolist(), tree.parents.tolist()
    for node in reversed(range(tree.root)):
        ends[node] += ends[parents[node]]
    points = np.array(ends)
    return points - complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2


def _font_size(n_tips: int, shape: str) -> float:
    if n_tips > _MOST_LABELS:
        return 0
    return 12 if n_tips <= (40 if shape == "rectangular" else 60) else 9


def _rows(tree: Tree) -> Floats:
    """(nodes,) the position across the tree, in 0..1."""
    rows = [(tip + 0.5) / tree.n_tips for tip in range(tree.n_tips)]
    for children in tree.children[tree.n_tips :]:
        rows.append((rows[children[0]] + rows[children[-1]]) / 2)
    return np.array(rows)


def _level_steps(tree: Tree, shape: str) -> Floats:
    """Branch lengths for a cladogram: they bring all tips into line, or are equal in an unrooted one."""
    if shape == "unrooted":
        return np.where(tree.parents < 0, 0.0, 1.0)
    heights = [0.0] * tree.n_tips
    for children in tree.children[tree.n_tips :]:
        heights.append(1 + max(heights[child] for child in children))
    return np.array([heights[parent] - heights[node] for node, parent in enumerate(tree.parents)])


def _scale_bar(scale: float, y: float) -> list[str]:
    power = 10 ** math.floor(math.log10(110 / scale))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power * scale <= 110)
    return [
        f'<path stroke="{INK}" fill="none" d="M{_MARGIN + 8} {y - 3:.1f}v3h{length * scale:.1f}v-3"/>',
        svg_text(_MARGIN + 14 + length * scale, y - 1, f"{length:g}", size=11, fill=FAINT_INK),
    ]


def _legend(colours: Colouring, y: float, width: int) -> tuple[list[str], float]:
    if not colours.legend:
        return [], y
    y += 22
    body = [svg_text(_MARGIN + 8, y, colours.title, size=11, fill=FAINT_INK)]
    x = _MARGIN + 8 + (text_width(colours.title, 11) + 8 if colours.title else 0)
    if colours.continuous:
        x += text_width(colours.legend[0][0], 11)
        body.append(svg_text(x, y, colours.legend[0][0], size=11, anchor="end"))
        for index, (_, colour) in enumerate(colours.legend):
            body.append(
                f'<rect x="{x + 4 + 16 * index:.1f}" y="{y - 5}" width="16" height="10" fill="{colour}"/>'
            )
        return [*body, svg_text(x + 8 + 16 * len(colours.legend), y, colours.legend[-1][0], size=11)], y
    for label, colour in colours.legend:
        needed = text_width(label, 11) + 24
        if x + needed > width:
            x, y = _MARGIN + 8, y + 18
        body.append(f'<circle cx="{x + 4:.1f}" cy="{y:.1f}" r="4" fill="{escape(colour)}"/>')
        body.append(svg_text(x + 12, y, label, size=11))
        x += needed
    return body, y
