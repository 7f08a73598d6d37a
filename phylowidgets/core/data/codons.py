"""Reading DNA as codons, and codons as protein."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..errors import PhyloError, listing, warn
from .alphabet import DNA, INVALID, PROTEIN, Alphabet
from .genetic_codes import CODES, STOP, code_of, codon_alphabet, meanings

if TYPE_CHECKING:
    from .alignment import Alignment

_BASES = (
    "".join(DNA.symbols[: DNA.missing_code]) + "-N"
)  # What a base may be, by its code. All unknown bases become N.
_GAP = _BASES.index("-")
_TRIPLETS = tuple(map("".join, product(_BASES, repeat=3)))
_ALL_GAPS = _TRIPLETS.index("---")
_COMPLEMENT = np.array([_BASES.index(base) for base in "TGCAYRSWMKVHDB-N"], dtype=np.uint8)
_FRAMES = (1, 2, 3, -1, -2, -3)
_LENIENT = "To take such codons as missing data, as in a pseudogene, pass strict=False."


def as_codons(alignment: "Alignment", code: int | None, frame: int | None, strict: bool) -> "Alignment":
    if alignment.alphabet.translation:
        if frame in (None, 1) and code in (None, code_of(alignment.alphabet)):
            return alignment
        alignment = _as_bases(alignment)
    code = 1 if code is None else code
    meanings(code)
    if alignment.alphabet.states != DNA.states:
        raise PhyloError(
            f"Codons are read from DNA, and the alignment is {alignment.alphabet.name}. Give the coding sequences."
        )
    if alignment.site_weights is not None:
        raise PhyloError("The columns have weights, so they are no run of codons. Give the whole gene.")
    if frame not in (None, *_FRAMES):
        raise PhyloError(f"The frame is 1, 2 or 3, or -1, -2 or -3 for the other strand, not {frame!r}.")
    reading = _Reading(alignment, frame or 1)
    if not reading.triplets.size or (frame is None and alignment.n_sites % 3):
        raise PhyloError(
            f"The alignment has {alignment.n_sites:,} columns, which is no whole number of codons: the last, codon "
            f"{alignment.n_sites // 3 + 1:,}, has {alignment.n_sites % 3 or 'no'} of its three in "
            f"{listing(alignment.names, 3)}. {_what_fits(alignment, code) or 'Trim it to whole codons.'}"
        )
    inner, final = reading.stops(code)
    if strict and reading.broken.any():
        raise PhyloError(reading.about_gap())
    if strict and inner.any():
        raise PhyloError(
            f"{reading.about_stop(inner, code)} {_what_fits(alignment, code) or 'No frame or code fits.'} {_LENIENT}"
        )
    if (masked := inner | reading.broken).any():
        warn(
            f"{masked.sum():,} inner stops and codons that a gap breaks were taken as missing data, in "
            f"{reading.holders(masked)}."
        )
    if final.any():
        warn(f"The final stop codon was dropped from {reading.holders(final)}.")
    triplets = np.where(final, _ALL_GAPS, np.where(masked, _TRIPLETS.index("NNN"), reading.triplets))
    if final[:, -1].any() and (triplets[:, -1] == _ALL_GAPS).all():
        triplets = triplets[:, :-1]
    codes, alphabet = _encoded(triplets, code)
    columns = reading.columns[: codes.shape[1]]
    return type(alignment)(
        alignment.names,
        codes,
        alphabet,
        breaks=tuple(start for start in reading.starts[1:] if start < len(columns)),
        charsets=_whole_codons(alignment, columns),
    )


def translated(codons: "Alignment") -> "Alignment":
    return replace(codons, codes=PROTEIN.encode(amino_acids(codons.alphabet))[codons.codes], alphabet=PROTEIN)


def amino_acids(alphabet: Alphabet) -> str:
    """What each symbol of an alphabet of codons is in protein."""
    known = {
        frozenset(states): symbol
        for symbol, states in (*zip(*[PROTEIN.states] * 2, strict=True), *PROTEIN.ambiguities)
    }
    meaning = np.array(list(alphabet.translation))
    return "".join(
        symbol[0] if symbol in ("---", "???") else known.get(frozenset(meaning[mask > 0].tolist()), "X")
        for symbol, mask in zip(alphabet.symbols, alphabet.masks, strict=True)
    )


class _Reading:
    """An alignment of DNA in one frame. All arrays are (taxa, codons)."""

    def __init__(self, alignment: "Alignment", frame: int) -> None:
        self._names = alignment.names
        self._bases = np.minimum(DNA.encode("".join(alignment.alphabet.symbols)), _GAP + 1)[alignment.codes]
        columns = np.arange(alignment.n_sites)[:: np.sign(frame)][abs(frame) - 1 :]
        self.columns = columns[: len(columns) // 3 * 3].reshape(-1, 3)
        bases = (self._bases if frame > 0 else _COMPLEMENT[self._bases])[:, self.columns]
        self.triplets = bases @ np.array([len(_BASES) ** 2, len(_BASES), 1], dtype=np.uint16)
        # Each gene of a concatenation has its own two ends.
        genes = np.searchsorted(alignment.breaks, self.columns[:, 0], side="right")
        self.starts = [0, *(np.flatnonzero(np.diff(genes)) + 1).tolist()]
        has_base, gaps = (bases < _GAP).reshape(len(bases), -1), bases == _GAP
        pieces = np.split(has_base, 3 * np.array(self.starts[1:], dtype=int), axis=1)
        before = np.hstack([np.logical_or.accumulate(p, axis=1) for p in pieces]).reshape(bases.shape)
        after = np.hstack([np.logical_or.accumulate(p[:, ::-1], axis=1)[:, ::-1] for p in pieces])
        after = after.reshape(bases.shape)
        self.broken = (gaps & before & after).any(axis=2) & (bases < _GAP).any(axis=2)
        self._is_last = np.ones(self.triplets.shape, dtype=bool)
        self._is_last[:, :-1] = ~after[:, 1:, 0] | (np.diff(genes) != 0)

    def stops(self, code: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Those within the sequences, and those at their ends."""
        stops = _is_stop(code)[self.triplets]
        return stops & ~self._is_last, stops & self._is_last

    def holders(self, found: NDArray[np.bool_]) -> str:
        rows = np.flatnonzero(found.any(axis=1))
        return "every sequence" if len(rows) == len(found) else listing(self._names[row] for row in rows)

    def about_stop(self, stops: NDArray[np.bool_], code: int) -> str:
        more = f" There are {stops.sum():,} in all, in {self.holders(stops)}." * bool(stops.sum() > 1)
        return f"{self._first(stops)}, which is a stop in the {CODES[code][0]} code.{more}"

    def about_gap(self) -> str:
        row, codon = np.argwhere(self.broken)[0]
        gaps = np.concatenate([[False], self._bases[row] == _GAP, [False]])
        runs = np.flatnonzero(np.diff(gaps)).reshape(-1, 2)
        length = next(
            b - a for a, b in runs if a <= self.columns[codon].max() and self.columns[codon].min() < b
        )
        harm = "shifts the frame" if length % 3 else "lies out of frame, across two codons"
        return (
            f"{self._first(self.broken)}: a gap of {length:,} {harm}. Align the sequences by their codons, as MACSE, "
            f"PRANK and PAL2NAL do, or write N for a base that is only unknown. {_LENIENT}"
        )

    def _first(self, found: NDArray[np.bool_]) -> str:
        row, codon = np.argwhere(found)[0]
        first, _, last = self.columns[codon] + 1
        return (
            f"{self._names[row]!r} has {_TRIPLETS[self.triplets[row, codon]]} at codon {codon + 1:,} (columns "
            f"{first:,} to {last:,})"
        )


