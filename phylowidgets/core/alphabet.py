"""Alphabets: the states of a model, and the symbols that stand for sets of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, FrozenValue, Ints, frozen
from .errors import PhyloError, suggest, warn

INVALID = 255


@dataclass(frozen=True, repr=False)
class Alphabet(FrozenValue):
    """States and symbols, one ASCII character each. Letter case is free.

    `ambiguities` pairs a symbol with the states it may be, `missing` lists the symbols for "any state", and
    `synonyms` pairs a symbol with the one that it is read as.
    """

    name: str
    states: str
    ambiguities: tuple[tuple[str, str], ...] = ()
    missing: str = "-?"
    synonyms: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        symbols = self.symbols
        distinct = len(set(symbols)) == len(symbols) and symbols.isascii() and symbols == symbols.upper()
        if len(self.states) < 2 or not self.missing or not distinct:
            raise PhyloError(
                f"The alphabet {self.name!r} needs two or more states and a symbol for missing data, all "
                f"different ASCII characters and none in lower case; it has {symbols!r}."
            )

    def __repr__(self) -> str:
        return f"<Alphabet {self.name}: {self.states}>"

    @property
    def n_states(self) -> int:
        """4 for DNA, 20 for protein."""
        return len(self.states)

    @cached_property
    def symbols(self) -> str:
        """States, then ambiguity codes, then missing symbols. A symbol's position is its code."""
        return self.states + "".join(symbol for symbol, _ in self.ambiguities) + self.missing

    @property
    def missing_code(self) -> int:
        """The first of the codes that mean missing data; all higher codes do too."""
        return len(self.states) + len(self.ambiguities)

    @cached_property
    def masks(self) -> Floats:
        """(symbols, states): 1 where the symbol allows the state."""
        sets = [*self.states, *(states for _, states in self.ambiguities), *[self.states] * len(self.missing)]
        return frozen([[state in allowed for state in self.states] for allowed in sets])

    @cached_property
    def _code_of_byte(self) -> bytes:
        table = bytearray([INVALID]) * 256
        for written, meant in (*zip(self.symbols, self.symbols, strict=True), *self.synonyms):
            table[ord(written)] = table[ord(written.lower())] = self.symbols.index(meant)
        return bytes(table)

    def encode(self, sequence: str) -> Ints:
        """One code for each character; 255 for a character that is not in the alphabet."""
        if not sequence.isascii():
            sequence = "".join(char if char.isascii() else "\0" for char in sequence)
        return np.frombuffer(sequence.encode("ascii").translate(self._code_of_byte), dtype=np.uint8)

    def decode(self, codes: Ints) -> str:
        """The symbols that some codes stand for."""
        return np.frombuffer(self.symbols.encode("ascii"), dtype=np.uint8)[codes].tobytes().decode("ascii")


_OTHER_MISSING = ((".", "-"), ("~", "-"), ("*", "?"))

DNA = Alphabet(
    "dna",
    "ACGT",
    ambiguities=tuple(
        zip("RYSWKMBDHV", ["AG", "CT", "CG", "AT", "GT", "AC", "CGT", "AGT", "ACT", "ACG"], strict=True)
    ),
    missing="-?NX",
    synonyms=(("U", "T"), *_OTHER_MISSING),
)
PROTEIN = Alphabet(
    "protein",
    "ARNDCQEGHILKMFPSTWYV",
    ambiguities=(("B", "ND"), ("Z", "QE"), ("J", "IL")),
    missing="-?XUO",  # No published matrix has rates for selenocysteine (U) or pyrrolysine (O).
    synonyms=_OTHER_MISSING,
)


def as_alphabet(alphabet: Alphabet | str) -> Alphabet:
    if isinstance(alphabet, Alphabet):
        return alphabet
    known = {"dna": DNA, "rna": DNA, "protein": PROTEIN}
    if str(alphabet).lower() not in known:
        raise PhyloError(f"Unknown alphabet {alphabet!r}. {suggest(alphabet, known)}")
    return known[alphabet.lower()]


def detect_alphabet(sequences: list[str]) -> Alphabet:
    """DNA if nearly all letters are bases, so that one stray letter is reported and not read as protein."""
    stride = sum(map(len, sequences)) // 2_000_000 | 1
    pieces = [sequence[index % stride :: stride] for index, sequence in enumerate(sequences)]
    sample = "".join(pieces).encode("ascii", "ignore").upper()
    counts = np.bincount(np.frombuffer(sample, dtype=np.uint8), minlength=256)
    bases, ambiguous, protein_only = (
        counts[list(group)].sum() for group in (b"ACGTU", b"RYSWKMBDHV", b"EFIJLOPQZ")
    )
    total = bases + ambiguous + protein_only
    # About a third of real protein is letters that DNA lacks, and a quarter is A, C, G or T.
    if protein_only:
        return DNA if bases >= (0.5 if protein_only <= 0.05 * total else 0.85) * total else PROTEIN
    if ambiguous > 2 * bases:
        warn(
            "The sequences could be protein, or DNA that is mostly ambiguity codes. They were read as DNA; "
            "alphabet='dna' or alphabet='protein' decides."
        )
    return DNA
