"""Maximum parsimony: add the taxa in random order, swap branches, and collect the trees that tie."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import phylowidgets as pw
from phylowidgets import core

from .options import ParsimonyOptions
from .search import with_rough_lengths

TIE = 1e-7  # Site weights need not be whole numbers, so equal scores may differ by rounding.


def run(problem: pw.Problem, options: ParsimonyOptions) -> Iterator[pw.Step]:
    alignment, fitch, found = problem.alignment, core.Fitch(problem.alignment), []
    for attempt in range(options.orders):
        given = problem.start if attempt == 0 else None
        topology = core.Topology(given or core.parsimony_tree(alignment, problem.rng), alignment.names)
        yield parsimony_step(problem, "start", topology, fitch.changes(topology))
        yield from swap_branches(problem, fitch, topology, options.moves)
        found.append((fitch.changes(topology), topology))
    fewest = min(changes for changes, _ in found)
    shortest = {topology.splits(): topology for changes, topology in found if changes < fewest + TIE}

    # The neighbours of a shortest tree may tie with it, and theirs may be shorter still.
    pending, pace = list(shortest.values()), core.Pace(alignment)
    while pending and len(shortest) < options.max_trees:
        topology = pending.pop()
        for end in topology.branches():
            moves = fitch.best_moves(topology, end, options.moves, most=options.max_trees)
            if moves and moves[0][0] < -TIE:
                yield from swap_branches(problem, fitch, topology, options.moves)
                fewest, shortest, pending = fitch.changes(topology), {topology.splits(): topology}, [topology]
                break
            for move in (move for added, move in moves if added < TIE and len(shortest) < options.max_trees):
                tie = topology.copy()
                tie.rearrange(move)
                if shortest.setdefault(tie.splits(), tie) is tie:
                    pending.append(tie)
            if pace.due(_work(topology)):
                yield parsimony_step(problem, "ties", topology, fewest)
    trees = [topology.to_tree() for topology in shortest.values()][: options.max_trees]
    yield from finish(problem, trees, fewest, {"changes_by_order": tuple(changes for changes, _ in found)})


def swap_branches(
    problem: pw.Problem, fitch: core.Fitch, topology: core.Topology, moves: Literal["nni", "spr", "tbr"]
) -> Iterator[pw.Step]:
    """At each branch in turn, make the best move if it saves a change; go round until none does."""
    improved, pace = True, core.Pace(problem.alignment)
    while improved:
        improved = False
        for end in topology.branches():
            saving = [move for added, move in fitch.best_moves(topology, end, moves) if added < -TIE]
            if saving:
                topology.rearrange(saving[0])
                improved = True
            if pace.due(_work(topology)) or saving:
                yield parsimony_step(problem, moves.upper(), topology, fitch.changes(topology))


def parsimony_step(problem: pw.Problem, stage: str, topology: core.Topology, changes: float) -> pw.Step:
    return problem.step(
        stage, with_rough_lengths(problem, topology.to_tree()), objective=changes, kind="parsimony"
    )


def finish(
    problem: pw.Problem, trees: list[pw.Tree], changes: float, details: Mapping[str, Any]
) -> Iterator[pw.Step]:
    """Fit lengths and parameters to the first of the shortest trees, so that it has a likelihood to compare."""
    trees = [with_rough_lengths(problem, tree) for tree in trees]
    details = {"changes": changes, "trees": tuple(trees), **details}
    for tree, model, value in core.optimise_steps(
        problem.alignment, trees[0], problem.model, start=problem.start_model, threads=problem.threads
    ):
        yield problem.step(
            "optimise", tree, model, changes, kind="parsimony", log_likelihood=value, details=details
        )


def _work(topology: core.Topology) -> float:
    """Roughly, in branches, what it takes to score the moves at one branch."""
    n_taxa = len(topology.names)
    return 4 * n_taxa + n_taxa**2 / 20
