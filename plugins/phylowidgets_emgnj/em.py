"""EM for substitution rates and branch lengths on one topology."""

from collections.abc import Generator

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .history import History, expected_history
from .options import EmgnjOptions

_SHORTEST_START = 1e-4  # EM multiplies a length, so one that starts at nothing would stay there.
_LONGEST_LEAP = 2.0  # In the logarithm of any length or rate.


def expectation_maximisation(
    problem: pw.Problem, tree: pw.Tree, model: pw.Model, options: EmgnjOptions
) -> Generator[pw.Step, None, pw.Step]:
    """Steps that never lose likelihood; the last is also returned.

    Parameters with no closed-form M-step, such as those of +G and +I, are fitted directly after each iteration
    (ECME: Liu and Rubin 1994).
    """
    em = EmMap(problem, tree, model)
    point = em.point(np.maximum(core.usable_lengths(tree), _SHORTEST_START), model)
    history = em.expect(point)
    yield (step := problem.step("em", em.tree_at(point), em.model_at(point), history.log_likelihood))
    for iteration in range(1, options.iterations + 1):
        moved = em.maximise(point, history)
        # A short branch that is still growing gains little at first, and much later.
        growing = (moved - point)[: tree.root].max() > 0.01 and options.tolerance > 0
        point, history = _extrapolate(em, point, moved) if options.accelerate else (moved, em.expect(moved))
        if em.fit_other_parameters(point):
            history = em.expect(point)
        converged = history.log_likelihood - step.objective < options.tolerance and not growing
        step = problem.step(
            "em",
            em.tree_at(point),
            em.model_at(point),
            history.log_likelihood,
            converged=converged or iteration < options.iterations,
        )
        yield step
        if converged:
            break
    return step


def _extrapolate(em: "EmMap", start: Floats, first: Floats) -> tuple[Floats, History]:
    """SQUAREM (Varadhan and Roland 2008): leap along the path of two EM steps, and take one more from there."""
    at_first = em.expect(first)
    second = em.maximise(first, at_first)
    move, turn = first - start, second - 2 * first + start
    # Each coordinate counts by its expected jumps, which is the information on its logarithm.
    information = em.information(at_first)
    reach = np.sqrt(information @ move**2 / (information @ turn**2 + 1e-100))
    for _ in range(3 if reach > 1 else 0):
        leap = np.clip(2 * reach * move + reach**2 * turn, -_LONGEST_LEAP, _LONGEST_LEAP)
        landing = em.bounded(start + leap)
        point = em.maximise(landing, em.expect(landing))
        if (history := em.expect(point)).log_likelihood >= at_first.log_likelihood:
            return point, history
        reach = (reach + 1) / 2
    return second, em.expect(second)


