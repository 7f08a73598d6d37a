"""Alphabets: the states of a model, and the symbols that stand for sets of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, FrozenValue, Ints, frozen
from ..catalogue import registered_alphabets
from ..errors import PhyloError, suggest, warn

INVALID = 255
SET_OF_STATES = re.compile(r"[{(]([0-9A-Za-z,/&]++)[})]")  # A polymorphism of numbered states, such as {01}.


@dataclass(frozen=True, repr=False)
class Alphabet(FrozenValue):
    """States and symbols, in ASCII. Letter case is free.

    A symbol is one character, and then a string lists several: `states="ACGT"`. Symbols that take more columns of
    a file, as codons do, are listed in a tuple, and all have one `width`.

    Attributes:
        ambiguities: pairs of a symbol and the states that it may be.
        missing: the symbols for "any state". A single character stands for a whole symbol of it.
        synonyms: pairs of a symbol and the one that it is read as.
        aliases: further names for `alphabet=`.
        default_model: the model string for data of this kind when the user names none.
        elastic: whether data get an alphabet of their own, `fitted_to` them. The states must begin with 0.
        translation: for codons, the amino acid of each state.
    """

    name: str
    states: Sequence[str]
    ambiguities: tuple[tuple[str, Sequence[str]], ...] = ()
    missing: Sequence[str] = "-?"
    synonyms: tuple[tuple[str, str], ...] = ()
    _: KW_ONLY
    aliases: tuple[str, ...] = field(default=(), compare=False)
    summary: str = field(default="", compare=False)
    default_model: str | None = field(default=None, compare=False)
    elastic: bool = field(default=False, compare=False)
    translation: str = ""

    def __post_init__(self) -> None:
        self._set("states", _listed(self.states))
        self._set("missing", _listed([s * self.width if len(s) == 1 else s for s in self.missing]))
        self._set("ambiguities", tuple((symbol, _listed(states)) for symbol, states in self.ambiguities))
        self._check()

    def __repr__(self) -> str:
        return f"<Alphabet {self.name}: {(' ' * (self.width > 1)).join(self.states)}>"

    @property
    def n_states(self) -> int:
        """4 for DNA, 20 for protein."""
        return len(self.states)

    @property
    def width(self) -> int:
        """The columns of a file that one site takes: 1, or 3 for codons."""
        return len(self.states[0]) if self.states else 1

    @property
    def is_numbered(self) -> bool:
        """Whether the states are 0, 1 and so on. A set of them in braces, such as {01}, is then one symbol."""
        return self.states[0] == "0"

    def fitted_to(self, sequences: Iterable[str]) -> "Alphabet":
        """For numbered states: those up to the highest in some sequences, and a symbol for each set that they have."""
        text = " ".join(sequences).upper()
        states = self.states[
            : 1 + max([1, *(index for index, state in enumerate(self.states) if state in text)])
        ]
        sets = {
            "".join(state for state in states if state in found) for found in set(SET_OF_STATES.findall(text))
        }
        ambiguities = tuple((f"{{{each}}}", each) for each in sorted(sets) if 1 < len(each) < len(states))
        return replace(self, states=states, ambiguities=ambiguities, elastic=False)

    def is_likely(self, seen: set[str]) -> bool:
        """Whether data with these symbols look like it. Letters after the digits are states only if few are skipped."""
        used = [state in seen for state in self.fitted_to(seen).states] if self.elastic else []
        known = seen - set("{}(),/&") if self.is_numbered else seen
        return known <= self._code_of.keys() and (len(used) <= 10 or sum(used) >= 0.75 * len(used))

    @cached_property
    def symbols(self) -> Sequence[str]:
        """States, then ambiguity codes, then missing symbols. A symbol's position is its code."""
        return _listed([*self.states, *(symbol for symbol, _ in self.ambiguities), *self.missing])

    @property
    def missing_code(self) -> int:
        """The first of the codes that mean missing data; all higher codes do too."""
        return len(self.states) + len(self.ambiguities)

    @cached_property
    def masks(self) -> Floats:
        """(symbols, states): 1 where the symbol allows the state."""
        sets = [*([s] for s in self.states), *(states for _, states in self.ambiguities)]
        sets += [self.states] * len(self.missing)
        return frozen([[state in allowed for state in self.states] for allowed in sets])

    def encode(self, sequence: str) -> Ints:
        """One code for each symbol; 255 for one that is not in the alphabet."""
        if not sequence.isascii():
            sequence = "".join(char if char.isascii() else "\0" for char in sequence)
        if self.is_numbered and len(pieces := SET_OF_STATES.split(sequence)) > 1:
            return np.concatenate(
                [(self._encode_set if at % 2 else self.encode)(p) for at, p in enumerate(pieces)]
            )
        if self.width == 1:
            return np.frombuffer(sequence.encode("ascii").translate(self._code_of_byte), dtype=np.uint8)
        symbols = (sequence[at : at + self.width].upper() for at in range(0, len(sequence), self.width))
        return np.array([self._code_of.get(symbol, INVALID) for symbol in symbols], dtype=np.uint8)

    def decode(self, codes: Ints) -> str:
        """The symbols that some codes stand for."""
        return np.array(list(self.symbols), dtype="S")[codes].tobytes().replace(b"\0", b"").decode("ascii")

    def _encode_set(self, written: str) -> Ints:
        codes = self.encode(re.sub("[,/&]", "", written))
        if not codes.size or codes.max() >= self.n_states:
            return np.array([INVALID], dtype=np.uint8)
        found = np.flatnonzero((self.masks == self.masks[codes].max(axis=0)).all(axis=1))
        return (
            self.encode("?")
            if len(found) > 1 and "?" in self.missing
            else np.append(found, INVALID)[:1].astype(np.uint8)
        )

    @cached_property
    def _code_of(self) -> dict[str, int]:
        codes = {symbol: code for code, symbol in enumerate(self.symbols)}
        return codes | {written: codes[meant] for written, meant in self.synonyms}

    @cached_property
    def _code_of_byte(self) -> bytes:
        table = bytearray([INVALID]) * 256
        for symbol, code in self._code_of.items():
            if len(symbol) == 1:
                table[ord(symbol)] = table[ord(symbol.lower())] = code
        return bytes(table)

    def _check(self) -> None:
        symbols, text = self.symbols, "".join(self.symbols)
        distinct = len(set(symbols)) == len(symbols) and text.isascii() and text == text.upper()
        if len(self.states) < 2 or not self.missing or not distinct:
            raise PhyloError(
                f"The alphabet {self.name!r} needs two or more states and a symbol for missing data, all "
                f"different ASCII characters and none in lower case; it has {symbols!r}."
            )
        plain = [symbol for symbol in symbols if not (self.is_numbered and SET_OF_STATES.fullmatch(symbol))]
        if {len(symbol) for symbol in plain} != {self.width} or len(symbols) > INVALID:
            raise PhyloError(
                f"The alphabet {self.name!r} can have up to {INVALID} symbols, all of one length."
            )
        meant = {state for _, states in self.ambiguities for state in states}
        if not (meant <= set(self.states) and {symbol for _, symbol in self.synonyms} <= set(symbols)):
            raise PhyloError(
                f"In the alphabet {self.name!r}, an ambiguity code or a synonym stands for something that the "
                "alphabet lacks."
            )


