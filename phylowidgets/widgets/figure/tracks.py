"""The columns beside the tips: what `tracks=` may hold, and the values of each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from phylowidgets.core import Alignment, PhyloError, Tree, suggest
from phylowidgets.core.errors import listing
from phylowidgets.core.names import did_you_mean

from ..colours import RAMPS, is_colour
from .by_tip import Column, column_of
from .scales import are_numbers
from .sizes import points

KINDS = ("strip", "heatmap", "bars", "text", "alignment")
BARS = "#5f7d95"
_KEYS = ("values", "kind", "title", "width", "colors", "range", "italic")


@dataclass(frozen=True)
class Track:
    """`columns` stand side by side and share a scale. `colors` is a ramp's name, or the colour of bars."""

    kind: str
    title: str
    columns: Sequence[Column] = ()
    alignment: Alignment | None = None
    width: float | None = None
    colors: str | None = None
    range: tuple[float, float] | None = None
    italic: bool = False
    colour_of: dict[Any, str] = field(default_factory=dict)

    @property
    def values(self) -> set[Any]:
        return set().union(*(column.values() for column in self.columns))


def described(entry: Any) -> dict[str, Any]:
    """An entry of `tracks=` in its long form."""
    return dict(entry) if isinstance(entry, Mapping) and "values" in entry else {"values": entry}


def track_of(entry: Any, tree: Tree, metadata: Any, alignment: Alignment | None) -> Track:
    """`alignment` is that of the fit, if the tree is a fit's."""
    given = described(entry)
    for key in given:
        if key not in _KEYS:
            raise PhyloError(f"A track has no {key!r}. {suggest(key, _KEYS)}")
    values, kind = given["values"], given.get("kind")
    if kind not in (None, *KINDS):
        raise PhyloError(f"No kind of track is named {kind!r}. {suggest(kind, KINDS)}")
    if (
        isinstance(values, Mapping)
        and set(values) <= set(_KEYS) | {"column"}
        and set(values).isdisjoint(tree.names)
    ):
        raise PhyloError("Say what the track shows with 'values', as in {'values': 'mass', 'kind': 'bars'}.")
    width = given.get("width")
    width = None if width is None else points(width, "a track's width", least=0.5)
    if isinstance(values, str) and values == "alignment" and values not in getattr(metadata, "columns", ()):
        if alignment is None:
            raise PhyloError(
                "Only a fit brings its alignment along. Give the alignment itself: tracks=[aln]."
            )
        values = alignment
    if isinstance(values, Alignment) or kind == "alignment":
        return Track("alignment", str(given.get("title", "")), (), _checked(values, kind, tree), width)
    if hasattr(values, "columns"):
        values = [column for _, column in values.items()]
    sources = values if isinstance(values, list | tuple) else [values]
    if not sources:
        raise PhyloError("A track needs at least one column.")
    columns = [column_of(source, tree.names, metadata, "a track") for source in sources]
    numeric = [are_numbers(column.values()) for column in columns if column]
    if kind is None and any(numeric) and not all(numeric):
        raise PhyloError(
            "The columns of one track share a scale, but these have both words and numbers. List each as a track."
        )
    is_numeric = all(numeric)
    kind = kind or ("heatmap" if is_numeric else "strip")
    title = str(given.get("title", columns[0].title if len(columns) == 1 else ""))
    if kind in ("heatmap", "bars") and not is_numeric:
        words = sorted({str(v) for column in columns for v in column.values() if not are_numbers([v])})
        raise PhyloError(
            f"A track of kind {kind!r} needs numbers, but {title or 'its column'} has {listing(words, 3)}. Mend "
            "those cells, or use the kind 'strip' or 'text'."
        )
    if kind in ("bars", "text") and len(columns) > 1:
        raise PhyloError(f"A track of kind {kind!r} shows one column. Give each its own track.")
    colors, ends = _colors(given.get("colors"), kind), _range(given.get("range"))
    return Track(kind, title, columns, None, width, colors, ends, bool(given.get("italic")))


def _checked(alignment: Any, kind: str | None, tree: Tree) -> Alignment:
    if not isinstance(alignment, Alignment) or kind not in (None, "alignment"):
        raise PhyloError("The kind 'alignment' goes with an alignment, such as one from pw.read_alignment.")
    if set(alignment.names).isdisjoint(tree.names):
        raise PhyloError(
            f"The track's sequences are named {listing(alignment.names, 3)}, but the tips "
            f"{listing(tree.names, 3)}.{did_you_mean(tree.names, alignment.names)}"
        )
    return alignment


def _colors(colors: Any, kind: str) -> str | None:
    if (
        colors is None
        or (kind == "bars" and is_colour(colors))
        or (kind == "heatmap" and colors in list(RAMPS))
    ):
        return colors  # type: ignore[no-any-return]
    raise PhyloError(
        f"A track of kind {kind!r} cannot take 'colors': {colors!r}. Bars take one colour, such as '#0072b2', and a "
        f"heat map one of {listing(RAMPS, 9)}. The colours of categories go in palette=."
    )


def _range(ends: Any) -> tuple[float, float] | None:
    if ends is None:
        return None
    is_pair = isinstance(ends, list | tuple) and len(ends) == 2 and are_numbers(ends)
    if not (is_pair and -math.inf < ends[0] < ends[1] < math.inf):
        raise PhyloError(
            f"A track's range is its lowest and its highest value, such as (0, 1), not {ends!r}."
        )
    return float(ends[0]), float(ends[1])
