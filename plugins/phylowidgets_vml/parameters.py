"""The free parameters of the model, fitted to the counts that the distributions v give."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats


class Counts(NamedTuple):
    """Numbers of sites in the extended data."""

    on_links: Floats  # (links, categories, states, states)
    at_root: Floats  # (states,)
    in_category: Floats  # (categories + 1,); the invariant class is last


def better_parameters(space: "core.ParameterSpace", start: Floats, counts: Counts, lengths: Floats) -> Floats:
    """A point of `space` that makes the counts more likely, at these lengths (equations 18 and 19)."""

    def log_likelihood(point: Floats) -> tuple[float, Floats]:
        process = space.process(point)
        times = np.outer(lengths, process.rates)
        transitions = np.maximum(process.transitions(times), 1e-40)
        shares = np.maximum(np.append(process.weights, process.p_invariant), 1e-40)
        chances = transitions, process.frequencies, shares
        value = float(
            sum(np.vdot(count, np.log(chance)) for count, chance in zip(counts, chances, strict=True))
        )
        by_transition, by_frequency, by_share = map(np.divide, counts, chances)
        by_time = np.einsum("ecab,ecab->ec", by_transition, transitions @ process.rate_matrix)
        gradient = core.Gradient(
            value,
            lengths=by_time @ process.rates,
            rate_matrix=process.rate_matrix_gradient(times, by_transition),
            frequencies=by_frequency,
            rates=lengths @ by_time,
            weights=by_share[:-1],
            p_invariant=by_share[-1],
        )
        return value, space.gradient(point, gradient)

    steps = core.ascend(
        log_likelihood,
        start,
        space.lower,
        space.upper,
        curvature=np.full(len(start), 0.5),
        leading_curvature=space.curvature(start, float(counts.in_category.sum()), float(lengths.sum())),
        longest_step=space.longest_step,
        tolerance=1e-4,
    )
    # The counts change in the next round, so the start and one step of the ascent are enough.
    return list(islice(steps, 2))[-1][0]
