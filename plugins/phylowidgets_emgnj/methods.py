"""The two methods, as the slides of Yoshida (2006) give them."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import phylowidgets as pw
from phylowidgets import core

from .em import expectation_maximisation
from .history import history_details
from .joining import original_lengths
from .options import EmgnjOptions, GnjOptions
from .subsets import choose_subset_size, sum_subtree_weights

_USUAL_JOININGS = 3  # How often EMGNJ builds a tree, for the estimate of its time.


def gnj(problem: pw.Problem, options: GnjOptions) -> Iterator[pw.Step]:
    """Generalized neighbour joining. Free parameters are fitted on a first tree, and again on the result."""
    m = choose_subset_size(problem, options, joinings=1)
    if problem.start is not None and not problem.fixed_topology:
        problem.notice("GNJ builds its tree from the subtree weights alone, so the start was not used.")
    step = _first_step(problem)
    yield step
    if core.ParameterSpace(problem.model, step.model).names:
        step = yield from _optimise(problem, step, "parameters", lengths=True, tolerance=0.1)
    step = yield from _join_subtrees(problem, m, step.model, waiting=step)
    if m > 2 and options.lengths == "distance" and step.details["negative_lengths"]:
        problem.notice(
            f"The subtree weights gave {step.details['negative_lengths']} branch(es) a negative length, which was "
            "raised to zero. That can cost much likelihood; lengths='ml' fits the lengths instead."
        )
    yield from _optimise(problem, step, "optimise", lengths=options.lengths == "ml", tolerance=1e-4)


def emgnj(problem: pw.Problem, options: EmgnjOptions) -> Iterator[pw.Step]:
    """EMGNJ (Hobolth and Yoshida 2005). On a fixed topology, EM alone."""
    if problem.start is not None and problem.fixed_topology:
        best = yield from expectation_maximisation(problem, problem.start, problem.start_model, options)
        yield replace(best, details=history_details(problem, best))
        return
    m = choose_subset_size(problem, options, joinings=min(_USUAL_JOININGS, options.rounds + 1))
    tree = problem.start
    if tree is None:
        yield (first := _first_step(problem))
        simplest = pw.model("JC") if problem.model.alphabet == core.DNA else problem.start_model
        tree = (yield from _join_subtrees(problem, m, simplest, waiting=first)).tree
    best = yield from expectation_maximisation(problem, tree, problem.start_model, options)
    settled = False
    for _ in range(options.rounds):
        tree = (yield from _join_subtrees(problem, m, best.model, waiting=best)).tree
        if settled := tree.rf_distance(best.tree) == 0:
            break
        candidate = yield from expectation_maximisation(problem, tree, best.model, options)
        if settled := candidate.objective <= best.objective + options.tolerance:
            break
        best = candidate
    details = {"m": m, **history_details(problem, best)}
    yield replace(best, stage="result", converged=settled and best.converged, details=details)


def _join_subtrees(
    problem: pw.Problem, m: int, model: pw.Model, *, waiting: pw.Step
) -> Generator[pw.Step, None, pw.Step]:
    """One run of GNJ under `model`. Until it has a tree, it repeats `waiting`, so that it can be stopped."""
    names = problem.alignment.names
    sums = yield from sum_subtree_weights(problem, m, model, replace(waiting, stage="subtrees"))
    if problem.start is not None and problem.fixed_topology:
        stretched = problem.start.unroot()
        stretched = stretched.with_lengths(core.least_squares_lengths(stretched, sums, names))
    else:
        stretched = core.neighbour_joining(sums, names)
    tree = stretched.with_lengths(original_lengths(stretched, m))
    step = problem.step(
        "join", tree, waiting.model, details={"m": m, "negative_lengths": int((tree.lengths < -1e-6).sum())}
    )
    yield step
    return step


def _first_step(problem: pw.Problem) -> pw.Step:
    if problem.start is not None and problem.fixed_topology:
        return problem.step("start", problem.start)
    return problem.step("start", core.neighbour_joining(problem.distances, problem.alignment.names))


def _optimise(
    problem: pw.Problem, step: pw.Step, stage: str, *, lengths: bool, tolerance: float
) -> Generator[pw.Step, None, pw.Step]:
    for estimate in core.optimise_steps(
        problem.alignment,
        step.tree,
        problem.model,
        start=step.model,
        lengths=lengths,
        tolerance=tolerance,
        threads=problem.threads,
    ):
        yield (step := problem.step(stage, *estimate, details=step.details))
    return step
