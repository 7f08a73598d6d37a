"""The three trees of four taxa."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .alignment import Alignment
from .arrays import Floats
from .engine import Engine
from .errors import PhyloError
from .likelihood import process_for
from .model import Model
from .tree import Tree

_NAMES = ("a", "b", "c", "d")
_MOST_PASSES = 100


def quartet_log_likelihoods(alignment: Alignment, model: Model, quartets: ArrayLike) -> Floats:
    """(quartets, 3): for rows a, b, c, d of the alignment, the log-likelihoods of ab|cd, ac|bd and ad|bc.

    The five lengths of each tree are optimised, and the model is kept; a non-reversible one is symmetrised.
    """
    rows = np.asarray(quartets, dtype=np.int64)
    if rows.size and not (rows.shape[1:] == (4,) and 0 <= rows.min() <= rows.max() < alignment.n_taxa):
        raise PhyloError(f"A quartet is four rows of the alignment, from 0 to {alignment.n_taxa - 1}.")
    process, patterns = process_for(model, alignment).symmetrised(), alignment.patterns
    start = Tree.from_parents(_NAMES, [4, 4, 5, 5, 5, -1], np.full(6, 0.1), rooted=False)
    results = np.empty((len(rows), 3))
    for quartet, result in zip(rows, results, strict=True):
        four = np.ascontiguousarray(patterns.codes[quartet].T)
        columns, of_pattern = np.unique(four.view(np.uint32).ravel(), return_inverse=True)
        codes = columns.view(np.uint8).reshape(-1, 4).T
        weights = np.bincount(of_pattern, patterns.weights).astype(float)
        engine = Engine(Alignment(_NAMES, codes, alignment.alphabet, site_weights=weights), start, process)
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
