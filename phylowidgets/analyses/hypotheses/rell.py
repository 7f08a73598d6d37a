"""Tests of topologies by resampling estimated log-likelihoods (RELL; Kishino, Miyata and Hasegawa 1990)."""

from typing import NamedTuple

import numpy as np

from phylowidgets.core import Alignment, Floats
from phylowidgets.runtime.task import generator_for

from ..resampling import draw_patterns

SCALES = np.arange(5, 15) / 10  # Sample sizes for the AU test, as shares of the real one.
_FULL_SIZE = 5
_TIE = (
    2e-3  # Log units within which two trees are equally good, as when they differ by a branch of no length.
)
_FEW_WINS = 100


class Resampling(NamedTuple):
    alignment: Alignment
    pattern_logs: Floats  # (trees, patterns)
    seed: int


def tally(shared: Resampling, batch: range) -> Floats:
    """(4 + scales, trees): sums over some replicates for bp, KH, SH and ELW, then the wins at each scale."""
    alignment, logs, seed = shared
    rng, totals = generator_for(seed, batch.start), logs @ alignment.patterns.weights
    best = int(totals.argmax())
    logs, behind = logs - logs[best], totals[best] - totals
    # Each sample extends the one before, which costs a seventh of drawing each anew.
    extra_sites = np.diff(_sample_sizes(alignment), axis=0, prepend=0)
    scores = np.cumsum(
        [draw_patterns(alignment, len(batch), rng, n_sites=n) @ logs.T for n in extra_sites], axis=0
    )
    gaps = scores.max(axis=2, keepdims=True) - scores
    wins, shares = gaps < _TIE, np.exp(-gaps[_FULL_SIZE])
    centred = scores[_FULL_SIZE] + behind  # As if all trees were equally good.
    rivals = np.full(len(totals), best)
    rivals[best] = np.argsort(behind, kind="stable")[1]
    each = [
        wins[_FULL_SIZE] / wins[_FULL_SIZE].sum(axis=1, keepdims=True),
        centred[:, rivals] - centred > behind - behind[rivals] - _TIE,
        centred.max(axis=1, keepdims=True) - centred > behind - _TIE,
        shares / shares.sum(axis=1, keepdims=True),
    ]
    return np.asarray(np.concatenate([each, wins]).sum(axis=1))


def summarise(alignment: Alignment, tallies: Floats, replicates: int) -> dict[str, Floats]:
    bp, p_kh, p_sh, elw = tallies[:4] / replicates
    scales = _sample_sizes(alignment).sum(axis=1) / alignment.total_weight
    p_au = np.array([approximately_unbiased(wins, replicates, scales) for wins in tallies[4:].T])
    # From a handful of wins the AU curve can be extrapolated to anything. SH errs on the safe side, and caps it.
    p_au = np.where(tallies[4:].sum(axis=0) < _FEW_WINS, np.minimum(p_au, p_sh), p_au)
    return {"bp": bp, "p_kh": p_kh, "p_sh": p_sh, "p_au": p_au, "elw": elw}


def approximately_unbiased(wins: Floats, replicates: int, scales: Floats) -> float:
    """Fit bp(r) = Φ(−d √r − c / √r) by maximum likelihood, and return Φ(c − d) (Shimodaira 2002)."""
    from scipy.special import log_ndtr, ndtr, ndtri

    losses = replicates - wins
    informative = (wins > 0) & (losses > 0)
    if len(set(scales[informative])) < 3 or min(wins.sum(), losses.sum()) < 10:
        return float(wins[_FULL_SIZE] / replicates)
    design = -np.column_stack([np.sqrt(scales), 1 / np.sqrt(scales)])
    fitted = np.linalg.lstsq(design[informative], ndtri(wins[informative] / replicates))[0]
    for _ in range(50):  # Newton's method: the probit likelihood is concave.
        z = design @ fitted
        up, down = (np.exp(-(z**2) / 2 - log_ndtr(side)) / np.sqrt(2 * np.pi) for side in (z, -z))
        curvature = wins * up * (up + z) + losses * down * (down - z)
        step = np.linalg.lstsq(design.T * curvature @ design, design.T @ (wins * up - losses * down))[0]
        fitted += step
        if np.abs(step).max() < 1e-8:
            break
    return float(ndtr(fitted[1] - fitted[0]))


def _sample_sizes(alignment: Alignment) -> np.ndarray:
    """(scales, parts)."""
    return np.maximum(np.rint(np.outer(SCALES, [part.total_weight for part in alignment.parts])), 1).astype(
        int
    )