class EmMap:
    """The E-step and the M-step, on points that hold the logarithms of the branch lengths and then of the rates."""

    def __init__(self, problem: pw.Problem, tree: pw.Tree, model: pw.Model) -> None:
        self._problem, self._tree, self._model = problem, tree, model
        self._likelihood = core.Likelihood(problem.alignment, tree, threads=problem.threads)
        self._rates, self._cells = _plain_rates(problem.model)
        self._lower = np.log([core.MIN_LENGTH] * tree.root + [rate.lower for rate in self._rates])
        self._upper = np.log([core.MAX_LENGTH] * tree.root + [rate.upper for rate in self._rates])
        self._has_others = len(core.ParameterSpace(problem.model, model).names) > len(self._rates)

    def point(self, lengths: Floats, model: pw.Model) -> Floats:
        values = np.append(lengths[:-1], [model.parameters[rate.name] for rate in self._rates])
        return self.bounded(np.log(np.maximum(values, 1e-300)))

    def bounded(self, point: Floats) -> Floats:
        return np.asarray(np.clip(point, self._lower, self._upper))

    def tree_at(self, point: Floats) -> pw.Tree:
        return self._tree.with_lengths(self._lengths(point))

    def model_at(self, point: Floats) -> pw.Model:
        return self._model.with_parameters(**self._values(point)) if self._rates else self._model

    def expect(self, point: Floats) -> History:
        return expected_history(self._likelihood, self.model_at(point).process, self._lengths(point))

    def maximise(self, point: Floats, history: History) -> Floats:
        """Lengths first, then rates with the dwell times that the new lengths imply: each part can only gain."""
        model, old_lengths = self.model_at(point), self._lengths(point)[:-1]
        rate_matrix, occupancy = model.rate_matrix, history.dwell_times[:-1] / old_lengths[:, None]
        leaving = occupancy @ -rate_matrix.diagonal()
        lengths = np.divide(history.jumps[:-1].sum(axis=(1, 2)), leaving, out=old_lengths, where=leaving > 0)
        lengths = lengths.clip(core.MIN_LENGTH, core.MAX_LENGTH)

        # θ_ab = (N_ab + N_ba) / (π_b T_a + π_a T_b) multiplies a rate by its jumps seen over those it predicts.
        seen, predicted = history.jumps.sum(axis=0), (lengths @ occupancy)[:, None] * rate_matrix.clip(min=0)
        seen_in, predicted_in = (self._cells @ matrix.ravel() + 1e-100 for matrix in (seen, predicted))
        factors = np.log(seen_in / predicted_in)
        rates, lower, upper = (values[len(lengths) :] for values in (point, self._lower, self._upper))
        # Rates are relative to the last group. If moving that would push one out of bounds, it stays.
        relative = rates + factors[:-1] - factors[-1]
        if ((relative < lower) | (relative > upper)).any():
            factors = np.append(np.clip(rates + factors[:-1], lower, upper) - rates, 0.0)
        flow = model.frequencies[:, None] * rate_matrix.clip(min=0)
        mean_rate = np.exp(factors) @ self._cells @ flow.ravel()
        moved = np.append(np.log(lengths * mean_rate), rates + factors[:-1] - factors[-1])
        return self.bounded(moved)

    def information(self, history: History) -> Floats:
        return np.append(
            history.jumps[:-1].sum(axis=(1, 2)), self._cells[:-1] @ history.jumps.sum(axis=0).ravel()
        )

    def fit_other_parameters(self, point: Floats) -> bool:
        """Whether there were any."""
        if self._has_others:
            problem = self._problem
            self._model = core.optimise(
                problem.alignment,
                self.tree_at(point),
                problem.model.with_parameters(**self._values(point)),
                start=self._model,
                lengths=False,
                threads=problem.threads,
            ).model
        return self._has_others

    def _lengths(self, point: Floats) -> Floats:
        return np.append(np.exp(point[: self._tree.root]), 0.0)

    def _values(self, point: Floats) -> dict[str, float]:
        values = np.exp(point[self._tree.root :]).tolist()
        return {rate.name: value for rate, value in zip(self._rates, values, strict=True)}


def _plain_rates(model: pw.Model) -> tuple[list[pw.Parameter], Floats]:
    """The free parameters that are simply the exchangeability of some pairs of states, as in GTR and HKY.

    Also (parameters + 1, states²): 1 in the cells that each one sets, and in a last row for all other cells.
    If any parameter of the matrix acts in another way, none is taken.
    """
    family = model.substitution
    free = [parameter for parameter in family.parameters if parameter.name not in model.fixed]
    none: tuple[list[pw.Parameter], Floats] = [], np.ones((1, len(family.states) ** 2))
    if not free or min(parameter.lower for parameter in free) <= 0:
        return none

    def matrix_with(values: Floats) -> Floats:
        given = model.parameters | {p.name: value for p, value in zip(free, values, strict=True)}
        return family.checked_rates([given[parameter.name] for parameter in family.parameters]).ravel()

    # Two sets of unremarkable values, different for each parameter, show which cells follow which.
    low, high = np.array([(parameter.lower, parameter.upper) for parameter in free]).T
    spread = np.arange(1, len(free) + 1) / (np.pi * len(free))
    one, two = (low + (np.minimum(high, low + 10) - low) * (spread + shift) for shift in (0.1, 0.6))
    first, second = matrix_with(one), matrix_with(two)
    cells = (first == one[:, None]) & (second == two[:, None])
    others = ~cells.any(axis=0)
    if (first != second)[others].any() or not first[others].any():
        return none
    return free, np.vstack([cells, others]).astype(float)
