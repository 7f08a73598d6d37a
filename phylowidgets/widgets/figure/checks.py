"""Checks of single settings. Each returns the value to keep."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from phylowidgets.core import Alignment, PhyloError, Tree, suggest
from phylowidgets.core.errors import listing

from ..colours import is_colour
from .by_tip import Column, checked_source, column_of, require_some_tip, warn_of_unmatched
from .scales import Scales
from .sizes import Sheet
from .tracks import described


def parts_of(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def kinds_of_support(trees: Sequence[Tree]) -> list[str]:
    return list(dict.fromkeys(kind for tree in trees for kind in tree.node_support))


def branch_values(trees: Sequence[Tree]) -> list[str]:
    """What the branches can be coloured by."""
    notes = sorted({key for tree in trees for notes in tree.annotations.values() for key in notes})
    return list(dict.fromkeys([*notes, *kinds_of_support(trees), *["length"] * trees[0].has_lengths]))


def column_setting(name: str, value: Any, names: Sequence[str], metadata: Any) -> Any:
    if name == "labels" and isinstance(value, bool):
        return None if value else False
    if name == "labels" and isinstance(value, list | tuple):
        return [checked_source(source, names, metadata, "labels=") for source in value] or None
    value = checked_source(value, names, metadata, f"{name}=")
    if name == "symbols" and value is not None:
        column = column_of(value, names, metadata, "symbols=")
        Scales({}).shapes(column.title, column.values())
    return value


def track_names(entry: Any, names: Sequence[str]) -> None:
    values = described(entry)["values"]
    if isinstance(values, Alignment):
        warn_of_unmatched(values.names, names, "the track's alignment", partial=False)
    for source in parts_of(values):
        require_some_tip(source, names, "a track")
        if hasattr(source, "items"):
            warn_of_unmatched(
                source if isinstance(source, Mapping) else source.index, names, "a track", partial=True
            )


def support(value: Any, trees: Sequence[Tree]) -> Any:
    kinds = kinds_of_support(trees)
    if value is None or value is False:
        return None
    if not all(isinstance(kind, str) for kind in parts_of(value)):
        raise PhyloError(
            f"support= names the kind to show, not a threshold: {listing(['all', *kinds, None], 12)}. For a "
            "threshold, use min_support=0.7."
        )
    _require_kinds(parts_of(value), [*["all"] * isinstance(value, str), *kinds])
    return value if isinstance(value, str) else list(value)


def min_support(value: Any, trees: Sequence[Tree]) -> Any:
    if isinstance(value, Mapping):
        _require_kinds(list(value), kinds_of_support(trees))
    for level in value.values() if isinstance(value, Mapping) else [] if value is None else [value]:
        if isinstance(level, bool) or not (isinstance(level, Real) and 0 <= float(level) <= 1):
            raise PhyloError(
                f"min_support={level!r} is not a share from 0 to 1. For 70%, write min_support=0.7."
            )
    return value


def branch_colors(value: Any, trees: Sequence[Tree]) -> Any:
    if value is not None and not (isinstance(value, str) and value in branch_values(trees)):
        raise PhyloError(
            f"The tree has no annotation or support {value!r}. {suggest(value, branch_values(trees))} To colour by "
            "the tips' values, use colors=."
        )
    return value


def palette(value: Any) -> Mapping[Any, str] | None:
    colours = Column(value.items(), None) if hasattr(value, "to_frame") else value
    if not isinstance(colours, Mapping | None):
        raise PhyloError("Give the palette as a dict, such as {'ape': '#0072b2', 'monkey': 'orange'}.")
    if wrong := [colour for colour in (colours or {}).values() if not is_colour(colour)]:
        raise PhyloError(f"The palette has {listing(wrong)}. Write colours as in '#0072b2' or 'red'.")
    return colours


def size(name: str, value: Any) -> Any:
    if name == "height" and isinstance(value, Integral):
        if not 80 <= int(value) <= 8000:
            raise PhyloError(
                f"height={value} is not from 80 to 8,000 pixels. For the page's own, write as '120mm'."
            )
        return int(value)
    Sheet.of(**dict.fromkeys(Sheet._fields) | {name: value})
    return value


def _require_kinds(given: Sequence[str], kinds: list[str]) -> None:
    for kind in given:
        if kind not in kinds:
            raise PhyloError(f"The tree has no support of kind {kind!r}. {suggest(kind, kinds)}")
