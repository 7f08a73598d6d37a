"""M-step I: the best length of every possible edge, and the weight L_local that it then has."""

from collections.abc import Generator, Iterator

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .counts import PairCounts

_LOG_LENGTHS = np.linspace(np.log(1e-5), np.log(20.0), 64)
_WORK_PER_STEP = 6e9  # Multiplications between chances to stop: about a fifth of a second.


def best_edges(
    blocks: Iterator[PairCounts], present: pw.Step, *, exact: bool
) -> Generator[pw.Step, None, tuple[Floats, Floats]]:
    """Symmetric (nodes, nodes) lengths and weights. On a large tree it yields `present` now and then.

    One product of matrices scores a grid of lengths for a whole block of pairs. The best is interpolated, and
    for an exact step it is then refined by Newton's method.
    """
    process, n_nodes = present.model.process, present.tree.n_nodes
    transitions = process.transitions(np.outer(np.exp(_LOG_LENGTHS), process.rates))
    table = np.log(np.maximum(transitions, 1e-40) / process.frequencies).reshape(len(_LOG_LENGTHS), -1).T
    lengths, weights, work = np.zeros((n_nodes, n_nodes)), np.zeros((n_nodes, n_nodes)), 0.0
    for first, second, counts, cost in blocks:
        best = _peaks(counts.reshape(len(counts), -1) @ table.astype(counts.dtype))
        if exact:
            best = core.lengths_from_counts(counts, process, best[0])
        lengths[first, second], weights[first, second] = best
        if (work := work + cost) > _WORK_PER_STEP:
            work = 0.0
            yield present
    return lengths + lengths.T, weights + weights.T


def _peaks(scores: Floats) -> tuple[Floats, Floats]:
    """For each row, the length and the height at the top of a parabola through its best three points."""
    middle = scores.argmax(axis=1).clip(1, len(_LOG_LENGTHS) - 2)
    left, centre, right = np.take_along_axis(scores, middle[:, None] + [-1, 0, 1], axis=1).astype(float).T
    slope, bend = (right - left) / 2, left - 2 * centre + right
    shift = np.clip(slope / np.maximum(-bend, 1e-30), -1, 1)
    spacing = _LOG_LENGTHS[1] - _LOG_LENGTHS[0]
    return np.exp(_LOG_LENGTHS[middle] + shift * spacing), centre + shift * (slope + shift * bend / 2)
