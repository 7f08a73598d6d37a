"""Rates and branch lengths on one topology, by generalized EM (section 6)."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .approximations import approximate
from .factors import Factors, Tables
from .options import Options
from .posterior import Posterior
from .site_pairs import SitePairs

_M_STEPS = 10  # Quasi-Newton steps in one M-step. The next E-step moves the goal, so more would be wasted.
_SLOW = 0.3  # EM is slow once a step gains more than this share of what the one before did.
_FRESH_AFTER = 40  # Steps.
_SHORTEST_START = 1e-3  # EM expects no change on a branch of length zero, so it would never leave it.


class Estimate(NamedTuple):
    """A step of learning. `value` is the log-likelihood, or its bound or approximation."""

    stage: str
    tree: pw.Tree
    model: pw.Model
    value: float
    converged: bool = False


def learn(
    alignment: pw.Alignment, tree: pw.Tree, model: pw.Model, start: pw.Model, options: Options, threads: int
) -> Iterator[Estimate]:
    """The start, and then ever better estimates of the lengths and of what `model` leaves free."""
    space = _Space(alignment, tree, model, start)
    approximation = approximate(alignment, tree, space.factors(space.start), options, threads)
    tolerance = options.tolerance * alignment.total_weight

    for number, (stage, point, value) in enumerate(
        _steps(space, approximation, options.accelerate, tolerance)
    ):
        estimate = Estimate(stage, *space.values(point), value)
        yield estimate
        if number >= options.iterations:
            return
    yield estimate._replace(converged=approximation.settled)


def _steps(
    space: "_Space", approximation: Posterior | SitePairs, accelerate: bool, tolerance: float
) -> Iterator[tuple[str, Floats, float]]:
    point, value, gain = space.start, -np.inf, np.inf
    while isinstance(approximation, Posterior):  # Pairs of sites have no posterior, and so no EM.
        reached, counts = approximation.expect(space.factors(point))
        yield "EM", point, reached
        last_gain, gain, value = gain, abs(reached - value), reached
        if accelerate and (gain <= tolerance or gain > _SLOW * last_gain):
            break
        if gain <= tolerance:
            return
        point = _m_step(space, counts, point, tolerance)
    # On a log scale, a rate that strays near zero loses its slope. Only a fresh curvature brings it back.
    while True:
        before = value
        for better, reached in islice(space.ascend(approximation.gradient, point, tolerance), _FRESH_AFTER):
            if reached > value:
                point, value = better, reached
                yield "quasi-Newton", point, value
        if value - before <= tolerance:
            return


def _m_step(space: "_Space", counts: Tables, start: Floats, tolerance: float) -> Floats:
    def expected_log_likelihood(factors: Factors) -> core.Gradient:
        return factors.gradient_of_counts(counts.dot(factors.logs), counts)

    steps = islice(space.ascend(expected_log_likelihood, start, tolerance), _M_STEPS + 1)
    return deque(steps, maxlen=1)[0][0]


class _Space:
    """The free parameters, then √t for each branch: on that scale a count of changes has constant variance."""

    def __init__(self, alignment: pw.Alignment, tree: pw.Tree, model: pw.Model, start: pw.Model) -> None:
        self._tree, self._start_model = tree, start
        self._parameters = core.ParameterSpace(model, start)
        self._n = len(self._parameters.names)
        present = np.count_nonzero(alignment.codes < alignment.alphabet.missing_code) / alignment.codes.size
        self._n_sites = max(alignment.total_weight * present, 1.0)
        self._offset = min(0.5 / self._n_sites, 0.01)  # Keeps a slope at length zero.
        lengths = np.maximum(core.usable_lengths(tree)[:-1], _SHORTEST_START)
        self.start = self._joined(self._parameters.start, self._scaled(lengths))

    def factors(self, point: Floats) -> Factors:
        process = self._parameters.process(point[: self._n]) if self._n else self._start_model.process
        return Factors(process, self._lengths(point))

    def values(self, point: Floats) -> tuple[pw.Tree, pw.Model]:
        model = self._parameters.model(point[: self._n]) if self._n else self._start_model
        return self._tree.with_lengths(self._lengths(point)), model

    def ascend(
        self, function: Callable[[Factors], core.Gradient], start: Floats, tolerance: float
    ) -> Iterator[tuple[Floats, float]]:
        parameters, n = self._parameters, self._n

        def objective(point: Floats) -> tuple[float, Floats]:
            gradient = function(self.factors(point))
            in_model = parameters.gradient(point[:n], gradient) if n else np.empty(0)
            return gradient.log_likelihood, self._joined(in_model, 2 * point[n:] * gradient.lengths[:-1])

        # Q counts each change twice, once in each dinucleotide that it is part of.
        exposure = float(self._lengths(start).sum()) / 2
        return core.ascend(
            objective,
            start,
            self._joined(parameters.lower, self._scaled(core.MIN_LENGTH)),
            self._joined(parameters.upper, self._scaled(core.MAX_LENGTH)),
            curvature=self._joined(0.01, 2.0 * self._n_sites),
            leading_curvature=parameters.curvature(start[:n], self._n_sites, exposure) if n else None,
            longest_step=self._joined(parameters.longest_step, 0.25),
            tolerance=tolerance,
        )

    def _joined(self, for_model: Floats | float, for_branches: Floats | float) -> Floats:
        n_branches = self._tree.n_nodes - 1
        return np.concatenate(
            [np.broadcast_to(for_model, self._n), np.broadcast_to(for_branches, n_branches)]
        )

    def _scaled(self, lengths: Floats | float) -> Floats:
        return np.asarray(np.sqrt(lengths + self._offset))

    def _lengths(self, point: Floats) -> Floats:
        return np.append(np.maximum(point[self._n :] ** 2 - self._offset, core.MIN_LENGTH), 0.0)
