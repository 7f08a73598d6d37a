"""Colours that readers with any common colour blindness can tell apart, and tips coloured by a value."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from phylowidgets.core import PROTEIN, Alphabet, PhyloError
from phylowidgets.core.data.codons import amino_acids
from phylowidgets.core.errors import listing, warn

from .markup import as_label

# Okabe and Ito's colours, then some of Paul Tol's "muted" ones.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#999933", "#882255", "#44aa99", "#7b6fd0", "#ddcc77", "#888888"),
)
# Viridis without its ends, which vanish on a dark and on a white page.
RAMP = ("#5b3d9a", "#38598c", "#25858e", "#2ab07f", "#86d549", "#d8d219")
MARK = "#d55e00"
_AMINO_ACIDS = [
    ("aliphatic", "AVILM", "#77aadd"),
    ("aromatic", "FWYH", "#99ddff"),
    ("basic", "KR", "#ee8866"),
    ("acidic", "DE", "#ffaabb"),
    ("polar", "STNQ", "#44bb99"),
    ("G, P", "GP", "#eedd88"),
    ("C", "C", "#aaaa00"),
]
_MOST_LISTED = 4
_HEX = re.compile(r"#([0-9a-fA-F]{3}){1,2}")
_NAMED = {
    *("black", "blue", "brown", "crimson", "cyan", "gold", "gray", "green", "grey", "magenta", "navy"),
    *("olive", "orange", "pink", "purple", "red", "steelblue", "teal", "tomato", "violet", "white", "yellow"),
}


@dataclass(frozen=True)
class Colouring:
    """A colour for some tips, and the legend: (label, colour) pairs, which are a scale if `continuous`."""

    tips: dict[str, str] = field(default_factory=dict)
    legend: tuple[tuple[str, str], ...] = ()
    title: str = ""
    continuous: bool = False
    pies: dict[str, list[tuple[str, float]]] = field(
        default_factory=dict
    )  # Colours and shares, by a node's label.
    branch_key: str = ""
    branches: dict[str, str] = field(default_factory=dict)  # By the value of the annotation `branch_key`.


def colouring(
    known: Mapping[str, Any],
    title: str,
    palette: Mapping[Any, str] | None,
    pies: Mapping[str, Mapping[Any, float]],
) -> Colouring:
    """Colours from categories, numbers or colours, by tip name. Pies have the colours of their categories."""
    if pies:
        return _by_category(known, title, palette or {}, pies)
    if palette is None and all(map(_is_colour, known.values())):
        return Colouring(dict(known))
    if palette is None and all(isinstance(v, Real) and not isinstance(v, bool) for v in known.values()):
        return _by_number(known, title)
    return _by_category(known, title, palette or {}, {})


def branch_colouring(key: str, written: Collection[str], palette: Mapping[Any, str] | None) -> Colouring:
    """Colours for the values of an annotation. A few numbers are categories, so that the legend has each."""
    try:
        numbers = {text: float(text) for text in written}
    except ValueError:
        numbers = {}
    title = "ω" if key == "omega" else key
    if len(numbers) > _MOST_LISTED and palette is None:
        own = _by_number(numbers, title)
    else:
        own = _by_category(
            numbers if numbers and palette is None else {t: t for t in written}, title, palette or {}, {}
        )
    return replace(own, tips={}, branch_key=key, branches=own.tips)


def ramp(fraction: float) -> str:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP])
    positions = np.linspace(0, 1, len(RAMP))
    return "#" + bytes(round(np.interp(fraction, positions, channel)) for channel in stops.T).hex()


def _is_colour(value: object) -> bool:
    return isinstance(value, str) and (value in _NAMED or bool(_HEX.fullmatch(value)))


def _by_number(values: Mapping[str, float], title: str) -> Colouring:
    finite = [value for value in values.values() if np.isfinite(float(value))] or [0]
    low, high = min(finite), max(finite)
    shades = {value: ramp((value - low) / (high - low or 1)) for value in set(values.values())}
    labels = [_end_of_scale(low), *[""] * (len(RAMP) - 2), _end_of_scale(high)]
    legend = tuple(zip(labels, RAMP, strict=True))
    return Colouring({name: shades[value] for name, value in values.items()}, legend, title, True)


def _end_of_scale(value: float) -> str:
    return as_label(float(f"{value:.4g}") if abs(value) < 1000 else round(value, 1)).replace("-", "−")


def _by_category(
    values: Mapping[str, Any], title: str, palette: Mapping[Any, str], pies: Mapping[str, Mapping[Any, float]]
) -> Colouring:
    if wrong := [colour for colour in palette.values() if not _is_colour(colour)]:
        raise PhyloError(f"The palette has {listing(wrong)}. Write colours as in '#0072b2' or 'red'.")
    categories = sorted(set(values.values()).union(*pies.values()), key=str)
    free = [colour for colour in PALETTE if colour not in palette.values()] or list(PALETTE)
    others = [category for category in categories if category not in palette]
    if len(others) > len(free):
        warn(f"{len(others)} categories share {len(free)} colours. Merge the rare ones, or give a palette=.")
    colours = {category: free[index % len(free)] for index, category in enumerate(others)} | dict(palette)
    legend = tuple((as_label(category), colours[category]) for category in categories)
    slices = {
        label: [(colours[key], share) for key, share in row.items() if share] for label, row in pies.items()
    }
    return Colouring({name: colours[value] for name, value in values.items()}, legend, title, pies=slices)


def residue_groups(alphabet: Alphabet) -> Sequence[tuple[str, Sequence[str], str]]:
    """Label, symbols and colour, from Paul Tol's "light" scheme, which is pale enough for black type."""
    if alphabet.states == PROTEIN.states or alphabet.translation:
        return _AMINO_ACIDS
    shades = ["#44bb99", "#99ddff", "#eedd88", "#ee8866", "#77aadd", "#ffaabb", "#aaaa00"]
    return [(state, [state], shades[index % len(shades)]) for index, state in enumerate(alphabet.states)]


def residue_colours(alphabet: Alphabet) -> list[str]:
    """By code. Ambiguity codes are grey, and missing data have no colour."""
    of_state = {state: colour for _, states, colour in residue_groups(alphabet) for state in states}
    symbols = amino_acids(alphabet) if alphabet.translation else alphabet.symbols
    known = [of_state.get(symbol, "#dddddd") for symbol in symbols[: alphabet.missing_code]]
    return known + [""] * len(alphabet.missing)


def residue_letters(alphabet: Alphabet) -> str:
    """By code, one character for a narrow cell: a codon's amino acid, and "+" for a set of states."""
    if alphabet.translation:
        return amino_acids(alphabet)
    return "".join(s if len(s) == 1 else "+" if alphabet.width == 1 else " " for s in alphabet.symbols)


def residue_words(alphabet: Alphabet) -> list[str]:
    """By code, the whole symbol. A codon follows its amino acid."""
    if not alphabet.translation:
        return list(alphabet.symbols)
    pairs = zip(amino_acids(alphabet), alphabet.symbols, strict=True)
    return [f"{letter} {symbol.lower()}" for letter, symbol in pairs]