def _what_fits(alignment: "Alignment", code: int) -> str:
    """The frames and codes with no inner stop, in words."""
    readings = {frame: _Reading(alignment, frame) for frame in _FRAMES if alignment.n_sites >= abs(frame) + 2}
    fitting = [
        (frame, other)
        for frame, reading in readings.items()
        for other in CODES
        # A code without stops would fit anything.
        if (other == code or STOP in meanings(other).values())
        and not (reading.broken.any() or reading.stops(other)[0].any())
    ]
    calls = [f"as_codons({f'code={code}, ' * (code != 1)}frame={f})" for f, other in fitting if other == code]
    others = [(frame, other) for frame, other in fitting if other != code and (frame == 1 or not calls)]
    for frame, other in [pair for pair in others if pair[0] == others[0][0]][:3]:
        where = f", frame={frame}" * bool(frame != 1 or alignment.n_sites % 3)
        calls.append(f"as_codons(code={other}{where}) for the {CODES[other][0]} code")
    return f"No sequence has an inner stop with {', or '.join(calls)}." if calls else ""


@cache
def _is_stop(code: int) -> NDArray[np.bool_]:
    return np.array([not states for states in _sense_codons(code)])


@cache
def _sense_codons(code: int) -> list[tuple[str, ...]]:
    """For each of `_TRIPLETS`, those that it may be."""
    meaning, bases = meanings(code), {**dict(DNA.ambiguities), "-": "ACGT", "N": "ACGT"}
    return [
        tuple(c for c in map("".join, product(*(bases.get(b, b) for b in triplet))) if meaning[c] != STOP)
        for triplet in _TRIPLETS
    ]