def _listed(symbols: Sequence[str]) -> Sequence[str]:
    return "".join(symbols) if all(len(symbol) == 1 for symbol in symbols) else tuple(symbols)


_OTHER_MISSING = ((".", "-"), ("~", "-"), ("*", "?"))

DNA = Alphabet(
    "dna",
    "ACGT",
    ambiguities=tuple(
        zip("RYSWKMBDHV", ["AG", "CT", "CG", "AT", "GT", "AC", "CGT", "AGT", "ACT", "ACG"], strict=True)
    ),
    missing="-?NX",
    synonyms=(("U", "T"), *_OTHER_MISSING),
    aliases=("rna",),
    summary="Nucleotides, with IUPAC's ambiguity codes",
    default_model="GTR+G4",
)
PROTEIN = Alphabet(
    "protein",
    "ARNDCQEGHILKMFPSTWYV",
    ambiguities=(("B", "ND"), ("Z", "QE"), ("J", "IL")),
    missing="-?XUO",  # No published matrix has rates for selenocysteine (U) or pyrrolysine (O).
    synonyms=_OTHER_MISSING,
    summary="Amino acids",
    default_model="LG+G4",
)


def as_alphabet(alphabet: Alphabet | str) -> Alphabet:
    if isinstance(alphabet, Alphabet):
        return alphabet
    if own := {"dna": DNA, "rna": DNA, "protein": PROTEIN}.get(
        str(alphabet).lower()
    ):  # Plugins ask for these while they are loading.
        return own
    known = {name.lower(): each for each in registered_alphabets() for name in (each.name, *each.aliases)}
    if str(alphabet).lower() not in known:
        raise PhyloError(f"Unknown alphabet {alphabet!r}. {suggest(alphabet, known)}")
    return known[alphabet.lower()]


def detect_alphabet(sequences: list[str]) -> Alphabet:
    """DNA if nearly all letters are bases, so that one stray letter is reported and not read as protein.

    Data that are not a matter of a few stray symbols get the smallest registered alphabet that has them all.
    """
    stride = sum(map(len, sequences)) // 2_000_000 | 1
    pieces = [sequence[index % stride :: stride] for index, sequence in enumerate(sequences)]
    sample = "".join(pieces).encode("ascii", "ignore").upper()
    counts = np.bincount(np.frombuffer(sample, dtype=np.uint8), minlength=256)
    bases, ambiguous, protein_only = (
        counts[list(group)].sum() for group in (b"ACGTU", b"RYSWKMBDHV", b"EFIJLOPQZ")
    )
    total = bases + ambiguous + protein_only
    seen = {chr(code) for code in np.flatnonzero(counts)}
    foreign = sum(counts[ord(symbol)] for symbol in seen - PROTEIN._code_of.keys())
    if foreign > 0.2 * total:
        if able := [each for each in registered_alphabets() if each.is_likely(seen)]:
            return min(able, key=lambda each: each.n_states)
        if counts[list(b"0123456789")].sum() > total:
            raise PhyloError(
                f"The data have the states {''.join(sorted(filter(str.isalnum, seen)))}, and no installed alphabet is "
                "likely to have. For several kinds of data, give their parts with partitions=; for one, name it with "
                "alphabet=."
            )
    # About a third of real protein is letters that DNA lacks, and a quarter is A, C, G or T.
    if protein_only:
        return DNA if bases >= (0.5 if protein_only <= 0.05 * total else 0.85) * total else PROTEIN
    if ambiguous > 2 * bases:
        warn(
            "The sequences could be protein, or DNA that is mostly ambiguity codes. They were read as DNA; "
            "alphabet='dna' or alphabet='protein' decides."
        )
    return DNA
