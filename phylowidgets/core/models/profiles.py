"""A rate matrix for each pattern: one set of exchangeabilities with each pattern's own frequencies."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats
from ..data.alignment import Alignment
from .mixture import Mixture


class Profiles(NamedTuple):
    frequencies: Floats  # (patterns, states)
    values: Floats  # (patterns, states): the eigenvalues, with 0 first
    vectors: Floats  # (patterns, states, states): the left eigenvectors


_last: WeakKeyDictionary[Alignment, tuple[Mixture, Profiles]] = (
    WeakKeyDictionary()
)  # A search asks at every step.


def profiles_of(mixture: Mixture, data: Alignment) -> Profiles:
    """Each matrix is scaled to one change in unit time."""
    known, profiles = _last.get(data, (mixture, None))
    old, new = (each.processes[0].rate_matrix for each in (known, mixture))
    if profiles is None or known.profiles != mixture.profiles or not np.array_equal(old, new):
        _last[data] = mixture, (profiles := _decomposed(mixture, data))
    return profiles


def _decomposed(mixture: Mixture, data: Alignment) -> Profiles:
    assert mixture.profiles is not None
    (process,), frequencies = mixture.processes, mixture.profiles(data)
    root, diagonal = np.sqrt(frequencies), np.arange(mixture.n_states)
    exchangeabilities = np.maximum(process.rate_matrix, 0.0) / process.frequencies
    leaving = frequencies @ exchangeabilities.T
    symmetric = exchangeabilities * root[:, :, None] * root[:, None, :]
    symmetric[:, diagonal, diagonal] = -leaving
    values, vectors = np.linalg.eigh(symmetric)
    values = np.minimum(values[:, ::-1], 0.0) / (frequencies * leaving).sum(axis=1, keepdims=True)
    values[:, 0] = 0.0
    return Profiles(
        frequencies, values, np.ascontiguousarray(vectors[:, :, ::-1].swapaxes(1, 2) * root[:, None, :])
    )