def _encoded(triplets: Ints, code: int) -> tuple[Ints, Alphabet]:
    """The alphabet gets a symbol for each partly known codon that occurs, as it has no room for all."""
    plain, counts = codon_alphabet(code), np.bincount(triplets.ravel())
    written = {
        t: _TRIPLETS[t] if t == _ALL_GAPS else _TRIPLETS[t].replace("-", "N") for t in np.flatnonzero(counts)
    }
    partial = Counter[str]()
    for triplet, symbol in written.items():
        partial[symbol] += 0 if symbol in plain.symbols else int(counts[triplet])
    commonest = (+partial).most_common()
    room = INVALID - len(plain.symbols)
    if rare := sum(count for _, count in commonest[room:]):
        warn(
            f"There is room for {room} kinds of partly known codon. {rare:,} rare ones were taken as missing data."
        )
    sets = _sense_codons(code)
    alphabet = replace(
        plain,
        ambiguities=tuple((symbol, sets[_TRIPLETS.index(symbol)]) for symbol, _ in sorted(commonest[:room])),
    )
    table = np.zeros(len(counts), dtype=np.uint8)
    table[list(written)] = alphabet.encode(
        "".join(s if s in alphabet.symbols else "NNN" for s in written.values())
    )
    return table[triplets], alphabet


def _whole_codons(alignment: "Alignment", columns: Ints) -> dict[str, tuple[int, ...]]:
    """The charsets that split no codon, as genes do and codon positions do not."""
    inside = {name: np.isin(columns, sites).sum(axis=1) for name, sites in alignment.charsets.items()}
    return {
        name: tuple(np.flatnonzero(count).tolist())
        for name, count in inside.items()
        if count.any() and not (count % 3).any()
    }


def _as_bases(codons: "Alignment") -> "Alignment":
    bases = DNA.encode("".join(codons.alphabet.symbols)).reshape(-1, 3)[codons.codes]
    return type(codons)(
        codons.names,
        bases.reshape(codons.n_taxa, -1),
        DNA,
        site_weights=None if codons.site_weights is None else np.repeat(codons.site_weights, 3),
        breaks=tuple(3 * site for site in codons.breaks),
        charsets={
            name: tuple(3 * s + i for s in sites for i in range(3)) for name, sites in codons.charsets.items()
        },
    )
