"""Loops over all pairs of taxa."""

import math
from typing import NamedTuple

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline
from .simd import item


class PairModel(NamedTuple):
    """Codes a, b at distance t have the likelihood Σ_g Σ_k terms[g, a, b, k] Σ_c weights[g, c] exp(decays[g, c, k] t).

    The sum is over the processes g of their part. Arrays are padded with zeros to the largest part's sizes.
    """

    parts: Ints  # (parts + 1, 3): each one's first pattern, first process, and number of codes that are not missing
    terms: Floats
    decays: Floats
    weights: Floats


@inline
def _count_pairs(
    codes: Ints, weights: Floats, parts: Ints, i: int, j: int, counts: Floats
) -> tuple[float, float]:
    """Count each part's pairs of codes. Returns the sites at which both have data, and those at which they agree."""
    shared = same = 0.0
    n_patterns = len(weights)
    for part in range(len(parts) - 1):
        for a in range(parts[part, 2] + 1):
            for b in range(parts[part, 2] + 1):
                counts[part, a, b] = 0.0
        for p in range(parts[part, 0], parts[part + 1, 0]):
            counts[part, item(codes, i * n_patterns + p), item(codes, j * n_patterns + p)] += item(weights, p)
        for a in range(parts[part, 2]):
            same += counts[part, a, a]
            for b in range(parts[part, 2]):
                shared += counts[part, a, b]
    return shared, same


@inline
def _derivatives(model: PairModel, counts: Floats, t: float, sums: Floats) -> tuple[float, float]:
    parts, terms, decays = model.parts, model.terms, model.decays
    n_processes, n_categories, n_states = decays.shape
    for g in range(n_processes):
        for k in range(n_states):
            sums[g, 0, k] = sums[g, 1, k] = sums[g, 2, k] = 0.0
            for c in range(n_categories):
                share = model.weights[g, c] * (math.exp(decays[g, c, k] * t) if decays[g, c, k] else 1.0)
                sums[g, 0, k] += share
                sums[g, 1, k] += share * decays[g, c, k]
                sums[g, 2, k] += share * decays[g, c, k] * decays[g, c, k]
    slope = bend = 0.0
    for part in range(len(parts) - 1):
        for a in range(parts[part, 2]):
            for b in range(parts[part, 2]):
                if counts[part, a, b] > 0:
                    value = first = second = 0.0
                    for g in range(parts[part, 1], parts[part + 1, 1]):
                        for k in range(n_states):
                            value += terms[g, a, b, k] * sums[g, 0, k]
                            first += terms[g, a, b, k] * sums[g, 1, k]
                            second += terms[g, a, b, k] * sums[g, 2, k]
                    value = max(value, 1e-30)
                    slope += counts[part, a, b] * first / value
                    bend += counts[part, a, b] * (second / value - first * first / (value * value))
    return slope, bend


@bare_kernel
def fill_distances(
    distances: Floats,
    first_row: int,
    row_step: int,
    codes: Ints,
    weights: Floats,
    model: PairModel,
    longest: float,
    counts: Floats,
    sums: Floats,
) -> None:
    """ML distances for some rows of the lower triangle; NaN for a pair with no site in common.

    `counts` (parts, codes + 1, codes + 1) and `sums` (processes, 3, states) are scratch space.
    """
    for i in range(first_row, len(codes), row_step):
        for j in range(i):
            shared, same = _count_pairs(codes, weights, model.parts, i, j, counts)
            if shared == same:
                distances[i, j] = 0.0 if shared > 0 else math.nan
                continue
            t, low, high = 1.2 * (1 - same / shared), 0.0, longest
            for _ in range(60):
                slope, bend = _derivatives(model, counts, t, sums)
                low, high = (t, high) if slope >= 0 else (low, t)
                # Newton's step, unless it leaves the interval known to hold the maximum.
                previous, t = t, t - slope / bend
                if not (bend < 0 and low <= t <= high):
                    t = (low + high) / 2
                if abs(t - previous) < 1e-6 * t + 1e-10:
                    break
            distances[i, j] = t


@bare_kernel
def closest_pair(distances: Floats, outward: Floats, size: int) -> tuple[int, int]:
    """The i < j below `size` with the least distances[i, j] − outward[i] − outward[j]."""
    best, best_i, best_j = math.inf, 0, 1
    stride = distances.shape[1]
    for j in range(1, size):
        for i in range(j):
            value = item(distances, j * stride + i) - item(outward, i) - item(outward, j)
            if value < best:
                best, best_i, best_j = value, i, j
    return best_i, best_j
