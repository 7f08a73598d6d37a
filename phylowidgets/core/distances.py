"""Maximum-likelihood distances between sequences, and trees built from distances."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .data.alignment import Alignment
from .errors import PhyloError
from .kernels.layout import padded
from .memory import require_memory
from .models.binding import numbers_for, parts_for
from .models.model import Model
from .threads import thread_map
from .trees.tree import Tree

MAX_DISTANCE = 10.0


def ml_distances(alignment: Alignment, model: Model, *, threads: int = 1) -> Floats:
    """(taxa, taxa) distances under a model, at its present values; a non-reversible one is symmetrised.

    A saturated pair gets 10. A pair with no site in common gets NaN, which `neighbour_joining` accepts.
    """
    from .kernels.pairwise import PairModel, fill_distances

    require_memory(
        3 * 8 * alignment.n_taxa**2,
        f"A table of the distances of {alignment.n_taxa:,} taxa",
        "Use fewer taxa.",
    )
    numbers = numbers_for(model, alignment).symmetrised()
    parts = parts_for(numbers, alignment)
    n_codes, k = max(d.alphabet.missing_code for d in parts), max(d.alphabet.n_states for d in parts)
    n_categories = 1 + max(len(process.rates) for mixture in numbers.parts for process in mixture.processes)
    starts, terms, decays, weights, n_patterns = [], list[Floats](), [], [], 0
    for data, mixture, rate in zip(parts, numbers.parts, numbers.rates, strict=True):
        starts.append((n_patterns, len(terms), data.alphabet.missing_code))
        n_patterns += len(data.patterns)
        masks = data.alphabet.masks[: data.alphabet.missing_code]
        for process in mixture.processes:
            assert process.eigensystem is not None
            values, right, left = process.eigensystem
            terms.append(
                padded(
                    ((masks * process.frequencies) @ right)[:, None] * (masks @ left.T), n_codes, n_codes, k
                )
            )
            decays.append(padded(np.outer(process.rates * rate, values), n_categories, k))
            weights.append(padded(np.append(process.weights, process.p_invariant), n_categories))
    pair_model = PairModel(*map(np.array, ([*starts, (n_patterns, len(terms), 0)], terms, decays, weights)))
    codes, counts = (
        np.hstack([d.patterns.codes for d in parts]),
        np.hstack([d.patterns.weights for d in parts]),
    )
    distances = np.zeros((alignment.n_taxa, alignment.n_taxa))
    n_workers = threads if alignment.n_taxa > 50 else 1

    def fill(worker: int) -> None:
        scratch = np.zeros((len(parts), n_codes + 1, n_codes + 1)), np.zeros((len(terms), 3, k))
        fill_distances(distances, worker, n_workers, codes, counts, pair_model, MAX_DISTANCE, *scratch)

    thread_map(fill, range(n_workers))
    return distances + distances.T


def neighbour_joining(distances: ArrayLike, names: Sequence[str], *, bionj: bool = False) -> Tree:
    """The tree of Saitou and Nei (1987), or with `bionj=True` that of Gascuel (1997).

    Branch lengths can be negative. An unknown distance (NaN) is taken as the shortest way round by a third taxon.
    """
    from .kernels.pairwise import closest_pair

    n_tips, matrix = len(names), np.array(distances, dtype=float, order="C")
    if n_tips < 3 or matrix.shape != (n_tips, n_tips) or np.isinf(matrix).any():
        raise PhyloError(
            "Neighbour joining needs three or more names, and a square matrix of finite distances."
        )
    if not np.allclose(matrix, matrix.T, equal_nan=True) or matrix.diagonal().any():
        raise PhyloError("The distance matrix must be symmetric, with zeros on its diagonal.")
    _fill_unknown(matrix)
    variances = matrix.copy() if bionj else None
    parents, lengths = np.full(2 * n_tips - 2, -1), np.zeros(2 * n_tips - 2)
    nodes, sums = list(range(n_tips)), matrix.sum(axis=1)
    for size in range(n_tips, 3, -1):
        i, j = closest_pair(matrix, sums / (size - 2), size)
        to_i = (matrix[i, j] + (sums[i] - sums[j]) / (size - 2)) / 2
        to_j, share = matrix[i, j] - to_i, 0.5
        if variances is not None:
            row_i, row_j, between = variances[i, :size], variances[j, :size], variances[i, j]
            if between > 0:
                share = min(max(0.5 + (row_j - row_i).sum() / (2 * (size - 2) * between), 0.0), 1.0)
            _merge(variances, i, j, share * row_i + (1 - share) * row_j - share * (1 - share) * between)
        joined = share * (matrix[i, :size] - to_i) + (1 - share) * (matrix[j, :size] - to_j)
        sums[:size] += joined - matrix[i, :size] - matrix[j, :size]
        _merge(matrix, i, j, joined)
        sums[j] = sums[size - 1]
        sums[i] = matrix[i, : size - 1].sum()
        node = 2 * n_tips - size
        parents[[nodes[i], nodes[j]]], lengths[[nodes[i], nodes[j]]] = node, (to_i, to_j)
        nodes[i], nodes[j] = node, nodes[size - 1]
    last = matrix[:3, :3]
    parents[nodes[:3]], lengths[nodes[:3]] = 2 * n_tips - 3, last.sum(axis=1) - last.sum() / 4
    return Tree.from_parents(names, parents, lengths, rooted=False)


def _merge(matrix: Floats, i: int, j: int, joined: Floats) -> None:
    """Put the joined node in row i, and move the last row in use into row j."""
    size = len(joined)
    matrix[i, :size] = matrix[:size, i] = joined
    matrix[i, i] = 0.0
    matrix[j, :size] = matrix[size - 1, :size]
    matrix[:size, j] = matrix[:size, size - 1]


def _fill_unknown(matrix: Floats) -> None:
    unknown = np.isnan(matrix)
    known = np.where(unknown, np.inf, matrix)
    farthest = matrix[~unknown].max()
    for row in np.flatnonzero(unknown.any(axis=1)):
        detours = (known[unknown[row]] + known[row]).min(axis=1)
        matrix[row, unknown[row]] = np.minimum(detours, farthest)
