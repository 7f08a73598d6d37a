"""Four ways to go uphill from a tree. Each ends where none of its moves gains anything."""

from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

import phylowidgets as pw
from phylowidgets import core

from .search import SMALLEST_GAIN, Search

Moves: TypeAlias = Literal["nni", "spr", "tbr"]

_SHORTLIST = 5  # How many of the moves at a branch, ranked by parsimony, get a likelihood.
_FARTHEST_LAZY_MOVE = 30


def climb(search: Search, moves: Moves, radius: int | None = None) -> Iterator[pw.Step]:
    """Try every move, branch by branch."""
    return _take_best_moves(
        search, moves.upper(), lambda end: list(search.topology.rearrangements(end, moves, radius=radius))
    )


def climb_by_ranked_spr(search: Search, radius: int | None = None) -> Iterator[pw.Step]:
    """PhyML-SPR: try only the moves that parsimony likes best, and follow them with simultaneous NNI."""
    fitch, topology = core.Fitch(search.problem.alignment), search.topology

    def shortlist(end: int) -> list[core.Rearrangement]:
        return [move for _, move in fitch.best_moves(topology, end, "spr", radius=radius, most=_SHORTLIST)]

    yield from _take_best_moves(search, "SPR", shortlist)
    yield from climb_by_simultaneous_nni(search)


def climb_by_simultaneous_nni(search: Search) -> Iterator[pw.Step]:
    """PhyML: score every NNI, then make all the good ones that do not conflict."""
    for _ in search.engine.climb_by_interchanges(least_gain=SMALLEST_GAIN, radius=None, passes=2):
        yield search.step("NNI")


def climb_by_lazy_spr(search: Search, radius: int | None = None) -> Iterator[pw.Step]:
    """RAxML: score the places for a subtree with no length optimised, and at the best only three branches."""
    for _ in search.engine.regraft_subtrees(radius=min(radius or 10, _FARTHEST_LAZY_MOVE)):
        yield search.step("lazy SPR")


def with_parameters(search: Search, climbing: Callable[[Search], Iterator[pw.Step]]) -> Iterator[pw.Step]:
    """The best tree depends on the parameters, and they on the tree: take turns until a climb gains nothing."""
    while True:
        yield from search.fit_parameters()
        splits, value = search.topology.splits(), search.engine.log_likelihood()
        yield from climbing(search)
        if search.topology.splits() == splits or search.engine.log_likelihood() < value + SMALLEST_GAIN:
            return


def _take_best_moves(
    search: Search, stage: str, moves_at: Callable[[int], list[core.Rearrangement]]
) -> Iterator[pw.Step]:
    """At each branch in turn, make the best of its moves if it gains; go round until none does."""
    topology, improved = search.topology, True
    while improved:
        value, improved = search.engine.optimise_lengths(passes=3, tolerance=0.01), False
        for end in topology.branches():
            present, best = topology.copy(), None
            for move in moves_at(end):
                if (reached := search.try_move(move, value)) > value + SMALLEST_GAIN:
                    value, best = reached, topology.copy()
                topology.restore(present)
                yield from search.now_and_then(stage, 8)
            if best is not None:
                topology.restore(best)
                improved = True
                yield search.step(stage)
