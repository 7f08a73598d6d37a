"""Alignments, and their compression to weighted patterns."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .alphabet import INVALID, Alphabet, as_alphabet, detect_alphabet
from .arrays import Floats, FrozenValue, Ints, frozen
from .display import Displayable
from .errors import PhyloError, listing, suggest
from .names import check_names, one_or_many


@dataclass(frozen=True, eq=False)
class Patterns(FrozenValue):
    """The distinct columns of an alignment, in an order that does not depend on the order of the sites."""

    codes: Ints  # (taxa, patterns); every kind of missing data has the one code `alphabet.missing_code`
    weights: Floats  # (patterns,): how many sites show each
    of_site: Ints  # (sites,): the pattern of each site
    masks: Floats  # (codes, states), from the alphabet

    @cached_property
    def common_states(self) -> Floats:
        """(patterns, states): 1 where every taxon allows the state, so that the site may be invariant."""
        seen = np.zeros((len(self), len(self.masks)))
        for row in self.codes:
            seen[np.arange(len(self)), row] = 1.0
        return frozen(seen @ (1 - self.masks) == 0)

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(FrozenValue, Displayable):
    """Aligned sequences. Make one with `pw.read_alignment` or `Alignment.from_sequences`.

    Attributes:
        names: the taxa, in the order of the rows.
        codes: (taxa, sites) positions in `alphabet.symbols`.
        site_weights: how much each site counts, or None for once each. Need not be whole numbers.
        breaks: the sites (from 0) that are not neighbours of the site before them in the genome.
        charsets: named sets of sites (from 0).
    """

    names: tuple[str, ...]
    codes: Ints
    alphabet: Alphabet
    site_weights: Floats | None = field(default=None, kw_only=True)
    breaks: tuple[int, ...] = field(default=(), kw_only=True)
    charsets: Mapping[str, tuple[int, ...]] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        self._set("names", check_names(self.names, "sequence"))
        codes = np.asarray(self.codes)
        if codes.ndim != 2 or len(codes) != len(self.names) or not codes.size:
            raise PhyloError("The alignment is empty: it needs a row of one or more sites for each name.")
        if codes.min() < 0 or codes.max() >= len(self.alphabet.symbols):
            raise PhyloError(f"The codes must be positions in {self.alphabet.symbols!r}.")
        self._set("codes", frozen(codes, np.uint8))
        if self.site_weights is not None:
            weights = frozen(self.site_weights)
            if weights.shape != (self.n_sites,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
                raise PhyloError(f"Give {self.n_sites} site weights: finite, none negative, not all zero.")
            self._set("site_weights", weights)

    @classmethod
    def from_sequences(
        cls,
        sequences: Mapping[str, str] | Iterable[tuple[str, str]],
        *,
        alphabet: Alphabet | str | None = None,
    ) -> "Alignment":
        """An alignment from `{name: sequence}` or pairs. The alphabet is detected unless it is given."""
        pairs = list(sequences.items()) if isinstance(sequences, Mapping) else one_or_many(sequences)
        if not all(isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[1], str) for p in pairs):
            raise PhyloError("Give the sequences as text by name, as in {'a': 'ACGT', 'b': 'ACGA'}.")
        names, rows = check_names([name for name, _ in pairs], "sequence"), [row for _, row in pairs]
        _check_lengths(names, rows)
        chosen = detect_alphabet(rows) if alphabet is None else as_alphabet(alphabet)
        codes = np.empty((len(rows), len(rows[0])), dtype=np.uint8)
        for taxon_codes, row in zip(codes, rows, strict=True):
            taxon_codes[:] = chosen.encode(row)
        if codes.max() == INVALID:
            taxon, site = np.unravel_index(codes.argmax(), codes.shape)
            raise PhyloError(
                f"{names[taxon]!r} has {rows[taxon][site]!r} at site {site + 1}, which is not a "
                f"{chosen.name} symbol. Correct it or write '?' for missing data; if the data are not "
                f"{chosen.name}, say so with alphabet=."
            )
        return cls(names, codes, chosen)

    @property
    def n_taxa(self) -> int:
        """The number of sequences."""
        return len(self.names)

    @property
    def n_sites(self) -> int:
        """The number of columns, gaps included."""
        return int(self.codes.shape[1])

    @property
    def total_weight(self) -> float:
        """The sample size: the number of sites, or the sum of their weights."""
        return float(self.n_sites if self.site_weights is None else self.site_weights.sum())

    def row(self, name: str) -> int:
        """The position of a taxon in `names`."""
        if not isinstance(name, str) or name not in self._rows:
            raise PhyloError(f"The alignment has no sequence named {name!r}. {suggest(name, self.names)}")
        return self._rows[name]

    def sequence(self, name: str) -> str:
        """One row, in upper case and with U read as T."""
        return self.alphabet.decode(self.codes[self.row(name)])

    def select(
        self, *, taxa: Iterable[str] | None = None, sites: slice | str | Sequence[int] | Ints | None = None
    ) -> "Alignment":
        """Some taxa, in the order given, and some sites: a slice, positions from 0, a mask or a charset."""
        names = self.names if taxa is None else tuple(one_or_many(taxa))
        codes = self.codes[[self.row(name) for name in names]]
        if sites is None:
            return replace(self, names=names, codes=codes)
        kept = self._site_positions(sites)
        apart = (np.diff(kept) != 1) | np.isin(kept[1:], self.breaks)
        return Alignment(
            names,
            codes[:, kept],
            self.alphabet,
            site_weights=None if self.site_weights is None else self.site_weights[kept],
            breaks=tuple((np.flatnonzero(apart) + 1).tolist()),
            charsets={
                name: tuple(np.flatnonzero(inside).tolist())
                for name, members in self.charsets.items()
                if (inside := np.isin(kept, members)).any()
            },
        )

    def with_weights(self, site_weights: ArrayLike) -> "Alignment":
        """The same columns, each counting as often as its weight says."""
        try:
            weights = np.asarray(site_weights, dtype=float)
        except (TypeError, ValueError):
            raise PhyloError(f"Give {self.n_sites} site weights, as numbers.") from None
        return replace(self, site_weights=weights)

    @cached_property
    def patterns(self) -> Patterns:
        """The distinct columns with their weights: all that a site-by-site likelihood needs."""
        columns = np.ascontiguousarray(np.minimum(self.codes, self.alphabet.missing_code).T)
        _, first, of_site = np.unique(
            columns.view(f"V{self.n_taxa}").ravel(), return_index=True, return_inverse=True
        )
        weights = np.bincount(of_site, self.site_weights)
        codes = frozen(columns[first].T, np.uint8)
        return Patterns(codes, frozen(weights), frozen(of_site, np.int64), self.alphabet.masks)

    @cached_property
    def frequencies(self) -> Floats:
        """Counted state frequencies. An ambiguity code is shared among its states; gaps do not count."""
        n_codes = self.alphabet.missing_code
        counts = sum(np.bincount(row, self.patterns.weights, n_codes + 1) for row in self.patterns.codes)
        observed, masks = np.asarray(counts)[:n_codes], self.alphabet.masks[:n_codes]
        frequencies = np.full(self.alphabet.n_states, 1 / self.alphabet.n_states)
        for _ in range(20 if observed.any() else 0):
            shares = observed / np.maximum(masks @ frequencies, 1e-300)
            frequencies = frequencies * (shares @ masks) / observed.sum()
        return frozen(frequencies)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the data that ignores the order of the rows and how missing data are written."""
        order = sorted(range(self.n_taxa), key=self.names.__getitem__)
        digest = hashlib.sha256(ascii((self.alphabet.states, sorted(self.names), self.breaks)).encode())
        digest.update(np.minimum(self.codes[order], self.alphabet.missing_code).tobytes())
        if self.site_weights is not None:
            digest.update(self.site_weights.astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Alignment):
            return NotImplemented
        return (self.names, self.fingerprint) == (other.names, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Alignment: {self.n_taxa} taxa × {self.n_sites:,} sites, {self.alphabet.name}>"

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def _site_positions(self, sites: slice | str | Sequence[int] | Ints) -> Ints:
        if isinstance(sites, str):
            if sites not in self.charsets:
                raise PhyloError(f"The alignment has no charset {sites!r}. {suggest(sites, self.charsets)}")
            sites = self.charsets[sites]
        try:
            return np.arange(self.n_sites)[sites if isinstance(sites, slice) else list(sites)]
        except (IndexError, TypeError, ValueError) as error:
            raise PhyloError(
                f"Cannot select those sites ({error}). Give a slice, or sites from 0 to {self.n_sites - 1}."
            ) from None


def _check_lengths(names: Sequence[str], rows: Sequence[str]) -> None:
    if not any(rows):
        raise PhyloError("The alignment is empty: it has no sites.")
    usual, count = Counter(map(len, rows)).most_common(1)[0]
    odd = [(name, len(row)) for name, row in zip(names, rows, strict=True) if len(row) != usual]
    if odd:
        others = f"{count} other sequences have" if count > 1 else "another has"
        more = f" Others that differ: {listing(name for name, _ in odd[1:])}." if len(odd) > 1 else ""
        raise PhyloError(
            f"{odd[0][0]!r} has {odd[0][1]} sites but {others} {usual}.{more}\n"
            "The sequences look unaligned or cut off; align them first, for example with MAFFT."
        )
