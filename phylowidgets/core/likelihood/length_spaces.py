"""Branch lengths as a vector for an optimiser: fixed, scaled, free, bound by a clock, or any of these for each part."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..trees.lengths import MAX_LENGTH, MIN_LENGTH, usable_lengths
from ..trees.tree import Tree

_MOST_FOR_A_MATRIX = 800  # Inner nodes up to which solving with the full curvature pays.


class LengthSpace(Protocol):
    """Points in a box, each of which stands for the lengths of one tree."""

    start: Floats
    lower: Floats
    upper: Floats
    may_stall: bool  # Whether an ascent can end below the maximum, so that it is worth beginning again.

    def lengths(self, point: Floats) -> Floats:
        """(nodes,)."""

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        """The gradient at a point, from that in the branch lengths."""

    def curvature(self, point: Floats, attempt: int) -> Floats:
        """Roughly minus the Hessian: a matrix, or only its diagonal."""


class FixedLengths:
    may_stall = False

    def __init__(self, tree: Tree, n_sites: float) -> None:
        self._lengths = tree.lengths
        self.start: Floats = np.empty(0)
        self.lower: Floats = self.start
        self.upper: Floats = self.start

    def lengths(self, point: Floats) -> Floats:
        return self._lengths

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        return point

    def curvature(self, point: Floats, attempt: int) -> Floats:
        return point


class ScaledLengths:
    """The tree's lengths times one factor, of which the point is the logarithm."""

    may_stall = False

    def __init__(self, tree: Tree, n_sites: float) -> None:
        self._lengths, self._n_sites = usable_lengths(tree) * (tree.parents >= 0), n_sites
        self.start: Floats = np.zeros(1)
        self.lower: Floats = np.array([-12.0])
        self.upper: Floats = np.array([8.0])

    def lengths(self, point: Floats) -> Floats:
        return np.asarray(self._lengths * np.exp(point[0]))

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        return np.array([in_lengths @ self.lengths(point)])

    def curvature(self, point: Floats, attempt: int) -> Floats:
        total = self.lengths(point).sum()
        return np.array([0.5 + self._n_sites * total / (1 + 2 * total)])


class FreeLengths:
    """asinh(√t), on which the likelihood is about equally curved for every branch.

    A short branch is a Poisson count, whose root has constant variance; a long one saturates. The offset keeps
    the slope above zero at length zero, so that a branch can grow again.
    """

    may_stall = False

    def __init__(self, tree: Tree, n_sites: float) -> None:
        self._n_sites, self._offset = n_sites, min(0.5 / n_sites, 0.01)
        given = usable_lengths(tree)[:-1]
        self.start, self.lower, self.upper = (
            np.arcsinh(np.sqrt(np.broadcast_to(lengths, given.shape) + self._offset))
            for lengths in (given, MIN_LENGTH, MAX_LENGTH)
        )

    def lengths(self, point: Floats) -> Floats:
        return np.append(np.maximum(np.sinh(point) ** 2 - self._offset, MIN_LENGTH), 0.0)

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        return np.asarray(in_lengths[:-1] * np.sinh(2 * point))

    def curvature(self, point: Floats, attempt: int) -> Floats:
        return np.full(len(point), 2.0 * self._n_sites)


class ClockLengths:
    """Ultrametric trees as points in a box: each inner node's height as a share of its parent's.

    The root comes last, with the logarithm of its height.
    """

    may_stall = True

    def __init__(self, tree: Tree, n_sites: float) -> None:
        self._n_sites, self._n_tips, self._parents = n_sites, tree.n_tips, tree.parents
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
        # At exactly 0 a pattern could be impossible, and then there would be no slope to climb back by.
        return np.asarray(np.maximum(heights[self._parents] - heights, 1e-12))

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        heights, in_lengths = self._heights(point), np.append(in_lengths[:-1], 0.0)
        in_heights = np.bincount(self._parents[:-1], in_lengths[:-1]) - in_lengths
        slopes, shares = in_heights[self._n_tips :].tolist(), point.tolist()
        for node, parent in enumerate(self._above):
            slopes[parent] += slopes[node] * shares[node]
        return np.asarray(slopes * heights[[*self._above, -1]])

    def curvature(self, point: Floats, attempt: int) -> Floats:
        """As if each branch's changes were a Poisson count."""
        heights, lengths, n_sites = self._heights(point), self.lengths(point)[:-1], self._n_sites
        moves = np.zeros((len(self._parents), len(point)))  # The Jacobian of the heights.
        inner = moves[self._n_tips :]
        inner[-1, -1] = heights[-1]
        for node in reversed(range(len(self._above))):
            inner[node] = point[node] * inner[self._above[node]]
            inner[node, node] = heights[self._above[node]]
        slopes = moves[self._parents[:-1]] - moves[:-1]
        information = 0.5 * n_sites / ((lengths + 1 / n_sites) * (1 + lengths))
        # The full matrix is quick but can stall at a bound, so its diagonal alone has every other turn.
        if attempt % 2 or len(point) > _MOST_FOR_A_MATRIX:
            return np.asarray(0.5 + information @ slopes**2)
        return np.asarray(slopes.T * information @ slopes)

    def _heights(self, point: Floats) -> Floats:
        heights = [*point[:-1].tolist(), float(np.exp(point[-1]))]
        for node in reversed(range(len(self._above))):
            heights[node] *= heights[self._above[node]]
        return np.array(heights)


class LengthSets:
    """Several spaces as one: a set of lengths for each part, or a single set that all parts share."""

    def __init__(self, spaces: Sequence[LengthSpace]) -> None:
        self._spaces, ends = spaces, accumulate((len(space.start) for space in spaces), initial=0)
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self.start, self.lower, self.upper = (
            np.concatenate([getattr(space, name) for space in spaces]) for name in ("start", "lower", "upper")
        )
        self.may_stall = any(space.may_stall for space in spaces)

    def lengths(self, point: Floats) -> Floats:
        """(sets, nodes)."""
        return np.array(
            [space.lengths(point[span]) for space, span in zip(self._spaces, self._spans, strict=True)]
        )

    def gradient(self, point: Floats, in_lengths: Floats) -> Floats:
        """From the (parts, nodes) gradient in the lengths."""
        by_set = in_lengths if len(self._spaces) > 1 else [in_lengths.sum(axis=0)]
        each = zip(self._spaces, self._spans, by_set, strict=True)
        return np.concatenate([space.gradient(point[span], slopes) for space, span, slopes in each])

    def curvature(self, point: Floats, attempt: int) -> tuple[Floats, list[Floats]]:
        """A diagonal, and any square blocks to add to it."""
        each = [
            space.curvature(point[span], attempt)
            for space, span in zip(self._spaces, self._spans, strict=True)
        ]
        if each[0].ndim == 2:
            return np.full(len(point), 0.5), each
        return np.concatenate(each), []
