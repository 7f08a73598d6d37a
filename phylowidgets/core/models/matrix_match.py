"""Finds the parameters at which a model has a given rate matrix."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import PhyloError
from .model import Model
from .process import stationary_distribution
from .standard_terms import Frequencies


def with_rate_matrix(model: Model, rate_matrix: ArrayLike) -> Model:
    """The model fixed at a rate matrix, whose diagonal and scale are ignored. Refuses one it cannot have."""
    from scipy.optimize import least_squares

    family = model.substitution
    target = _checked(rate_matrix, len(family.states), family.name)
    equilibrium = stationary_distribution(target)
    target = target * (family.word_length / -(equilibrium @ target.diagonal()))
    if family.reversible and not np.allclose(model.frequencies, equilibrium, rtol=1e-9, atol=0):
        if model.frequency_kind not in ("counted", "optimised"):
            model = replace(model, terms=(*model.terms, Frequencies("counted")))
        pairs = zip(model.blocks["frequencies"][0].names, equilibrium.tolist(), strict=True)
        model = model.with_parameters(**dict(pairs))
    free = [parameter for parameter in family.parameters if parameter.name not in model.fixed]
    logarithmic = np.array([parameter.lower >= 0 for parameter in free], dtype=bool)
    start, floor = model.parameters, 1e-10

    def values_at(point: Floats) -> dict[str, float]:
        values = np.where(logarithmic, np.exp(np.clip(point, -50, 50)), point)
        return {parameter.name: float(value) for parameter, value in zip(free, values, strict=True)}

    def misfit(point: Floats) -> Floats:
        matrix = model.base_at(start | values_at(point)).rate_matrix
        return np.asarray(np.log((np.abs(matrix) + floor) / (np.abs(target) + floor)).ravel())

    point = np.array([np.log(max(p.default, 1e-3)) if p.lower >= 0 else p.default for p in free])
    if free:
        point = least_squares(misfit, point, xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    matched = model.with_parameters(**values_at(point))
    error = np.abs(matched.rate_matrix - target) - 1e-4 * np.abs(target)
    if error.max() > 1e-7:
        row, column = np.unravel_index(np.argmax(error - np.diag(np.full(len(error), np.inf))), error.shape)
        raise PhyloError(
            f"{family.name} cannot have this rate matrix: the nearest that it has changes "
            f"{family.states[row]}→{family.states[column]} from {target[row, column]:.5g} to "
            f"{matched.rate_matrix[row, column]:.5g}, after rescaling. Choose a more general model."
        )
    return matched


def _checked(rate_matrix: ArrayLike, n_states: int, name: str) -> Floats:
    try:
        matrix = np.array(rate_matrix, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (n_states, n_states):
        raise PhyloError(f"The rate matrix of {name} is {n_states} × {n_states} numbers, from row to column.")
    np.fill_diagonal(matrix, 0.0)
    if not np.isfinite(matrix).all() or matrix.min() < 0:
        raise PhyloError("The rates off the diagonal must be finite and not negative.")
    if not np.linalg.matrix_power((matrix > 0) + np.eye(n_states), n_states).all():
        raise PhyloError("In this rate matrix some states cannot be reached from others. Give fewer zeros.")
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))
