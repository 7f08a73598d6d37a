"""Colours that readers with any common colour blindness can tell apart."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from phylowidgets.core import PROTEIN, Alphabet
from phylowidgets.core.data.codons import amino_acids

# Okabe and Ito's colours, and two of Paul Tol's. The last four stand apart from all those in full colour vision.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#999933", "#882255", "#7b4fd6", "#7a5230", "#8c8c8c", "#ee2f8d"),
)
# None ends in white, which stands for no value. The last is for values on both sides of 0.
RAMPS = {
    "viridis": ("#5b3d9a", "#38598c", "#25858e", "#2ab07f", "#86d549", "#d8d219"),
    "oranges": ("#fde3c8", "#fca55d", "#e5590f", "#842a05"),
    "blues": ("#d9e8f6", "#89bedc", "#3080bd", "#0a3473"),
    "purples": ("#e6e2f1", "#aaa5cf", "#7360ab", "#420a80"),
    "greys": ("#e4e4e4", "#262626"),
    "blue-red": ("#2166ac", "#8fbfdc", "#ececec", "#f2a385", "#b2182b"),
}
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
_HEX = re.compile(r"#([0-9a-fA-F]{3}){1,2}")
_NAMED = {
    *("black", "blue", "brown", "crimson", "cyan", "gold", "gray", "green", "grey", "magenta", "navy"),
    *("olive", "orange", "pink", "purple", "red", "steelblue", "teal", "tomato", "violet", "white", "yellow"),
}


@cache
def shades(ramp: str, n: int) -> tuple[str, ...]:
    """Evenly spaced along one of `RAMPS`."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMPS[ramp]])
    channels = [
        np.interp(np.linspace(0, 1, n), np.linspace(0, 1, len(stops)), channel) for channel in stops.T
    ]
    return tuple("#" + bytes(colour).hex() for colour in np.rint(channels).astype(int).T.tolist())


def is_colour(value: object) -> bool:
    return isinstance(value, str) and (value in _NAMED or bool(_HEX.fullmatch(value)))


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
