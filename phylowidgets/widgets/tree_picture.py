"""A tree as a static SVG, for wherever no widget can run."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from phylowidgets.core import Floats, Tree

from .colours import MARK, Colouring
from .markup import FAINT_INK, INK, clipped, escape, svg_document, svg_text, text_width

_MARGIN = 14
_MOST_LABELS = 300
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
) -> str:
    """`support` lists the kinds to write on the branches, and `marked` the branches to stress."""
    colours = colours or Colouring()
    to_scale = bool(tree.total_length) and not cladogram
    steps = np.maximum(tree.lengths, 0) if to_scale else _level_steps(tree, shape)
    size = _font_size(tree.n_tips, shape)
    room = max(text_width(clipped(name, _LONGEST_LABEL), size) for name in tree.names) + 14 if size else 8
    top = _MARGIN + (22 if title else 0)
    if shape == "rectangular":
        width = max(width, round(room) + 240)
        bottom = top + (tree.n_tips * max(1.25 * size, min(22, 420 / tree.n_tips)) if size else 600)
        drawing = _Drawing.rectangular(tree, steps, (_MARGIN + 8, top, width - _MARGIN - room, bottom))
    else:
        reach = max(width / 2 - _MARGIN - room, 120, tree.n_tips * size / 5.5)
        width = round(2 * (reach + room + _MARGIN))
        bottom = top + 2 * (reach + room)
        drawing = _Drawing.radial(tree, steps, shape, (width / 2, (top + bottom) / 2), reach)
    body = [svg_text(_MARGIN, _MARGIN + 4, title, size=13)] if title else []
    body += drawing.branches(colours, marked)
    body += drawing.tips(colours, size)
    if size >= 9:
        body += drawing.supports(list(tree.node_support) if support is None else support)
    if to_scale:
        body += _scale_bar(drawing.scale, bottom := bottom + 16)
    legend, bottom = _legend(colours, bottom, width)
    return svg_document(width, bottom + _MARGIN, body + legend)


class _Drawing:
    """Where each node is, in pixels, and the path of the branch above it."""

    def __init__(
        self, tree: Tree, x: Floats, y: Floats, angles: Floats, paths: list[str], scale: float
    ) -> None:
        self.tree, self.x, self.y, self.angles, self.paths, self.scale = tree, x, y, angles, paths, scale
        self.label_x, self.label_y = x, y

    @classmethod
    def rectangular(cls, tree: Tree, steps: Floats, box: tuple[float, float, float, float]) -> "_Drawing":
        left, top, right, bottom = box
        depths = tree.with_lengths(steps).depths
        scale = (right - left) / (depths.max() or 1)
        x, y = left + scale * depths, top + (bottom - top) * _rows(tree)
        paths = [f"M{x[p]:.1f} {y[p]:.1f}V{y[n]:.1f}H{x[n]:.1f}" for n, p in enumerate(tree.parents[:-1])]
        return cls(tree, x, y, np.zeros(tree.n_nodes), paths, scale)

    @classmethod
    def radial(
        cls, tree: Tree, steps: Floats, shape: str, centre: tuple[float, float], reach: float
    ) -> "_Drawing":
        # Points are complex numbers.
        if shape == "circular":
            angles = 2 * np.pi * _rows(tree)
            points = tree.with_lengths(steps).depths * np.exp(1j * angles)
        else:
            angles = 2 * np.pi * tree.tip_ranges.mean(axis=1) / tree.n_tips
            points = steps * np.exp(1j * angles)
            for node in reversed(range(tree.root)):
                points[node] += points[tree.parents[node]]
            points -= (
                complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
            )
        scale = reach / (np.abs(points).max() or 1)
        x, y = centre[0] + scale * points.real, centre[1] + scale * points.imag
        paths = []
        for node, parent in enumerate(tree.parents[:-1]):
            arc = ""
            if shape == "circular":
                radius, turn = scale * abs(points[parent]), angles[node] - angles[parent]
                corner = complex(*centre) + radius * np.exp(1j * angles[node])
                flags = f"{int(abs(turn) > np.pi)} {int(turn > 0)}"
                arc = f"A{radius:.1f} {radius:.1f} 0 {flags} {corner.real:.1f} {corner.imag:.1f}"
            paths.append(f"M{x[parent]:.1f} {y[parent]:.1f}{arc}L{x[node]:.1f} {y[node]:.1f}")
        drawing = cls(tree, x, y, angles, paths, scale)
        # Names stand on the rim, where they cannot overlap.
        drawing.label_x, drawing.label_y = (
            centre[0] + reach * np.cos(angles),
            centre[1] + reach * np.sin(angles),
        )
        return drawing

    def branches(self, colours: Colouring, marked: Collection[int]) -> Iterator[str]:
        tree = self.tree
        shades = [colours.tips.get(name, INK) for name in tree.names]
        for children in tree.children[tree.n_tips :]:
            below = {shades[child] for child in children}
            shades.append(below.pop() if len(below) == 1 else INK)
        thickness = 1.4 if tree.n_tips <= 100 else 0.7
        strokes: dict[tuple[str, float], list[str]] = {}
        for node, path in enumerate(self.paths):
            strokes.setdefault((MARK, 3.0) if node in marked else (shades[node], thickness), []).append(path)
        for (colour, thickness), paths in strokes.items():
            style = f'stroke="{escape(colour)}" stroke-width="{thickness}" stroke-linecap="round"'
            yield f'<path fill="none" {style} d="{"".join(paths)}"/>'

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
