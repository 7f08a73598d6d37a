"""The weights of all m-leaf subtrees: how many there may be, and their sums over each pair of taxa."""

from collections.abc import Generator
from itertools import combinations, islice
from math import comb

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .options import SubsetOptions

_USUAL_SIZE = 4
_QUICK_SECONDS = 60.0  # The default m is lowered until one pass over the subsets takes less.
_BATCH_SECONDS = 0.2


def choose_subset_size(problem: pw.Problem, options: SubsetOptions, *, joinings: int) -> int:
    """The m to use. One that the inverse map or the time cannot bear is refused."""
    n, m = problem.alignment.n_taxa, options.m
    largest = max((n + 1) // 2, 2)

    def seconds(size: int) -> float:
        # The count can be too great for a float.
        return min(comb(n, size), 10**100) * _seconds_per_subset(problem.alignment, problem.start_model, size)

    def most_within(limit: float, ceiling: int) -> int:
        return next((size for size in range(ceiling, 2, -1) if seconds(size) <= limit), 2)

    allowed = options.max_hours * 3600 / joinings
    if m is None:
        return most_within(min(_QUICK_SECONDS, allowed), min(_USUAL_SIZE, largest))
    if m > largest:
        raise pw.PhyloError(
            f"m={m} needs at least {2 * m - 1} taxa, and the alignment has {n}. With fewer than 2m − 1, a branch "
            f"in the middle of the tree can lie in every subtree, and the weights cannot reveal it. Use m={largest} "
            "or less."
        )
    if m > 2 and seconds(m) > allowed:
        smaller = most_within(allowed, m - 1)
        raise pw.PhyloError(
            f"m={m} means fitting {comb(n, m):,} subsets of the {n} taxa, which would take about "
            f"{seconds(m) * joinings / 3600:,.2g} CPU hours. Try m={smaller} ({comb(n, smaller):,} subsets), "
            f"or raise max_hours from {options.max_hours:g}."
        )
    return m


def sum_subtree_weights(
    problem: pw.Problem, m: int, model: pw.Model, waiting: pw.Step
) -> Generator[pw.Step, None, Floats]:
    """S(i, j): the sum of the weights of the subtrees that hold both taxa. Yields `waiting` between batches."""
    alignment, n = problem.alignment, problem.alignment.n_taxa
    distances = core.ml_distances(alignment, model, threads=problem.threads)
    if (unknown := np.isnan(distances)).any():
        if m == 2 and not problem.fixed_topology:
            return distances
        first, second = (alignment.names[taxon] for taxon in np.argwhere(unknown)[0])
        problem.notice(
            f"{unknown.sum() // 2} pair(s) of sequences, such as {first!r} and {second!r}, have no site in common, "
            "so the weights of some subtrees are guesses."
        )
        distances[unknown] = distances[~unknown].sum() / max((~unknown).sum() - n, 1)
    if m == 2:
        return distances
    sums, remaining = np.zeros((n, n)), combinations(range(n), m)
    batch_size = max(int(_BATCH_SECONDS / _seconds_per_subset(alignment, model, m)), 2)
    while batch := list(islice(remaining, batch_size)):
        subsets = np.array(batch)
        weights = core.subtree_lengths(alignment, model, subsets, distances, threads=problem.threads)
        for i, j in combinations(range(m), 2):
            np.add.at(sums, (subsets[:, i], subsets[:, j]), weights)
        yield waiting
    return sums + sums.T


def _seconds_per_subset(alignment: pw.Alignment, model: pw.Model, m: int) -> float:
    """A rough cost from the sizes alone, so that the choice of m is the same on every machine."""
    n_states, n_patterns = alignment.alphabet.n_states, len(alignment.patterns)
    own_patterns = min(n_patterns, (n_states + 1) ** min(m, 20) // 3)
    branch_fits = (2 * m - 3) * (6 + 4 * (m - 3))
    per_pattern = (model.n_categories + model.invariant) * (24 + n_states**2) * 2e-10
    return 2e-9 * m * n_patterns + branch_fits * (3e-6 + own_patterns * per_pattern)
