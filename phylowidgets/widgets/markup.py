"""Small pieces of HTML and SVG. Everything that a user wrote goes through `escape`."""

import base64
import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from numbers import Integral, Real

import numpy as np

from phylowidgets.core import PhyloError

# Three fonts with the same widths. The last comes with the converter to PDF and PNG.
FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif"
INK, FAINT_INK = "#222222", "#6b6b6b"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_ROWS = 30


def escape(text: object) -> str:
    return html.escape(_NOT_IN_XML.sub("\ufffd", str(text)))


def as_text(value: object) -> str:
    """A value as a table shows it: two decimals for a log-likelihood, four digits for a rate."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}".replace("-", "−")
    if isinstance(value, Real):
        number = float(value)
        text = "" if math.isnan(number) else f"{number:,.2f}" if abs(number) >= 100 else f"{number:.4g}"
        return text.replace("-", "−")
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(as_text, value))
    return "" if value is None else str(value)


def as_label(value: object) -> str:
    """A user's own value, such as a year, as they wrote it. A missing one is empty."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if value != value else str(value) if isinstance(value, Integral) else f"{float(value):.15g}"
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else as_text(value)


def heading(text: str) -> str:
    return f'<div style="font-weight:600;font-size:1.1em;margin:4px 0">{escape(text)}</div>'


def paragraph(text: str) -> str:
    return f'<div style="margin:4px 0;max-width:52em;line-height:1.45">{escape(text)}</div>'


def facts(values: Mapping[str, object]) -> str:
    """Labelled values in a row that wraps."""
    items = (
        '<div style="display:inline-block;vertical-align:top;margin:3px 22px 3px 0;line-height:1.35">'
        f'<div style="font-size:0.85em;opacity:0.7">{escape(label)}</div>{escape(as_text(value))}</div>'
        for label, value in values.items()
    )
    return f"<div>{''.join(items)}</div>"


def table(columns: Sequence[object], rows: Iterable[Sequence[object]], most: int | None = _MOST_ROWS) -> str:
    """The first rows of a table, with numbers to the right and text to the left."""
    rows = list(rows)
    shown = rows[:most]
    sides = [
        "right" if any(isinstance(row[column], Real) for row in shown) else "left"
        for column in range(len(columns))
    ]

    def line(tag: str, values: Sequence[object]) -> str:
        cells = (
            f'<{tag} style="text-align:{side};padding:3px 10px">{escape(as_text(value))}</{tag}>'
            for side, value in zip(sides, values, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in shown)
    more = paragraph(f"… and {len(rows) - len(shown):,} more rows.") if len(rows) > len(shown) else ""
    return (
        '<div style="overflow-x:auto"><table style="margin:4px 0;border-collapse:collapse;table-layout:auto">'
        f"<thead>{line('th', columns)}</thead><tbody>{body}</tbody></table></div>{more}"
    )


def image(svg: str, description: str) -> str:
    """An <img>, because JupyterLab strips inline SVG from a notebook that it does not yet trust."""
    source = base64.b64encode(svg.encode()).decode("ascii")
    return (
        f'<img alt="{escape(description)}" style="max-width:100%" src="data:image/svg+xml;base64,{source}">'
    )


def svg_document(width: float, height: float, body: Iterable[str]) -> str:
    size = f'width="{width:.0f}" height="{height:.0f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width:.0f} {height:.0f}" '
        f'font-family="{FONT}"><rect {size} fill="#ffffff"/>{"".join(body)}</svg>'
    )


def svg_text(
    x: float,
    y: float,
    text: str,
    *,
    size: float = 12,
    anchor: str = "start",
    fill: str = INK,
    turn: float = 0,
) -> str:
    """Text centred on `y`, turned about its anchor by `turn` degrees."""
    place = f"translate({x:.1f} {y:.1f})" + (f" rotate({turn:.1f})" if turn else "")
    return (
        f'<text transform="{place}" y="{0.35 * size:.1f}" font-size="{size:.1f}" text-anchor="{anchor}" '
        f'fill="{escape(fill)}" xml:space="preserve">{escape(text)}</text>'
    )


def text_width(text: str, size: float) -> float:
    """An upper estimate, as the reader's font is not known."""
    return size * sum(
        1.0 if char in "MWmw@" or ord(char) > 0x2E7F else 0.56 if char.islower() else 0.7 for char in text
    )


def side_by_side(documents: Sequence[str]) -> str:
    """One SVG document from several that `svg_document` made."""
    if len(documents) == 1:
        return documents[0]
    body, left, tallest = [], 0, 0
    for document in documents:
        width, height = map(int, re.findall(r'width="(\d+)" height="(\d+)"', document[:200])[0])
        body.append(f'<g transform="translate({left} 0)">{document}</g>')
        left, tallest = left + width, max(tallest, height)
    return svg_document(left, tallest, body)


def svg_rect(x: float, y: float, width: float, height: float, fill: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{escape(fill)}"/>'


def clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def sentence_for(error: BaseException) -> str:
    """Our own errors are sentences already; of any other, a plugin's perhaps, the type says much."""
    if isinstance(error, PhyloError):
        return str(error)
    return (
        "It was interrupted." if isinstance(error, KeyboardInterrupt) else f"{type(error).__name__}: {error}"
    )
