"""Quartet puzzling, as in TREE-PUZZLE: solve every quartet, piece many trees together, and take their consensus."""

import math
from collections.abc import Generator, Iterator
from functools import cache
from itertools import combinations, permutations

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .options import PuzzleOptions
from .search import Search, guide_tree, three_taxa, with_rough_lengths

MOST_TAXA = 60
_WHOLE = 6  # A quartet's weight, which is shared equally by one, two or three of its trees.


def run(problem: pw.Problem, options: PuzzleOptions) -> Iterator[pw.Step]:
    names = problem.alignment.names
    if len(names) > MOST_TAXA:
        raise pw.PhyloError(
            f"{len(names):,} taxa have {math.comb(len(names), 4):,} quartets, and quartet puzzling takes at most "
            f"{MOST_TAXA} taxa. Use 'iqpnni' or 'ml', or choose some with alignment.select(taxa=...)."
        )
    search = Search(problem, guide_tree(problem))
    yield from search.fit_parameters("guide tree")
    weights, shares = yield from solve_quartets(search)
    details = {"quartets": shares}
    counts, pace = core.SplitCounts(names), core.Pace(problem.alignment)

    def consensus() -> pw.Tree:
        return with_rough_lengths(problem, counts.consensus(kind="puzzle"))

    for _ in range(options.puzzlings):
        counts.add(tree := puzzle_together(names, weights, problem.rng))
        problem.if_stopped(lambda: problem.step("consensus", consensus(), search.model, details=details))
        if pace.due(30 * len(names) + len(names) ** 4 / 1000):
            yield problem.step("puzzle", with_rough_lengths(problem, tree), search.model)
    yield from search.finish(consensus(), details=details)


def solve_quartets(search: Search) -> Generator[pw.Step, None, tuple[core.Ints, dict[str, int]]]:
    """`weights[a, b, c, d]` is the weight of the tree ab|cd. Also how many quartets have one, two or three trees."""
    alignment, waiting = search.problem.alignment, search.step("quartets")
    weights, n_resolved = np.zeros((alignment.n_taxa,) * 4, dtype=np.uint8), [0, 0, 0]
    for a, b, c in combinations(range(alignment.n_taxa - 1), 3):
        quartets = [(a, b, c, d) for d in range(c + 1, alignment.n_taxa)]
        for quartet, values in zip(
            quartets, core.quartet_log_likelihoods(alignment, search.model, quartets), strict=True
        ):
            trees, d = favoured_trees(values), quartet[3]
            n_resolved[len(trees) - 1] += 1
            for tree in trees:
                for one, two in permutations([[(a, b), (c, d)], [(a, c), (b, d)], [(a, d), (b, c)]][tree]):
                    for pair in (one, one[::-1]):
                        weights[*pair, *two] = weights[*pair, *two[::-1]] = _WHOLE // len(trees)
        if search.pace.due(80 * len(quartets)):
            yield waiting
    return weights, dict(zip(("resolved", "partly_resolved", "unresolved"), n_resolved, strict=True))


def favoured_trees(log_likelihoods: core.Floats) -> list[int]:
    """The best one, two or three: whichever equal shares are nearest to the posterior probabilities."""
    order = np.argsort(-log_likelihoods, kind="stable")
    posterior = np.exp(log_likelihoods[order] - log_likelihoods.max())
    shares = np.tril(np.ones((3, 3))) / [[1], [2], [3]]
    nearest = ((shares - posterior / posterior.sum()) ** 2).sum(axis=1).argmin()
    return list(order[: nearest + 1])


def puzzle_together(names: tuple[str, ...], weights: core.Ints, rng: np.random.Generator) -> pw.Tree:
    """Add the taxa in random order. If a quartet says ab|cx, x is not wanted on the path from a to b."""
    order, n_taxa = rng.permutation(len(names)), len(names)
    topology = core.Topology(three_taxa([names[tip] for tip in order[:3]]), names)
    for size, x in enumerate(order[3:], start=3):
        a, b, c = order[_triples(size)]
        draws = rng.integers(_WHOLE, size=len(a))
        is_ab, is_bc = draws < weights[a, b, c, x], draws >= _WHOLE - weights[b, c, a, x]
        pairs = np.where(is_bc, b, a) * n_taxa + np.where(is_ab, b, c)
        against = np.bincount(pairs, minlength=n_taxa**2).reshape(n_taxa, n_taxa)
        branches, sides = topology.branches(), topology.sides()
        inside = np.array([sides[end] for end in branches])[:, None] >> np.arange(n_taxa) & 1
        penalties = ((inside @ (against + against.T)) * (1 - inside)).sum(axis=1)
        best = np.flatnonzero(penalties == penalties.min())
        topology.insert_tip(names[x], branches[best[rng.integers(len(best))]])
    return topology.to_tree()


@cache
def _triples(size: int) -> core.Ints:
    return np.array(list(combinations(range(size), 3)), dtype=np.uint8).T
