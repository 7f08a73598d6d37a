"""Which kind of change leads from one codon to another."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phylowidgets.core import Alphabet, Floats, Ints, Mixture, Process

_ABOVE_ZERO = (
    1e-9  # Added to ω. At exactly 0 a replacement is impossible, and leaves no slope to climb back by.
)


class Changes(NamedTuple):
    bases: Ints  # (codons, 3): positions in "ACGT"
    differ: NDArray[np.bool_]  # (codons, codons, 3)
    # The rest are (codons, codons), and 0 where more than one base would have to change.
    possible: NDArray[np.bool_]
    nonsynonymous: Floats
    kind: Ints  # 1 for a change that is possible; plus 1 if it is a transition, and 2 if it is nonsynonymous


@cache
def changes(alphabet: Alphabet) -> Changes:
    bases = np.array([["ACGT".index(base) for base in codon] for codon in alphabet.states])
    amino_acids, steps = np.array(list(alphabet.translation)), np.abs(bases[:, None] - bases)
    possible = (steps > 0).sum(axis=2) == 1
    transition = possible & (steps.sum(axis=2) == 2)  # A and G are two apart, and so are C and T.
    nonsynonymous = possible & (amino_acids[:, None] != amino_acids)
    return Changes(
        bases, steps > 0, possible, nonsynonymous.astype(float), 2 * nonsynonymous + transition + possible
    )


def exchangeabilities(alphabet: Alphabet, omega: float = 1.0, kappa: float = 1.0) -> Floats:
    """Goldman and Yang's, in the simpler form of Nielsen and Yang (1998)."""
    return np.array([0.0, 1.0, kappa, omega, omega * kappa]).take(changes(alphabet).kind)


class Selection:
    """The matrices for any ω, from the process with ω = 1."""

    def __init__(self, neutral: Process, alphabet: Alphabet) -> None:
        q, self._frequencies = neutral.rate_matrix, neutral.frequencies
        self._pieces = np.empty((2, *q.shape))
        silent, replacing = self._pieces
        leaving = np.multiply(q, changes(alphabet).nonsynonymous, out=replacing).sum(axis=1)
        replacing.flat[:: len(q) + 1] = -leaving
        np.subtract(q, replacing, out=silent)
        self._share = float(self._frequencies @ leaving)

    def rates(self, omegas: Floats) -> Floats:
        """The expected changes in the time that a neutral codon takes for one."""
        return 1 + self._share * (omegas + _ABOVE_ZERO - 1)

    def matrices(self, omegas: Floats, rates: Floats | float = 1.0) -> Floats:
        """One for each ω, with `rates` changes in unit time."""
        scales, k = rates / self.rates(omegas), len(self._frequencies)
        return (np.array([scales, scales * (omegas + _ABOVE_ZERO)]).T @ self._pieces.reshape(2, -1)).reshape(
            -1, k, k
        )

    def mixture(
        self,
        weights: Floats,
        omegas: Floats,
        rates: Floats,
        labels: Sequence[str],
        marked: Mapping[str, Floats] = {},
    ) -> Mixture:
        """Classes of sites, with `rates` changes in unit length. `marked` has their matrices for that rate."""
        return Mixture(
            tuple(
                Process(
                    matrix,
                    self._frequencies,
                    True,
                    rates[i : i + 1],
                    weights[i : i + 1],
                    marked={mark: own[i] for mark, own in marked.items()},
                    label=labels[i],
                )
                for i, matrix in enumerate(self.matrices(omegas))
            )
        )
