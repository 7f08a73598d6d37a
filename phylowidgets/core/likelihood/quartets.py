"""The three trees of four taxa."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..data.alignment import Alignment
from ..data.partition import Partition
from ..errors import PhyloError
from ..models.binding import numbers_for
from ..models.model import Model
from ..trees.tree import Tree
from .engine import Engine

_NAMES = ("a", "b", "c", "d")
_MOST_PASSES = 100


def quartet_log_likelihoods(alignment: Alignment, model: Model, quartets: ArrayLike) -> Floats:
    """(quartets, 3): for rows a, b, c, d of the alignment, the log-likelihoods of ab|cd, ac|bd and ad|bc.

    The five lengths of each tree are optimised, and the model is kept; a non-reversible one is symmetrised.
    """
    rows = np.asarray(quartets, dtype=np.int64)
    if rows.size and not (rows.shape[1:] == (4,) and 0 <= rows.min() <= rows.max() < alignment.n_taxa):
        raise PhyloError(f"A quartet is four rows of the alignment, from 0 to {alignment.n_taxa - 1}.")
    numbers = numbers_for(model, alignment).symmetrised()
    patterns = alignment.divided(numbers.partition).patterns
    part_of = np.repeat(np.arange(len(patterns.starts)), np.diff([*patterns.starts, len(patterns)]))
    # One column for each distinct pattern of each part; that of a mixed alignment has to keep its kind.
    codes = alignment.codes[:, np.unique(patterns.of_site, return_index=True)[1]]
    start = Tree.from_parents(_NAMES, [4, 4, 5, 5, 5, -1], np.full(6, 0.1), rooted=False)
    results = np.empty((len(rows), 3))
    for quartet, result in zip(rows, results, strict=True):
        keys = part_of << 32 | np.ascontiguousarray(patterns.codes[quartet].T).view(np.uint32).ravel()
        _, kept, of_pattern = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(of_pattern, patterns.weights).astype(float)
        four, own = (
            Alignment(_NAMES, codes[quartet][:, kept], alignment.alphabet, site_weights=weights),
            numbers,
        )
        if numbers.partition is not None:
            ends = pairwise(np.searchsorted(part_of[kept], np.arange(len(numbers.parts) + 1)).tolist())
            own = replace(
                numbers, partition=Partition(dict(zip(numbers.partition, starmap(range, ends), strict=True)))
            )
        engine = Engine(four, start, own)
        topology = engine.topology
        untouched = topology.copy()
        for partner in (1, 2, 3):
            topology.restore(untouched)
            if partner > 1:
                topology.regraft(partner, 0)
            result[partner - 1] = settle_lengths(engine, topology.branches())
    return results


def settle_lengths(engine: Engine, branches: Sequence[int], tolerance: float = 1e-3) -> float:
    """Optimise these branches in turn until a whole pass gains less than `tolerance`."""
    value = -np.inf
    for _ in range(_MOST_PASSES):
        before, value = value, engine.optimise_lengths(branches, tolerance=tolerance / 10)
        if value - before < tolerance:
            break
    return value
