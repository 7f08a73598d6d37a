"""An alignment compressed to its distinct columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats, FrozenValue, Ints, frozen
from .alphabet import Alphabet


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
        columns = np.ascontiguousarray(np.minimum(codes, alphabet.missing_code).T)
        _, first, of_site = np.unique(
            columns.view(f"V{len(codes)}").ravel(), return_index=True, return_inverse=True
        )
        weights = frozen(np.bincount(of_site, site_weights))
        return cls(frozen(columns[first].T, np.uint8), weights, frozen(of_site, np.int64), alphabet.masks)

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
        seen = np.zeros((len(self), len(self.masks)))
        for row in self.codes:
            seen[np.arange(len(self)), row] = 1.0
        return frozen(seen @ (1 - self.masks) == 0)

    def __len__(self) -> int:
        return len(self.weights)
