"""A page as SVG, with real text. PDF and PNG are made from this."""

import cmath
import math
from collections.abc import Iterator

from ..markup import FONT, escape
from .lettering import needs_other_font
from .marks import BASELINE, PAPER, Boxes, Lines, Mark, Page, Polygons, Symbols, Texts

# For a text with a letter that the usual font lacks, the converter would take any font that has it, even a serif one.
WIDE_FONTS = "'Arial Unicode MS', 'Noto Sans', 'DejaVu Sans', sans-serif"
_ANCHORS = {0.0: "", 0.5: ' text-anchor="middle"', 1.0: ' text-anchor="end"'}


def page_svg(page: Page, width: str, height: str) -> str:
    """`width` and `height` say how large the document is, as in "89mm"."""
    size = f'width="{page.width:.2f}" height="{page.height:.2f}"'
    groups = [
        f'<g transform="translate({_at(origin)})">{"".join(each for mark in marks for each in _elements(mark))}</g>'
        for origin, marks in page.layers()
        if marks
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {page.width:.2f} {page.height:.2f}" font-family="{FONT}" xml:space="preserve">'
        f'<rect {size} fill="{PAPER}"/>{"".join(groups)}</svg>'
    )


def _elements(mark: Mark) -> Iterator[str]:
    rows, size = mark.numbers.tolist(), mark.printed_size
    colour = f'"{escape(mark.colour)}"' + (f' opacity="{mark.opacity:g}"' if mark.opacity < 1 else "")
    match mark:
        case Texts():
            weight = ' font-weight="bold"' * mark.bold
            yield f'<g fill={colour} font-size="{size:.4g}"{weight}>'
            yield from (_text(runs, row, size) for runs, row in zip(mark.texts, rows, strict=True))
            yield "</g>"
        case Lines():
            ends = (
                f'stroke-dasharray="{size:.2f} {3 * size:.2f}"' if mark.dotted else 'stroke-linecap="round"'
            )
            path = "".join(_line(row, mark.centre) for row in rows)
            yield f'<path fill="none" stroke={colour} stroke-width="{size:.2f}" {ends} d="{path}"/>'
        case Boxes():
            yield f'<path fill={colour} d="{"".join(_box(row, mark.centre) for row in rows)}"/>'
        case Polygons():
            path = "".join(_polygon(list(map(complex, row[::2], row[1::2]))) for row in rows)
            yield f'<path fill={colour} d="{path}"/>'
        case Symbols():
            edge = f' stroke="{escape(mark.edge)}" stroke-width="{size / 5:.2f}" stroke-linejoin="round"'
            path = "".join(_symbol(row, size, mark.corners) for row in rows)
            yield f'<path fill={colour}{edge * bool(mark.edge)} d="{path}"/>'


def _at(point: complex) -> str:
    return f"{point.real:.2f} {point.imag:.2f}"


def _text(runs: tuple[str, ...], row: list[float], size: float) -> str:
    x, y, across, down, turn, align, _ = row
    point = complex(x + across, y + down) + cmath.rect(BASELINE * size, turn + math.pi / 2)
    place = f'x="{point.real:.2f}" y="{point.imag:.2f}"'
    if turn:
        place += f' transform="rotate({math.degrees(turn):.2f} {_at(point)})"'
    if not "".join(runs).isascii() and any(map(needs_other_font, "".join(runs))):
        place += f' font-family="{WIDE_FONTS}"'
    pieces = (
        f'<tspan font-style="italic">{escape(run)}</tspan>' if index % 2 else escape(run)
        for index, run in enumerate(runs)
    )
    return f"<text {place}{_ANCHORS[align]}>{''.join(pieces)}</text>"


def _arc(centre: complex, radius: float, begin: float, end: float) -> str:
    """In pieces of at most a quarter turn: with rounded ends, the centre of a longer arc would wander."""
    n = max(1, math.ceil(abs(end - begin) / (math.pi / 2) - 1e-9))
    ends = (centre + cmath.rect(radius, begin + (end - begin) * (piece + 1) / n) for piece in range(n))
    return "".join(f"A{radius:.2f} {radius:.2f} 0 0 {int(end > begin)} {_at(point)}" for point in ends)


def _line(row: list[float], centre: complex | None) -> str:
    a, b, c, d = row
    if centre is None:
        return f"M{a:.2f} {b:.2f}L{c:.2f} {d:.2f}"
    onward = _arc(centre, a, b, d) if a == c and b != d else f"L{_at(centre + cmath.rect(c, d))}"
    return f"M{_at(centre + cmath.rect(a, b))}{onward}"


def _box(row: list[float], centre: complex | None) -> str:
    a, b, c, d = row
    if centre is None:
        return f"M{a:.2f} {b:.2f}H{c:.2f}V{d:.2f}H{a:.2f}Z"
    inner, outer = _arc(centre, a, b, d), _arc(centre, c, d, b)
    return f"M{_at(centre + cmath.rect(a, b))}{inner}L{_at(centre + cmath.rect(c, d))}{outer}Z"


def _polygon(corners: list[complex]) -> str:
    return f"M{'L'.join(map(_at, corners))}Z"


def _symbol(row: list[float], radius: float, corners: tuple[complex, ...]) -> str:
    centre = complex(row[0], row[1])
    if corners:
        return _polygon([centre + radius * corner for corner in corners])
    begin, end = (2 * math.pi * (turns - 0.25) for turns in row[2:])
    spoke = f"{_at(centre)}L" * (row[3] - row[2] < 1 - 1e-9)
    return f"M{spoke}{_at(centre + cmath.rect(radius, begin))}{_arc(centre, radius, begin, end)}Z"
