"""Site concordance: among the sites that decide a quartet around a branch, the share that side with the branch."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations, product

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Ints

from .branches import Branch

_CELLS_AT_ONCE = 2_000_000


def site_factors(
    branches: Sequence[Branch], alignment: pw.Alignment, most: int, context: pw.AnalysisContext
) -> tuple[dict[str, Floats], Floats]:
    """scf, sDF1, sDF2 and sN, as means over the quartets that have a decisive site; and the share of such quartets.

    Each is (branches,). The first three are NaN where no site is decisive.
    """
    tasks = [(branch, context.rng(1, number)) for number, branch in enumerate(branches)]
    rows = context.map(partial(_factors_of, *_informative_columns(alignment), most), tasks, "branches")
    *means, decided = np.transpose(rows)
    return dict(zip(("scf", "sDF1", "sDF2", "sN"), means, strict=True)), decided


def _informative_columns(alignment: pw.Alignment) -> tuple[Ints, Floats]:
    """(taxa, patterns) states, with -1 for a gap or an ambiguity, and the patterns' weights."""
    states, weights = [], []
    for part in alignment.parts:
        codes, n_states = part.patterns.codes.astype(np.int16), part.alphabet.n_states
        informative = np.sum([(codes == state).sum(axis=0) > 1 for state in range(n_states)], axis=0) > 1
        states.append(np.where(codes < n_states, codes, -1)[:, informative])
        weights.append(part.patterns.weights[informative])
    return np.hstack(states), np.concatenate(weights)


def _factors_of(
    states: Ints, weights: Floats, most: int, task: tuple[Branch, np.random.Generator]
) -> list[float]:
    branch, rng = task
    quartets = _quartets(branch, most, rng)
    batches = np.array_split(quartets, 1 + len(quartets) * len(weights) // _CELLS_AT_ONCE)
    votes = np.vstack([_votes(states[batch.T], weights) for batch in batches])
    votes = votes[votes.any(axis=1)]
    if not len(votes):
        return [math.nan, math.nan, math.nan, 0.0, 0.0]
    own, *rivals = (votes / votes.sum(axis=1, keepdims=True)).mean(axis=0)
    rivals = rivals if branch.is_resolved else [math.nan, math.nan]
    return [own, *rivals, votes.sum(axis=1).mean(), len(votes) / len(quartets)]


def _votes(states: Ints, weights: Floats) -> Floats:
    """(quartets, 3): the sites that say ab|cd, ac|bd and ad|bc, from (4, quartets, patterns) states."""
    a, b, c, d = states
    known = (a | b | c | d) >= 0
    pairings = ((a, b, c, d), (a, c, b, d), (a, d, b, c))
    return np.column_stack([(known & (w == x) & (y == z) & (w != y)) @ weights for w, x, y, z in pairings])


def _quartets(branch: Branch, most: int, rng: np.random.Generator) -> Ints:
    """(quartets, 4) taxa from two groups at each end: all there are, or `most` drawn at random."""
    ends = [list(combinations(map(_members, end), 2)) for end in branch]
    sizes = [np.array([len(one) * len(other) for one, other in pairs]) for pairs in ends]
    if math.prod(int(size.sum()) for size in sizes) <= most:
        below, above = ([taxa for pair in pairs for taxa in product(*pair)] for pairs in ends)
        return np.array([(*first, *second) for first, second in product(below, above)])
    halves = []
    for pairs, size in zip(ends, sizes, strict=True):
        counts = rng.multinomial(most, size / size.sum())
        drawn = [[rng.choice(group, n) for group in pair] for pair, n in zip(pairs, counts, strict=True) if n]
        halves.append(rng.permutation(np.hstack(drawn).T))
    return np.hstack(halves)


def _members(taxa: int) -> list[int]:
    return [position for position, bit in enumerate(reversed(f"{taxa:b}")) if bit == "1"]
