"""Which kind of change leads from one codon to another."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylowidgets.core import Alphabet, Floats, Ints, Process


class Changes(NamedTuple):
    bases: Ints  # (codons, 3): positions in "ACGT"
    differ: NDArray[np.bool_]  # (codons, codons, 3)
    # The rest are (codons, codons), and false where more than one base would have to change.
    possible: NDArray[np.bool_]
    transition: NDArray[np.bool_]
    nonsynonymous: NDArray[np.bool_]


@cache
def changes(alphabet: Alphabet) -> Changes:
    bases = np.array([["ACGT".index(base) for base in codon] for codon in alphabet.states])
    amino_acids, steps = np.array(list(alphabet.translation)), np.abs(bases[:, None] - bases)
    possible = (steps > 0).sum(axis=2) == 1
    transition = possible & (steps.sum(axis=2) == 2)  # A and G are two apart, and so are C and T.
    return Changes(bases, steps > 0, possible, transition, possible & (amino_acids[:, None] != amino_acids))


def exchangeabilities(alphabet: Alphabet, omega: float = 1.0, kappa: float = 1.0) -> Floats:
    """Goldman and Yang's, in the simpler form of Nielsen and Yang (1998)."""
    kinds = changes(alphabet)
    return np.asarray(
        kinds.possible * np.where(kinds.transition, kappa, 1) * np.where(kinds.nonsynonymous, omega, 1)
    )


class Selection:
    """The matrices for any ω, from the process with ω = 1."""

    def __init__(self, neutral: Process, alphabet: Alphabet) -> None:
        self._neutral, self._replacing = neutral, neutral.rate_matrix * changes(alphabet).nonsynonymous
        leaving = self._replacing.sum(axis=1)
        np.fill_diagonal(self._replacing, -leaving)
        self._silent, self._share = (
            neutral.rate_matrix - self._replacing,
            float(neutral.frequencies @ leaving),
        )

    def rates(self, omegas: Floats) -> Floats:
        """The expected changes in the time that a neutral codon takes for one."""
        return 1 + self._share * (omegas - 1)

    def process(
        self,
        omega: float,
        rate: float,
        weight: float = 1.0,
        label: str = "",
        marked: dict[str, Floats] | None = None,
    ) -> Process:
        """One class of sites, with `rate` changes in unit length. `marked` has its matrices per unit length."""
        return Process(
            self.matrix(omega, 1.0),
            self._neutral.frequencies,
            True,
            np.array([rate]),
            np.array([weight]),
            marked={mark: matrix / rate for mark, matrix in (marked or {}).items()},
            label=label,
        )

    def matrix(self, omega: float, rate: float) -> Floats:
        """With `rate` changes in unit time."""
        return (self._silent + omega * self._replacing) * (rate / (1 + self._share * (omega - 1)))
