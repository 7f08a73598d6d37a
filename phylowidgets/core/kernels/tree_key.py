"""A number that stands for a topology: a sum over its splits, each of which is a sum over its taxa."""

import numpy as np

from ..arrays import Ints
from .jit import bare_kernel, inline
from .simd import item


@inline
def _scrambled(number: int) -> int:
    """The last steps of SplitMix64."""
    x = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ x >> np.uint64(31))  # type: ignore[return-value]


@bare_kernel
def tree_key(opposite: Ints, turn: Ints, n_tips: int, scratch: Ints) -> int:
    """Walks round the tree from its first tip. `scratch` has a number for each end."""
    first = 0
    while item(opposite, first) < 0:
        first += 1
    key, passed, end = 0, 0, item(opposite, first)
    scratch[: len(opposite)] = 0
    while end != first:
        if end < n_tips:
            passed += _scrambled(end + 1)
        leaving = item(turn, end)
        # Each branch is walked twice. The taxa passed in between are those beyond it.
        if item(scratch, item(opposite, leaving)):
            key += _scrambled(passed - item(scratch, item(opposite, leaving)) + 1)
        scratch[leaving], end = passed + 1, item(opposite, leaving)
    return (key + _scrambled(passed)) >> 1 & (1 << 62) - 1
