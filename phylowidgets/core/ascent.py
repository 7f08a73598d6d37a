"""Quasi-Newton ascent within bounds.

scipy's L-BFGS-B cannot hand back control after each step, nor start from a known curvature. Methods need the
first to be watched and stopped, and the second saves most of the steps.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

_MEMORY = 30
_MOST_STEPS = 2000


def ascend(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    lower: Floats,
    upper: Floats,
    *,
    curvature: Floats,
    leading_curvature: Floats | list[Floats] | None = None,
    longest_step: Floats | float = 2.0,
    tolerance: float = 1e-4,
) -> Iterator[tuple[Floats, float]]:
    """Yield the start and then ever better points, with their values, by projected L-BFGS.

    `objective` returns a value and its gradient. `curvature` is a rough guess at minus the second derivative in
    each coordinate; `leading_curvature`, a matrix, is added to it for the first few, which may be correlated. A list
    holds the square blocks along that matrix's diagonal. No coordinate moves more than `longest_step` at once.
    The ascent ends when neither the last steps nor the next promise more than `tolerance`.
    """
    blocks = leading_curvature if isinstance(leading_curvature, list) else [leading_curvature]
    guess = _FirstGuess(curvature, [block for block in blocks if block is not None])
    point = np.clip(start, lower, upper)
    value, slope = objective(point)
    yield point, value
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    gains = deque([np.inf], maxlen=3)
    for _ in range(_MOST_STEPS):
        free = ~(((point <= lower) & (slope <= 0)) | ((point >= upper) & (slope >= 0)))
        direction = _direction(slope, free, history, guess)
        promise = float(direction @ slope)
        if not promise > (tolerance if sum(gains) < tolerance else tolerance * 1e-3):
            return
        size = 1 / float(np.max(np.abs(direction) / longest_step, initial=1.0))
        for _ in range(6 if history else 25):
            trial = np.clip(point + size * direction, lower, upper)
            trial_value, trial_slope = objective(trial)
            if trial_value > value:
                break
            shortfall = size * promise + value - trial_value
            size *= max(0.1, float(size * promise / (2 * shortfall))) if 0 < shortfall < np.inf else 0.1
        else:
            if not history:
                return
            history.clear()
            continue
        history.append((trial - point, slope - trial_slope))
        gains.append(trial_value - value)
        point, value, slope = trial, trial_value, trial_slope
        yield point, value


class _FirstGuess:
    """Divides a vector by the guessed curvature, on the coordinates that are free."""

    def __init__(self, diagonal: Floats, blocks: list[Floats]) -> None:
        self._diagonal, self._blocks, first = diagonal, [], 0
        for block in blocks:
            span, first = slice(first, first + len(block)), first + len(block)
            if len(block):
                self._blocks.append((span, block + np.diag(diagonal[span])))
        self._inverses: dict[tuple[int, bytes], Floats] = {}

    def __call__(self, vector: Floats, free: NDArray[np.bool_]) -> Floats:
        result = vector / self._diagonal
        for span, block in self._blocks:
            if (key := (span.start, free[span].tobytes())) not in self._inverses:
                if len(self._inverses) > 3 * len(self._blocks):
                    self._inverses.clear()
                inverse, both = np.zeros(block.shape), np.ix_(free[span], free[span])
                inverse[both] = np.linalg.inv(block[both])
                self._inverses[key] = inverse
            result[span] = self._inverses[key] @ vector[span]
        return result


def _direction(
    slope: Floats,
    free: NDArray[np.bool_],
    history: deque[tuple[Floats, Floats]],
    guess: Callable[[Floats, NDArray[np.bool_]], Floats],
) -> Floats:
    """The two-loop recursion (Nocedal 1980), on the coordinates that are not held at a bound."""
    direction = slope * free
    if not history:
        return guess(direction, free)
    moves, changes = (np.array(part) * free for part in zip(*history, strict=True))
    products = np.einsum("ij,ij->i", moves, changes)
    pairs = [pair for pair in zip(moves, changes, products.tolist(), strict=True) if pair[2] > 1e-14]
    shares = []
    for move, change, product in reversed(pairs):
        shares.append(move @ direction / product)
        direction -= shares[-1] * change
    direction = guess(direction, free)
    if pairs:
        _, change, product = pairs[-1]
        direction *= product / (change @ guess(change, free))
    for (move, change, product), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - change @ direction / product) * move
    return direction
