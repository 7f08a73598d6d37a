"""Under a model that is not reversible, the root matters: find it, and recheck the close calls with it."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import phylowidgets as pw
from phylowidgets import core

_FITTED_ROOTS = 5  # The branches that score best as they stand are fitted in full.
_CLOSE_CALL = 5.0  # An NNI that loses less under the symmetrised model is tried under the real one.


def find_root(problem: pw.Problem, estimate: core.Estimate) -> Iterator[pw.Step]:
    """Steps that end with the best rooted tree found."""
    step = problem.step("root", *estimate)
    best = yield from _best_of(problem, step, (yield from _likely_roots(problem, step)))
    while True:
        rivals = yield from _likely_roots(problem, best)
        rivals += [] if problem.fixed_topology else _close_interchanges(problem, best)
        challenger = yield from _best_of(problem, best, rivals)
        if challenger.objective < best.objective + 0.01:
            break
        best = challenger
    for final in core.optimise_steps(
        problem.alignment, best.tree, problem.model, start=best.model, threads=problem.threads
    ):
        yield problem.step("optimise", *final)


def _likely_roots(problem: pw.Problem, step: pw.Step) -> Generator[pw.Step, None, list[pw.Tree]]:
    unrooted, scored = step.tree.unroot(), []
    for node in range(unrooted.root):
        scored.append((problem.step("root", unrooted.root_on_branch(node), step.model).objective, node))
        if node % 10 == 0:
            yield replace(step, stage="root")
    return [unrooted.root_on_branch(node) for _, node in sorted(scored, reverse=True)[:_FITTED_ROOTS]]


def _close_interchanges(problem: pw.Problem, step: pw.Step) -> list[pw.Tree]:
    """Those that keep the branch that the root is on."""
    engine = core.Engine(
        problem.alignment,
        step.tree,
        step.model.numbers.symmetrised(),
        precision="single",
        constraint=problem.constraint,
    )
    outgroup = step.tree.clade(step.tree.children[step.tree.root][0])
    saved, trees = engine.topology.copy(), []
    for move in engine.score_interchanges(margin=4 * _CLOSE_CALL):
        sides = (engine.topology.taxa(end) for end in (move.end, engine.topology.opposite(move.end)))
        if move.gain > -_CLOSE_CALL and set(outgroup) not in map(set, sides):
            engine.apply(move)
            trees.append(engine.tree.reroot(outgroup))
            engine.topology.restore(saved)
    return trees


def _best_of(problem: pw.Problem, step: pw.Step, trees: list[pw.Tree]) -> Generator[pw.Step, None, pw.Step]:
    fitted = []
    for tree in trees:
        for estimate in core.optimise_steps(
            problem.alignment, tree, problem.model, start=step.model, tolerance=0.01, threads=problem.threads
        ):
            if estimate.log_likelihood > step.objective:
                step = problem.step("root", *estimate)
            yield step
        fitted.append(problem.step("root", *estimate))
    return max(fitted, key=lambda candidate: candidate.objective)
