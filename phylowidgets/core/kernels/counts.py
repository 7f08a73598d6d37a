"""The best length for a branch whose two ends have been seen."""

import math

import numpy as np

from ..arrays import Floats
from .jit import kernel

_LOWEST_PROBABILITY = 1e-40


@kernel
def fit_counts(
    counts: Floats,
    terms: Floats,
    decays: Floats,
    frequencies: Floats,
    shortest: float,
    longest: float,
    lengths: Floats,
    scores: Floats,
) -> None:
    """Move each length uphill on Σ counts[c, a, b] ln(P_ab / π_b), and put that sum in `scores`.

    P_ab = δ_ab + Σ_k terms[a, b, k] expm1(decays[c, k] t). As P_ab / π_b is symmetric, a ≥ b is enough.
    """
    n_categories, n_states = decays.shape
    growth = np.empty((3, n_states))
    for branch in range(len(counts)):
        t, low, high = lengths[branch], shortest, longest
        scores[branch] = -math.inf
        for _ in range(80):
            score = slope = bend = total = 0.0
            for c in range(n_categories):
                for k in range(n_states):
                    growth[0, k] = math.expm1(decays[c, k] * t)
                    growth[1, k] = (growth[0, k] + 1) * decays[c, k]
                    growth[2, k] = growth[1, k] * decays[c, k]
                for a in range(n_states):
                    for b in range(a + 1):
                        count = counts[branch, c, a, b] + (counts[branch, c, b, a] if b < a else 0.0)
                        if count > 0:
                            total += count
                            value, first, second = 1.0 * (a == b), 0.0, 0.0
                            for k in range(n_states):
                                value += terms[a, b, k] * growth[0, k]
                                first += terms[a, b, k] * growth[1, k]
                                second += terms[a, b, k] * growth[2, k]
                            score += count * math.log(max(value, _LOWEST_PROBABILITY) / frequencies[b])
                            if value > _LOWEST_PROBABILITY:
                                slope += count * first / value
                                bend += count * (second / value - (first / value) ** 2)
            if score > scores[branch]:
                lengths[branch], scores[branch] = t, score
            # Far out, the sum is flat and its slope is noise: any maximum lies nearer in.
            flat = (abs(slope) + abs(bend)) * t < 1e-12 * total
            low, high = (t, high) if slope > 0 and not flat else (low, t)
            # Newton's step on the curve A ln t − B t, which is the sum's shape on a short branch.
            previous, t = t, t * bend * t / (bend * t + slope)
            if flat or not (bend < 0 and low <= t <= high):
                t = low if high < 2 * low else math.sqrt(low * high)
            if total == 0 or abs(t - previous) <= 1e-7 * t:
                break
