"""Branch lengths and model parameters on a fixed topology, all at once."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats, frozen
from ..ascent import ascend
from ..data.alignment import Alignment
from ..models.model import Model
from ..models.partitioned import PartitionedModel
from ..trees.lengths import DEFAULT_LENGTH, MIN_LENGTH, usable_lengths
from ..trees.tree import Tree
from .length_spaces import ClockLengths, FixedLengths, FreeLengths, LengthSets, LengthSpace, ScaledLengths
from .parameter_space import ParameterSpace
from .tree_likelihood import Likelihood

_LONG = 1.0  # Beyond this length the likelihood begins to flatten.
_LEAST_CURVATURE = 0.01  # Keeps steps finite in directions that change nothing, such as the scale of shares.
_MOST_ATTEMPTS = 20
_CAREFUL = 0.01  # The tolerance below which other starts are tried, and that of each try.
_WORTH_ANOTHER_ROUND = 0.05
_CLOSE_BELOW = 0.5
_SPACES: dict[bool | str, Callable[[Tree, float], LengthSpace]] = {
    True: FreeLengths,
    False: FixedLengths,
    "scaled": ScaledLengths,
    "clock": ClockLengths,
}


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
    lengths: bool | Literal["clock", "scaled"] = True,
    tolerance: float = 1e-4,
    threads: int = 1,
) -> Iterator[Estimate]:
    """Ever better estimates of the branch lengths and of the parameters that `model` leaves free.

    They start from the tree's lengths, where it has them, and from the values in `start`. With `lengths=False`
    the tree stays as it is, with "scaled" its lengths keep their proportions, and with "clock" all tips are equally
    far from its root. The last estimate is within about `tolerance` log units of a maximum.

    Classes of sites can have several maxima. With a tolerance below 0.01, the other starts that the model suggests
    are tried as well, and the best estimate so far is repeated meanwhile.
    """
    alignment = alignment.divided(model.partition) if model.partition else alignment
    model.check_alphabet(alignment)
    climb = partial(_climb, alignment, model, lengths=lengths, threads=threads)
    for best in climb(tree, start, tolerance):
        yield best
    reached = -np.inf
    while tolerance < _CAREFUL and best.log_likelihood > reached + _WORTH_ANOTHER_ROUND:
        reached, origin, trials = best.log_likelihood, best, []
        for other in model.other_starts(origin.model):
            for trial in climb(origin.tree, other, _CAREFUL):
                yield (best := max(best, trial, key=_height))
                if _has_returned(trial, origin):
                    break
            else:
                trials.append(trial)
        # A class that is only beginning to pay can still be a little behind.
        for trial in _worth_finishing(alignment, origin, trials):
            for finished in climb(trial.tree, trial.model, tolerance):
                yield (best := max(best, finished, key=_height))


def _has_returned(trial: Estimate, origin: Estimate) -> bool:
    """Whether a climb from another start is close below the maximum that is already known, in all parameters."""
    if not 0 < origin.log_likelihood - trial.log_likelihood < _CLOSE_BELOW:
        return False
    one, other = (np.array(list(each.model.parameters.values())) for each in (trial, origin))
    return bool((np.abs(one - other) < 0.2 * np.abs(other) + 0.005).all())


def _worth_finishing(alignment: Alignment, origin: Estimate, trials: list[Estimate]) -> list[Estimate]:
    """The two best trials and, for parts that share nothing but the tree, the best that each part found."""
    chosen, model = sorted(trials, key=_height)[:-3:-1], origin.model
    if trials and isinstance(model, PartitionedModel) and not model.link:
        found = [origin, *trials]
        heights = [
            [part.log_likelihood for part in Likelihood(alignment, each.tree).evaluate(each.model).parts]
            for each in found
        ]
        winners = {
            part: found[best].model
            for part, best in zip(model.parts, np.argmax(heights, axis=0), strict=True)
        }
        rates = {part: winners[part].numbers.rates[index] for index, part in enumerate(winners)}
        chosen[1:] = [
            origin._replace(
                model=model.with_parts({part: m.parts[part] for part, m in winners.items()}, rates)
            )
        ]
    return chosen


def _height(estimate: Estimate) -> float:
    return estimate.log_likelihood


def _climb(
    alignment: Alignment,
    model: Model,
    tree: Tree,
    start: Model | None,
    tolerance: float,
    *,
    lengths: bool | Literal["clock", "scaled"],
    threads: int,
) -> Iterator[Estimate]:
    """The way up to the nearest maximum."""
    first = model.starting_point(alignment, like=start)
    space, likelihood = ParameterSpace(model, first), Likelihood(alignment, tree, threads=threads)
    n, separate = len(space.names), first.numbers.separate
    kind = _SPACES[lengths if isinstance(lengths, str) else bool(lengths)]
    tree = (
        tree.with_lengths(promising_lengths(likelihood, first)) if lengths and lengths != "scaled" else tree
    )
    if separate:
        trees = (tree.for_part(part) if part in tree.part_lengths else tree for part in model.parts)
        branches = LengthSets(
            [kind(t, data.total_weight) for t, data in zip(trees, alignment.parts, strict=True)]
        )
    else:
        tree = replace(tree, part_lengths={})
        branches = LengthSets([kind(tree, alignment.total_weight)])
    to_tree = _SeparateTrees(alignment, tree, model, free=kind is FreeLengths) if separate else None

    def objective(point: Floats) -> tuple[float, Floats]:
        slopes = likelihood.slopes(space.numbers(point[:n]), branches.lengths(point[n:]))
        in_model, in_branches = (
            space.gradient(point[:n], slopes),
            branches.gradient(point[n:], slopes.lengths),
        )
        return slopes.log_likelihood, np.concatenate([in_model, in_branches])

    point, reached = np.append(space.start, branches.start), -np.inf
    lower, upper = np.append(space.lower, branches.lower), np.append(space.upper, branches.upper)
    for attempt in range(_MOST_ATTEMPTS):
        point = np.clip(point, lower, upper)
        diagonal, blocks = branches.curvature(point[n:], attempt)
        tree_lengths = branches.lengths(point[n:]).sum(axis=1)
        steps = ascend(
            objective,
            point,
            lower,
            upper,
            curvature=np.append(np.full(n, _LEAST_CURVATURE), diagonal),
            leading_curvature=space.curvature_blocks(point[:n], alignment.total_weight, tree_lengths)
            + blocks,
            longest_step=np.append(space.longest_step, np.full(len(diagonal), 0.5)),
            # The way back up from near zero begins with gains that would pass for convergence.
            tolerance=tolerance / 10 if attempt and tolerance < _CAREFUL else tolerance,
        )
        for point, value in islice(steps, min(attempt, 1), None):
            found = branches.lengths(point[n:])
            yield Estimate(
                to_tree(found) if to_tree else tree.with_lengths(found[0]), space.model(point[:n]), value
            )
        # A parameter that has sunk near zero hardly shows on a log scale, though it may belong far above.
        # Beginning again, with the curvature of the new place, lifts it.
        moved_far = np.abs(point[:n] - space.start).max(initial=0.0) > 3
        if not (moved_far or branches.may_stall) or not value > reached + tolerance:
            return
        reached = value


def optimise(
    alignment: Alignment,
    tree: Tree,
    model: Model,
    *,
    start: Model | None = None,
    lengths: bool | Literal["clock", "scaled"] = True,
    tolerance: float = 1e-4,
    threads: int = 1,
) -> Estimate:
    """The last of `optimise_steps`."""
    steps = optimise_steps(
        alignment, tree, model, start=start, lengths=lengths, tolerance=tolerance, threads=threads
    )
    return deque(steps, maxlen=1)[0]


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


class _SeparateTrees:
    """Makes a tree from a set of lengths for each part. Its own lengths are their mean over the sites.

    With free lengths, a part that has no data beyond a branch has no say in it, and gets the mean of the others.
    """

    def __init__(self, alignment: Alignment, tree: Tree, model: Model, *, free: bool) -> None:
        self._tree, self._names = tree, list(model.parts)
        rows, (start, stop) = [alignment.row(name) for name in tree.names], tree.tip_ranges.T
        running = np.array([np.append(0, np.cumsum(data.has_data[rows])) for data in alignment.parts])
        below = running[:, stop] - running[:, start]
        self._informed = (below > 0) & ((below < running[:, -1:]) | (not model.reversible)) | (not free)
        self._informed |= ~self._informed.any(axis=0)
        self._weights = self._informed * np.array([[data.total_weight] for data in alignment.parts])

    def __call__(self, lengths: Floats) -> Tree:
        mean = np.average(lengths, axis=0, weights=self._weights)
        own = np.where(
            self._informed & (self._tree.parents >= 0), lengths, np.where(self._tree.parents < 0, 0.0, mean)
        )
        by_part = dict(zip(self._names, map(frozen, own), strict=True))
        return replace(self._tree.with_lengths(mean), part_lengths=by_part)
