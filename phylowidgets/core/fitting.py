"""Branch lengths and model parameters on a fixed topology, all at once."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from .alignment import Alignment
from .arrays import Floats
from .ascent import ascend
from .likelihood import Likelihood
from .model import Model
from .parameter_space import ParameterSpace
from .tree import Tree

MIN_LENGTH = 1e-8
MAX_LENGTH = 100.0
DEFAULT_LENGTH = 0.1
_LONG = 1.0  # Beyond this length the likelihood begins to flatten.
_LEAST_CURVATURE = (
    0.01  # Keeps steps finite in directions that change nothing, such as the scale of frequencies.
)


class Estimate(NamedTuple):
    """A tree and a model with all values set, and their log-likelihood."""

    tree: Tree
    model: Model
    log_likelihood: float


def optimise_steps(
    alignment: Alignment,
    tree: Tree,
    model: Model,
    *,
    start: Model | None = None,
    lengths: bool = True,
    tolerance: float = 1e-4,
    threads: int = 1,
) -> Iterator[Estimate]:
    """Ever better estimates of the branch lengths and of the parameters that `model` leaves free.

    They start from the tree's lengths, where it has them, and from the values in `start`. With `lengths=False`
    the tree stays as it is. The last estimate is within about `tolerance` log units of a maximum.
    """
    model.check_alphabet(alignment)
    first = model.starting_point(alignment, like=start)
    space, likelihood = ParameterSpace(model, first), Likelihood(alignment, tree, threads=threads)
    n, n_sites = len(space.names), alignment.total_weight
    scale = _LengthScale(n_sites)
    branches = scale.to_point(promising_lengths(likelihood, first)[:-1]) if lengths else np.empty(0)

    def lengths_at(point: Floats) -> Floats:
        return np.append(scale.to_lengths(point[n:]), 0.0) if lengths else tree.lengths

    def objective(point: Floats) -> tuple[float, Floats]:
        gradient = likelihood.gradient(space.process(point[:n]) if n else first.process, lengths_at(point))
        in_model = space.gradient(point[:n], gradient) if n else np.empty(0)
        in_branches = gradient.lengths[:-1] * scale.slope(point[n:]) if lengths else np.empty(0)
        return gradient.log_likelihood, np.concatenate([in_model, in_branches])

    def joined(for_model: Floats | float, for_branches: Floats | float) -> Floats:
        return np.concatenate([np.broadcast_to(for_model, n), np.broadcast_to(for_branches, len(branches))])

    point, reached = joined(space.start, branches), -np.inf
    while True:
        steps = ascend(
            objective,
            point,
            joined(space.lower, scale.to_point(MIN_LENGTH)),
            joined(space.upper, scale.to_point(MAX_LENGTH)),
            curvature=joined(_LEAST_CURVATURE, scale.curvature),
            leading_curvature=space.curvature(point[:n], n_sites, float(lengths_at(point).sum())),
            longest_step=joined(space.longest_step, 0.5),
            tolerance=tolerance,
        )
        for point, value in islice(steps, int(reached > -np.inf), None):
            yield Estimate(
                tree.with_lengths(lengths_at(point)), space.model(point[:n]) if n else first, value
            )
        # A parameter that has sunk near zero hardly shows on a log scale, though it may belong far above.
        # Beginning again, with the curvature of the new place, lifts it.
        moved_far = np.abs(point[:n] - space.start).max(initial=0.0) > 3
        if not moved_far or not value > reached + tolerance:
            return
        reached = value


def optimise(
    alignment: Alignment,
    tree: Tree,
    model: Model,
    *,
    start: Model | None = None,
    lengths: bool = True,
    tolerance: float = 1e-4,
    threads: int = 1,
) -> Estimate:
    """The last of `optimise_steps`."""
    steps = optimise_steps(
        alignment, tree, model, start=start, lengths=lengths, tolerance=tolerance, threads=threads
    )
    return deque(steps, maxlen=1)[0]


def usable_lengths(tree: Tree) -> Floats:
    """A tree's lengths as a place to start from: none missing, none too short or too long."""
    return np.clip(np.nan_to_num(tree.lengths, nan=DEFAULT_LENGTH), MIN_LENGTH, MAX_LENGTH)


def promising_lengths(likelihood: Likelihood, model: Model) -> Floats:
    """The tree's usable lengths, or shorter ones if those are more likely.

    Lengths in years or in parsimony steps saturate the branches, and leave no slope to climb back by.
    """
    given = usable_lengths(likelihood.tree)
    if given.max() <= _LONG:
        return given
    shorter = [np.clip(given * factor, MIN_LENGTH, _LONG) for factor in (1, DEFAULT_LENGTH / given.mean())]
    choices: list[Floats] = [given, *shorter]
    return max(choices, key=lambda lengths: likelihood.log_likelihood(model, lengths))


class _LengthScale:
    """asinh(√t), on which the likelihood is about equally curved for every branch.

    A short branch is a Poisson count, whose root has constant variance; a long one saturates. The offset keeps
    the slope above zero at length zero, so that a branch can grow again.
    """

    def __init__(self, n_sites: float) -> None:
        self._offset = min(0.5 / n_sites, 0.01)
        self.curvature = 2.0 * n_sites

    def to_point(self, lengths: Floats | float) -> Floats:
        return np.asarray(np.arcsinh(np.sqrt(lengths + self._offset)))

    def to_lengths(self, point: Floats) -> Floats:
        return np.asarray(np.maximum(np.sinh(point) ** 2 - self._offset, MIN_LENGTH))

    def slope(self, point: Floats) -> Floats:
        return np.sinh(2 * point)
