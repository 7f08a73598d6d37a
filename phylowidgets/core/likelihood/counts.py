"""Branch lengths from counts of the states at both ends: the M-step of EM and of variational methods."""

import numpy as np

from ..arrays import Floats
from ..errors import PhyloError
from ..models.process import Process
from ..trees.lengths import MAX_LENGTH, MIN_LENGTH


def lengths_from_counts(counts: Floats, process: Process, start: Floats) -> tuple[Floats, Floats]:
    """For each branch, the t that maximises Σ N[c, a, b] ln(P_ab(rate_c · t) / π_b), and that maximum.

    `counts` (branches, categories, states, states) holds how many sites of each rate category have a at one
    end and b at the other; they may be expected numbers. The search climbs from `start` (branches,), which a
    branch without counts keeps. The process must be reversible.
    """
    from ..kernels.counts import fit_counts

    if not process.reversible or process.eigensystem is None:
        raise PhyloError("Lengths from counts need a reversible model. Use process.symmetrised().")
    values, right, left = process.eigensystem
    if counts.shape != (shape := (len(start), len(process.rates), len(values), len(values))):
        raise PhyloError(f"The counts must have the shape {shape}, not {counts.shape}.")
    lengths, scores = np.clip(np.array(start, dtype=float), MIN_LENGTH, MAX_LENGTH), np.empty(len(start))
    fit_counts(
        np.ascontiguousarray(counts, dtype=float),
        np.ascontiguousarray(right[:, None, :] * left.T),
        np.outer(process.rates, values),
        np.array(process.frequencies),
        MIN_LENGTH,
        MAX_LENGTH,
        lengths,
        scores,
    )
    return lengths, scores
