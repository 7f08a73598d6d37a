"""Alignments."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, FrozenValue, Ints, frozen
from ..display import Displayable
from ..errors import PhyloError, listing, suggest
from ..names import check_names, one_or_many
from . import codons, constant_sites
from .alphabet import DNA, INVALID, SET_OF_STATES, Alphabet, as_alphabet, detect_alphabet
from .genetic_codes import code_of
from .mixed_alphabet import MixedAlphabet
from .partition import Partition
from .patterns import Patterns


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(FrozenValue, Displayable):
    """Aligned sequences. Make one with `pw.read_alignment` or `Alignment.from_sequences`.

    Attributes:
        names: the taxa, in the order of the rows.
        codes: (taxa, sites) positions in `alphabet.symbols`.
        site_weights: how much each site counts, or None for once each. Need not be whole numbers.
        breaks: the sites (from 0) that are not neighbours of the site before them in the genome.
        charsets: named sets of sites (from 0).
        partition: how the sites are divided, in the alignment of a partitioned fit. Its model sets this.
    """

    names: tuple[str, ...]
    codes: Ints
    alphabet: Alphabet
    site_weights: Floats | None = field(default=None, kw_only=True)
    breaks: tuple[int, ...] = field(default=(), kw_only=True)
    charsets: Mapping[str, tuple[int, ...]] = field(default_factory=dict, kw_only=True)
    partition: Partition | None = field(default=None, kw_only=True)
    _divided: ClassVar["tuple[Partition | None, Alignment] | None"] = None  # The last that `divided` made.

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
        if self.partition is not None:
            self._set("partition", self.partition.covering(self.n_sites))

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
        chosen = detect_alphabet(rows) if alphabet is None else as_alphabet(alphabet)
        if chosen.translation and (code := code_of(chosen)):
            return cls.from_sequences(pairs, alphabet=DNA).as_codons(code)
        chosen, written = chosen.fitted_to(rows) if chosen.elastic else chosen, rows
        rows = [SET_OF_STATES.sub("{", row) for row in rows] if chosen.is_numbered else rows
        check_lengths(names, rows)
        if len(rows[0]) % (width := chosen.width):
            raise PhyloError(
                f"A {chosen.name} site takes {width} columns, and the sequences have {len(rows[0])}, which is no "
                f"multiple of {width}. Trim them to whole sites."
            )
        codes = np.empty((len(rows), len(rows[0]) // width), dtype=np.uint8)
        for taxon_codes, row in zip(codes, written, strict=True):
            taxon_codes[:] = chosen.encode(row)
        if codes.max() == INVALID:
            taxon, site = np.unravel_index(codes.argmax(), codes.shape)
            raise PhyloError(
                f"{names[taxon]!r} has {rows[taxon][site * width : (site + 1) * width]!r} at site {site + 1}, "
                f"which is not a {chosen.name} symbol. Correct it or write '?' for missing data; if the "
                f"data are not {chosen.name}, say so with alphabet=."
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
        """One row, in upper case and with U read as T. A set of numbered states is in braces."""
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
            *self._narrowed(codes[:, kept]),
            partition=self.partition and self.partition.on_sites(kept),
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

    def variable_sites(self) -> "Alignment":
        """Only the sites that cannot be constant, whatever their gaps and ambiguity codes stand for: those for +ASC."""
        varying = ~self.patterns.common_states[self.patterns.of_site].any(axis=1)
        if not varying.any():
            raise PhyloError("No site of the alignment is variable, so none would be left.")
        return self.select(sites=np.flatnonzero(varying))

    def with_constant_sites(self, counts: Mapping[str, float] | Sequence[float]) -> "Alignment":
        """SNPs with the constant sites put back, as in `{"A": 9000, "C": 6000, "G": 6000, "T": 9000}`.

        Each state gets one more column, whose weight is its count, so that a whole genome takes no more memory.
        """
        return constant_sites.with_constant_sites(self, counts)

    def as_codons(
        self, code: int | None = None, *, frame: int | None = None, strict: bool = True
    ) -> "Alignment":
        """Coding DNA with a site for each codon. A final stop is dropped, and a partly known codon is a set of states.

        Args:
            code: NCBI's number for the genetic code, such as 2 for vertebrate mitochondria. By default 1, the standard.
            frame: the column at which the first codon begins: 1, 2 or 3, or -1, -2 or -3 from the end of the other
                strand. Columns that are then left over at the ends are dropped. Without it, there may be none.
            strict: if False, inner stops and codons that a gap breaks become missing data, and are no error.
        """
        return codons.as_codons(self, code, frame, strict)

    def translate(self, code: int | None = None) -> "Alignment":
        """The protein that codons stand for. DNA is first read `as_codons`."""
        return codons.translated(self.as_codons(code))

    def divided(self, partition: Partition | None) -> "Alignment":
        """The same data with this `partition`, or with none."""
        if partition is not None:
            partition._check_width(self.alphabet.width)
        if partition == self.partition:
            return self
        if self._divided is None or self._divided[0] != partition:
            self._set("_divided", (partition, replace(self, partition=partition)))
        assert self._divided is not None
        return self._divided[1]

    @property
    def parts(self) -> tuple["Alignment", ...]:
        """An alignment of all taxa for each part of `partition`; or this one alone."""
        return self._parts or (self,)

    @cached_property
    def patterns(self) -> Patterns:
        """The distinct columns with their weights: all that a site-by-site likelihood needs."""
        if self.partition is None:
            return Patterns.of(self.codes, self.site_weights, self.alphabet)
        parts = zip(map(self.partition.sites, self.partition), self.parts, strict=True)
        return Patterns.joined([(sites, part.patterns) for sites, part in parts], self.codes, self.alphabet)

    @cached_property
    def has_data(self) -> NDArray[np.bool_]:
        """(taxa,): whether a sequence has anything but missing data."""
        return frozen(self.codes.min(axis=1) < self.alphabet.missing_code, bool)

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
        if self.alphabet.translation:  # The same codes mean other things in other codon alphabets.
            digest.update(ascii((self.alphabet.translation, self.alphabet.ambiguities)).encode())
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

    @cached_property
    def _parts(self) -> tuple["Alignment", ...]:
        partition = self.partition
        return tuple(self._part(name, partition.sites(name)) for name in partition) if partition else ()

    def _narrowed(self, codes: Ints) -> tuple[Ints, Alphabet]:
        """Some columns, in an alphabet that has only the kinds of data among them."""
        return (
            self.alphabet.narrowed(codes)
            if isinstance(self.alphabet, MixedAlphabet)
            else (codes, self.alphabet)
        )

    def _part(self, name: str, sites: Ints) -> "Alignment":
        codes, alphabet = self._narrowed(self.codes[:, sites])
        if isinstance(alphabet, MixedAlphabet):
            raise PhyloError(
                f"The part {name!r} holds several kinds of data ({alphabet.name}). Give each its own."
            )
        weights = None if self.site_weights is None else self.site_weights[sites]
        if weights is not None and not weights.any():
            raise PhyloError(
                f"Every site of the part {name!r} has the weight 0. Leave the part out of the data."
            )
        return Alignment(self.names, codes, alphabet, site_weights=weights)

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


def check_lengths(names: Sequence[str], rows: Sequence[str]) -> None:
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
