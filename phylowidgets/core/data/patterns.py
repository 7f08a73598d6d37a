"""An alignment compressed to its distinct columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats, FrozenValue, Ints, frozen
from .alphabet import Alphabet

_TILE = 128


@dataclass(frozen=True, eq=False)
class Patterns(FrozenValue):
    """The distinct columns of an alignment, in an order that does not depend on the order of the sites.

    In a divided alignment, equal columns of different parts stay apart, and the parts follow each other.
    """

    codes: Ints  # (taxa, patterns); every kind of missing data has the one code `alphabet.missing_code`
    weights: Floats  # (patterns,): how many sites show each
    of_site: Ints  # (sites,): the pattern of each site
    masks: Floats  # (codes, states), from the alphabet
    starts: tuple[int, ...] = field(default=(0,), kw_only=True)  # The first pattern of each part.

    @classmethod
    def of(cls, codes: Ints, site_weights: Floats | None, alphabet: Alphabet) -> "Patterns":
        """Those of (taxa, sites) codes."""
        columns = _transposed(codes)
        np.minimum(columns, alphabet.missing_code, out=columns)
        _, first, of_site = np.unique(
            columns.view(f"V{len(codes)}").ravel(), return_index=True, return_inverse=True
        )
        weights = frozen(np.bincount(of_site, site_weights))
        return cls(
            frozen(_transposed(columns[first]), np.uint8), weights, frozen(of_site, np.int64), alphabet.masks
        )

    @classmethod
    def joined(cls, parts: Sequence[tuple[Ints, "Patterns"]], codes: Ints, alphabet: Alphabet) -> "Patterns":
        """Those of a whole alignment, from each part's sites and patterns."""
        *starts, total = accumulate((len(patterns) for _, patterns in parts), initial=0)
        of_site, a_site = np.empty(codes.shape[1], dtype=np.int64), np.empty(total, dtype=np.int64)
        for (sites, patterns), start in zip(parts, starts, strict=True):
            of_site[sites] = start + patterns.of_site
        a_site[of_site] = np.arange(len(of_site))
        return cls(
            frozen(np.minimum(codes[:, a_site], alphabet.missing_code), np.uint8),
            frozen(np.concatenate([patterns.weights for _, patterns in parts])),
            frozen(of_site, np.int64),
            alphabet.masks,
            starts=tuple(starts),
        )

    @property
    def spans(self) -> list[slice]:
        """The patterns of each part."""
        return [slice(*ends) for ends in pairwise((*self.starts, len(self)))]

    @cached_property
    def common_states(self) -> Floats:
        """(patterns, states): 1 where every taxon allows the state, so that the site may be invariant."""
        return frozen(self._code_counts @ (1 - self.masks) == 0)

    @cached_property
    def usual_codes(self) -> Ints:
        """(patterns,): the code that most taxa have."""
        return frozen(self._code_counts.argmax(axis=1), np.uint8)

    @cached_property
    def _code_counts(self) -> Ints:
        """(patterns, codes): how many taxa have each."""
        counts = np.zeros((len(self.masks), len(self)), dtype=np.int32)
        for first in range(0, len(self.codes), 255):  # So many can be counted in a byte.
            rows = self.codes[first : first + 255]
            for code in range(int(rows.max()) + 1):
                counts[code] += (rows == code).view(np.uint8).sum(axis=0, dtype=np.uint8)
        return counts.T

    def __len__(self) -> int:
        return len(self.weights)


def _transposed(codes: Ints) -> Ints:
    """A contiguous copy. Made in tiles that stay in the cache, it is several times as quick for a large one."""
    result = np.empty(codes.shape[::-1], dtype=codes.dtype)
    for first in range(0, len(codes), _TILE):
        for left in range(0, codes.shape[1], 8 * _TILE):
            tile = codes[first : first + _TILE, left : left + 8 * _TILE]
            result[left : left + 8 * _TILE, first : first + _TILE] = tile.T
    return result
