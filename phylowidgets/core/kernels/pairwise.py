"""Loops over all pairs of taxa."""

import math

from ..arrays import Floats, Ints
from .jit import bare_kernel
from .simd import item


@bare_kernel
def fill_distances(
    distances: Floats,
    first_row: int,
    row_step: int,
    codes: Ints,
    weights: Floats,
    terms: Floats,
    decays: Floats,
    category_weights: Floats,
    longest: float,
    counts: Floats,
    sums: Floats,
) -> None:
    """ML distances for some rows of the lower triangle; NaN for a pair with no site in common.

    Two codes a, b at distance t have the likelihood Σ_k terms[a, b, k] Σ_c weight[c] exp(decays[c, k] t).
    `counts` (codes + 1, codes + 1) and `sums` (3, states) are scratch space.
    """
    n_codes, _, n_states = terms.shape
    n_patterns = len(weights)
    for i in range(first_row, len(codes), row_step):
        for j in range(i):
            for a in range(n_codes + 1):
                for b in range(n_codes + 1):
                    counts[a, b] = 0.0
            for p in range(n_patterns):
                counts[item(codes, i * n_patterns + p), item(codes, j * n_patterns + p)] += item(weights, p)
            shared = same = 0.0
            for a in range(n_codes):
                same += counts[a, a]
                for b in range(n_codes):
                    shared += counts[a, b]
            if shared == same:
                distances[i, j] = 0.0 if shared > 0 else math.nan
                continue
            t, low, high = 1.2 * (1 - same / shared), 0.0, longest
            for _ in range(60):
                for k in range(n_states):
                    sums[0, k] = sums[1, k] = sums[2, k] = 0.0
                    for c in range(len(category_weights)):
                        part = category_weights[c] * math.exp(decays[c, k] * t)
                        sums[0, k] += part
                        sums[1, k] += part * decays[c, k]
                        sums[2, k] += part * decays[c, k] * decays[c, k]
                slope = bend = 0.0
                for a in range(n_codes):
                    for b in range(n_codes):
                        if counts[a, b] > 0:
                            value = first = second = 0.0
                            for k in range(n_states):
                                value += terms[a, b, k] * sums[0, k]
                                first += terms[a, b, k] * sums[1, k]
                                second += terms[a, b, k] * sums[2, k]
                            value = max(value, 1e-30)
                            slope += counts[a, b] * first / value
                            bend += counts[a, b] * (second / value - first * first / (value * value))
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
