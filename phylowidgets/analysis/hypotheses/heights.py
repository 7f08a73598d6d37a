"""The maximum-likelihood fit of a rooted tree under a strict clock: all tips equally far from the root."""

import numpy as np

from phylowidgets.core import (
    MAX_LENGTH,
    MIN_LENGTH,
    Alignment,
    Estimate,
    Floats,
    Likelihood,
    Model,
    ParameterSpace,
    Tree,
    ascend,
    usable_lengths,
)

from ..parallel.task import leave_if_stopped

_MOST_RESTARTS = 20
_MOST_FOR_A_MATRIX = 800  # Inner nodes up to which solving with the full curvature pays.


class Heights:
    """Ultrametric trees as points in a box: each inner node's height as a share of its parent's.

    The root comes last, with the logarithm of its height.
    """

    def __init__(self, tree: Tree) -> None:
        self._n_tips, self._parents = tree.n_tips, tree.parents
        self._above = (tree.parents[tree.n_tips : -1] - tree.n_tips).tolist()
        self.lower = np.append(np.full(len(self._above), 1e-9), np.log(MIN_LENGTH))
        self.upper = np.append(np.ones(len(self._above)), np.log(MAX_LENGTH))
        # To start, each node is as high as its tips are far from it on average.
        sizes, sums = np.diff(tree.tip_ranges).ravel(), np.zeros(tree.n_nodes)
        for node, length in enumerate(usable_lengths(tree)[:-1]):
            sums[tree.parents[node]] += sums[node] + sizes[node] * length
        means = (sums / sizes)[tree.n_tips :]
        shares = means[:-1] / means[self._above]
        self.start = np.append(np.where(shares > 1 + 1e-6, 0.98, shares), np.log(means[-1]))

    def lengths(self, point: Floats) -> Floats:
        heights = np.append(np.zeros(self._n_tips), self._heights(point))
        return np.asarray(heights[self._parents] - heights)

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        """The gradient at a point, from that in the branch lengths."""
        heights, in_lengths = self._heights(point), np.append(in_lengths[:-1], 0.0)
        in_heights = np.bincount(self._parents[:-1], in_lengths[:-1]) - in_lengths
        slopes, shares = in_heights[self._n_tips :].tolist(), point.tolist()
        for node, parent in enumerate(self._above):
            slopes[parent] += slopes[node] * shares[node]
        return np.asarray(slopes * heights[[*self._above, -1]])

    def curvature(self, point: Floats, n_sites: float) -> Floats:
        """Roughly minus the Hessian, if each branch's changes were a Poisson count."""
        heights, lengths = self._heights(point), self.lengths(point)[:-1]
        moves = np.zeros((len(self._parents), len(point)))  # The Jacobian of the heights.
        inner = moves[self._n_tips :]
        inner[-1, -1] = heights[-1]
        for node in reversed(range(len(self._above))):
            inner[node] = point[node] * inner[self._above[node]]
            inner[node, node] = heights[self._above[node]]
        slopes = moves[self._parents[:-1]] - moves[:-1]
        information = 0.5 * n_sites / ((lengths + 1 / n_sites) * (1 + lengths))
        return np.asarray(slopes.T * information @ slopes)

    def _heights(self, point: Floats) -> Floats:
        heights = [*point[:-1].tolist(), float(np.exp(point[-1]))]
        for node in reversed(range(len(self._above))):
            heights[node] *= heights[self._above[node]]
        return np.array(heights)


def maximise_with_clock(
    alignment: Alignment, tree: Tree, model: Model, *, start: Model | None = None, tolerance: float = 1e-4
) -> Estimate:
    """Like `core.optimise`, with the lengths bound by a clock."""
    first = model.starting_point(alignment, like=start)
    space, heights, likelihood = ParameterSpace(model, first), Heights(tree), Likelihood(alignment, tree)
    n, n_sites = len(space.names), alignment.total_weight

    def lengths_at(point: Floats) -> Floats:
        # At exactly 0 a pattern could be impossible, and then there would be no slope to climb back by.
        return np.maximum(heights.lengths(point[n:]), 1e-12)

    def objective(point: Floats) -> tuple[float, Floats]:
        leave_if_stopped()
        gradient = likelihood.gradient(space.process(point[:n]) if n else first.process, lengths_at(point))
        in_model = space.gradient(point[:n], gradient) if n else np.empty(0)
        return gradient.log_likelihood, np.append(in_model, heights.gradient(point[n:], gradient.lengths))

    lower, upper = np.append(space.lower, heights.lower), np.append(space.upper, heights.upper)
    longest = np.append(space.longest_step, np.full(len(heights.start), 0.5))
    point, value = np.clip(np.append(space.start, heights.start), lower, upper), -np.inf
    for restart in range(_MOST_RESTARTS):
        curvature = np.zeros((len(point), len(point)))
        curvature[:n, :n] = space.curvature(point[:n], n_sites, float(lengths_at(point).sum()))
        curvature[n:, n:] = heights.curvature(point[n:], n_sites)
        # The full matrix is quick but can stall at a bound, so its diagonal alone has every other turn.
        if restart % 2 or len(point) > _MOST_FOR_A_MATRIX:
            guess = {"curvature": 0.5 + curvature.diagonal()}
        else:
            guess = {"curvature": np.full(len(point), 0.5), "leading_curvature": curvature}
        *_, (point, reached) = ascend(
            objective, point, lower, upper, longest_step=longest, tolerance=tolerance, **guess
        )
        gain, value = reached - value, reached
        if gain < 3 * tolerance:
            break
    return Estimate(tree.with_lengths(lengths_at(point)), space.model(point[:n]) if n else first, value)
