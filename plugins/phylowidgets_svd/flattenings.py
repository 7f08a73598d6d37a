"""The flattening of a split: a table of pattern frequencies, with a row for what one side shows and a column for
what the other side shows.

If a branch makes the split, all that the two sides share passes through one hidden state. With k states, the table
then has rank k at most, whatever the substitution matrices are.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

import phylowidgets as pw

_LARGEST_DENSE = 150  # Rows. For more, only the largest singular values are computed.


class Flattenings:
    """Those of the sites that have one state in every sequence.

    Attributes:
        n_sites: how many such sites there are.
    """

    def __init__(self, alignment: pw.Alignment) -> None:
        patterns, n_states = alignment.patterns, alignment.alphabet.n_states
        complete = (patterns.codes < n_states).all(axis=0) & (patterns.weights > 0)
        self.n_sites = float(patterns.weights[complete].sum())
        self._frequencies = patterns.weights[complete] / (self.n_sites or 1.0)
        # With a random number for each taxon and state, their sum over some taxa names what those taxa show.
        numbers = np.random.default_rng(0).integers(2**64, size=(alignment.n_taxa, n_states), dtype=np.uint64)
        self._keys = np.take_along_axis(numbers, patterns.codes[:, complete], axis=1)
        self._of_all = self._keys.sum(axis=0)

    def distance(self, side: Iterable[int], rank: int) -> float:
        """How far the flattening is from the nearest table of that rank: the norm of its other singular values."""
        from scipy import sparse

        own = self._keys[list(side)].sum(axis=0)
        rows, columns = (np.unique(keys, return_inverse=True)[1] for keys in (own, self._of_all - own))
        if rows.max() > columns.max():
            rows, columns = columns, rows
        table = sparse.csr_array((self._frequencies, (rows, columns)))
        return float(np.sqrt(max(_sum_of_small_eigenvalues(table @ table.T, rank), 0.0)))


def _sum_of_small_eigenvalues(square: Any, leave_out: int) -> float:
    from scipy.sparse.linalg import eigsh

    size = square.shape[0]
    if size <= max(_LARGEST_DENSE, 4 * leave_out):
        return float(np.linalg.eigvalsh(square.toarray())[:-leave_out].sum())
    largest = eigsh(square, leave_out, v0=np.random.default_rng(0).random(size), return_eigenvectors=False)
    return float(square.trace() - largest.sum())
