"""How much some runs of a Markov chain can be trusted. The draws have the shape (runs, samples).

Each run is cut in two, so that a drift shows as a disagreement (Gelman et al. 2013, chapter 11).
"""

import math

import numpy as np

from phylowidgets.core import Floats


def effective_sample_size(draws: Floats) -> float:
    """How many independent draws would give as precise a mean; NaN if there are too few, or all are equal."""
    if (halves := _halves(draws)) is None:
        return math.nan
    within, overall = _variances(halves)
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1.0
    # Geyer (1992): the sums of pairs are positive and falling; where the estimates are not, they are noise.
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1.0))


def scale_reduction(draws: Floats) -> float:
    """R-hat: the spread of all draws over that within a run. It falls to 1 as the runs come to agree."""
    if (halves := _halves(draws)) is None:
        return math.nan
    within, overall = _variances(halves)
    return math.sqrt(overall / within) if within else math.inf


def _halves(draws: Floats) -> Floats | None:
    half = draws.shape[1] // 2
    if half < 2:
        return None
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    return halves if np.ptp(halves) > 1e-9 else None


def _variances(halves: Floats) -> tuple[float, float]:
    within = halves.var(axis=1, ddof=1).mean()
    return float(within), float(halves.var(axis=1).mean() + halves.mean(axis=1).var(ddof=1))
