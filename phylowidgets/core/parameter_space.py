"""A model's free parameters as a vector for an optimiser, with the chain rule from a `Gradient` to it."""

import numpy as np

from .arrays import Floats
from .likelihood import Gradient
from .model import Model
from .process import Process

_STEP = 1e-6


class ParameterSpace:
    """The parameters that `model` leaves to be optimised, starting from `start`, the same model with values.

    Positive parameters are on a log scale. Derivatives of the small functions from parameters to matrices are
    numerical, so a plugin need not supply any; the costly part, through the tree, is analytic.
    """

    def __init__(self, model: Model, start: Model) -> None:
        self._model, self._values = model, start.parameters
        frequencies = {f"pi_{state}" for state in model.substitution.states}
        skipped = frequencies if model.frequency_kind == "counted" else set()
        free = [parameter for parameter in model.free_parameters if parameter.name not in skipped]
        self.names = [parameter.name for parameter in free]
        in_matrix = frequencies | {parameter.name for parameter in model.substitution.parameters}
        self._n_in_matrix = sum(name in in_matrix for name in self.names)
        self._logarithmic = np.array([parameter.lower > 0 for parameter in free], dtype=bool)
        lower, upper = np.array([p.lower for p in free]), np.array([p.upper for p in free])
        self.lower, self.upper = self._to_point(lower), self._to_point(upper)
        self.start = self._to_point(np.clip([self._values[name] for name in self.names], lower, upper))
        self.longest_step = np.where(self._logarithmic, 1.0, np.minimum((upper - lower) / 4, 10.0))

    def process(self, point: Floats) -> Process:
        """The model's numbers at a point; quicker than `model(point).process`."""
        values = self._values_at(point)
        rate_matrix, frequencies = self._model.matrix_at(values)
        return Process(rate_matrix, frequencies, self._model.reversible, *self._model.site_rates_at(values))

    def model(self, point: Floats) -> Model:
        """The model with every parameter fixed at its value at this point."""
        values = self._values_at(point)
        frequencies = [
            name for state in self._model.substitution.states if (name := f"pi_{state}") in self.names
        ]
        total = sum(values[name] for name in frequencies)
        values |= {name: values[name] / total for name in frequencies}
        if "rate_1" in self.names:
            rates, weights, p_invariant = self._model.site_rates_at(values)
            for number, category in enumerate(np.argsort(rates), start=1):
                values[f"rate_{number}"] = rates[category] * (1 - p_invariant)
                values[f"weight_{number}"] = weights[category] / (1 - p_invariant)
        return self._model.with_parameters(**values)

    def gradient(self, point: Floats, gradient: Gradient) -> Floats:
        """The gradient in the point's coordinates."""
        in_matrix = np.concatenate([gradient.rate_matrix.ravel(), gradient.frequencies])
        in_rates = np.concatenate([gradient.rates, gradient.weights, [gradient.p_invariant]])
        matrix_slopes, rate_slopes = self._slopes(point)
        return np.concatenate([matrix_slopes @ in_matrix, rate_slopes @ in_rates])

    def curvature(self, point: Floats, n_sites: float, tree_length: float) -> Floats:
        """Roughly minus the Hessian: the information there would be if every substitution were seen."""
        process, n = self.process(point), self._n_in_matrix
        matrix_slopes, rate_slopes = self._slopes(point)
        exposure = np.where(process.rate_matrix > 0, tree_length * process.frequencies[:, None], 0.0)
        in_matrix = [(exposure / np.maximum(process.rate_matrix, 1e-12)).ravel(), 1 / process.frequencies]
        # Which category a site is in is hidden, so far less is known about the categories than they show.
        clarity = tree_length / (tree_length + 3)
        in_rates = [
            clarity
            * tree_length
            * process.weights
            / (process.rates * (1 + tree_length * process.rates) + 0.01),
            clarity * 0.3 / process.weights,
            np.array([clarity * 0.3 / (process.p_invariant + 0.1)]),
        ]
        information = np.zeros((len(point), len(point)))
        information[:n, :n] = 0.5 * matrix_slopes * np.concatenate(in_matrix) @ matrix_slopes.T
        information[n:, n:] = rate_slopes * np.concatenate(in_rates) @ rate_slopes.T
        return information * n_sites

    def _slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The Jacobians of (Q, frequencies) and of (rates, weights, p_invariant), a row for each parameter."""
        values, model = self._values_at(point), self._model

        def flat(index: int, values: dict[str, float]) -> Floats:
            if index < self._n_in_matrix:
                matrix, frequencies = model.matrix_at(values)
                return np.concatenate([matrix.ravel(), frequencies])
            rates, weights, p_invariant = model.site_rates_at(values)
            return np.concatenate([rates, weights, [p_invariant]])

        n, here = self._n_in_matrix, (flat(-1, values), flat(len(point), values))
        steps = np.where(point + _STEP > self.upper, -_STEP, _STEP)
        moved = self._values_at(point + steps)
        rows = [
            (flat(index, values | {name: moved[name]}) - here[index >= n]) / steps[index]
            for index, name in enumerate(self.names)
        ]
        return np.reshape(rows[:n], (n, len(here[0]))), np.reshape(rows[n:], (len(rows) - n, len(here[1])))

    def _to_point(self, values: Floats) -> Floats:
        return np.where(self._logarithmic, np.log(np.where(self._logarithmic, values, 1.0)), values)

    def _values_at(self, point: Floats) -> dict[str, float]:
        values = np.where(self._logarithmic, np.exp(np.where(self._logarithmic, point, 0.0)), point)
        return self._values | dict(zip(self.names, values.tolist(), strict=True))
