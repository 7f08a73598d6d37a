"""Structural EM as Friedman, Ninio, Pe'er and Pupko published it, and two noisy stages that leave its local peaks."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .counts import approximate_counts, branch_counts, exact_counts
from .edges import best_edges
from .spanning import make_bifurcating, maximum_spanning_tree

# A branch inserted with no length makes two nodes the same, and then no count can tell them apart.
_INSERTED_LENGTH = 0.02
_EM_STEPS_PER_MOVE = 4
_EM_STEPS_IN_A_FIT = 30
_FINALISTS = 4
_LARGE_TREE = 100  # Taxa. Beyond this, a few draws in a row would keep Stop waiting.

Steps: TypeAlias = Generator[pw.Step, None, pw.Step]  # Yields steps, and returns the one to go on from.


@dataclass(frozen=True)
class Options:
    anneal: bool = pw.option(
        True,
        "Add noisy steps. Without them it is the paper's method, which seldom moves far from its first tree.",
    )
    steps: int = pw.option(40, "The number of annealing steps.", minimum=1)
    noise: float = pw.option(
        0.02,
        "The first standard deviation of the noise on edge weights, per site.",
        minimum=1e-9,
        maximum=100,
    )
    final_noise: float = pw.option(0.003, "The last one; it falls geometrically.", minimum=1e-9, maximum=100)
    draws: int = pw.option(800, "Noisy steps from the best tree, after annealing.", minimum=0)
    iterations: int = pw.option(50, "The most exact steps.", minimum=1)
    tolerance: float = pw.option(0.01, "Exact steps end when one gains fewer log units than this.", minimum=0)


def search(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    """Structural EM. On a fixed topology, its EM for branch lengths alone."""
    if problem.start is not None and problem.fixed_topology:
        for step in islice(
            _length_steps(problem, "lengths", problem.start, problem.start_model), _EM_STEPS_IN_A_FIT
        ):
            yield step
        yield from _optimise(problem, "optimise", step)
        return
    tree = problem.start or core.neighbour_joining(problem.distances, problem.alignment.names)
    best = yield from _optimise(problem, "start", problem.step("start", core.Topology(tree).to_tree()))
    plain = best = yield from _climb(problem, options, best)
    if options.anneal:
        best = yield from _anneal(problem, options, best)
        best = yield from _refine(problem, options, best)
        if best.objective > plain.objective + options.tolerance:
            yield from _climb(problem, options, best)
        else:
            yield plain


def _anneal(problem: pw.Problem, options: Options, start: pw.Step) -> Steps:
    """Steps with approximate counts and ever less noise. The best topologies seen then get their best lengths."""
    step, model, seen, at_rest = start, start.model, dict[frozenset[int], pw.Step](), False
    for noise in np.geomspace(options.noise, options.final_noise, options.steps):
        if not at_rest:
            lengths, weights = yield from best_edges(
                approximate_counts(problem, step.tree, model), step, exact=False
            )
        edges = maximum_spanning_tree(_perturb(problem, weights, noise))
        tree = make_bifurcating(step.tree.names, edges, lengths, _INSERTED_LENGTH)
        splits = _splits(problem, tree)
        before, same = step, splits == _splits(problem, step.tree)
        if not (same and at_rest):
            step = next(islice(_length_steps(problem, "anneal", tree, model), _EM_STEPS_PER_MOVE, None))
            seen[splits] = max(step, seen.get(splits, step), key=_objective)
        # While the tree stays as it is, so do its counts, and only the noise is drawn again.
        at_rest = same and abs(step.objective - before.objective) < 0.1
        yield step
    best = start
    for finalist in sorted(seen.values(), key=_objective, reverse=True)[:_FINALISTS]:
        best = max(best, (yield from _optimise(problem, "finalists", finalist)), key=_objective)
    return best


def _refine(problem: pw.Problem, options: Options, best: pw.Step) -> Steps:
    """Noisy steps that all leave from the best tree, and are kept only if the true likelihood rises.

    In the paper, pairing the closest neighbours always resolves a short branch the same way, so its other two
    resolutions are never seen. Here they are paired at random, which in effect tries nearest-neighbour interchanges.
    """
    engine, first = core.Engine(problem.alignment, best.tree, best.model), best
    seen, noise, weighed = {_splits(problem, best.tree)}, options.final_noise, None
    for _ in range(options.draws):
        if weighed is not best:
            counts = approximate_counts(problem, best.tree, best.model)
            lengths, weights = yield from best_edges(counts, weighed := best, exact=False)
        edges = maximum_spanning_tree(_perturb(problem, weights, noise))
        tree = make_bifurcating(
            best.tree.names, edges, lengths, _INSERTED_LENGTH / 10, problem.rng.random(lengths.shape)
        )
        # The noise settles where one draw in six is new, which then differs by only a split or two.
        if (splits := _splits(problem, tree)) in seen:
            noise = min(noise * 1.05, 1.0)
            if tree.n_tips > _LARGE_TREE:
                yield replace(best, stage="refine")
            continue
        noise *= 0.8
        seen.add(splits)
        engine.topology.set_tree(tree)
        if (value := engine.optimise_lengths(passes=3, tolerance=0.01)) > best.objective:
            best = problem.step("refine", engine.tree, best.model, value)
        yield replace(best, stage="refine")
    return best if best is first else (yield from _optimise(problem, "refine", best))


def _climb(problem: pw.Problem, options: Options, step: pw.Step) -> Steps:
    """The paper's structural EM, in which no step can lose likelihood."""
    for _ in range(options.iterations):
        before = step
        lengths, weights = yield from best_edges(
            exact_counts(problem, step.tree, step.model), step, exact=True
        )
        edges = maximum_spanning_tree(weights)
        # The paper inserts small lengths in practice, but only with none is a step sure not to lose.
        for inserted in (_INSERTED_LENGTH / 10, core.MIN_LENGTH):
            tree = make_bifurcating(before.tree.names, edges, lengths, inserted)
            step = problem.step("structure", tree, before.model)
            if step.objective >= before.objective:
                break
        yield step
        step = yield from _optimise(problem, "optimise", step)
        if step.objective - before.objective < options.tolerance:
            return step
    yield (step := replace(step, converged=False))
    return step


def _length_steps(problem: pw.Problem, stage: str, tree: pw.Tree, model: pw.Model) -> Iterator[pw.Step]:
    """The tree as it is, and then after each of an endless run of EM steps for its branch lengths."""
    likelihood, lengths = core.Likelihood(problem.alignment, tree, threads=problem.threads), tree.lengths
    while True:
        value, counts = branch_counts(likelihood, model.process, lengths)
        yield problem.step(stage, tree.with_lengths(lengths), model, value)
        lengths = core.lengths_from_counts(counts, model.process, lengths)[0]


def _optimise(problem: pw.Problem, stage: str, step: pw.Step) -> Steps:
    """The paper takes the model as known. Its free parameters are fitted here, with the lengths."""
    for estimate in core.optimise_steps(
        problem.alignment, step.tree, problem.model, start=step.model, threads=problem.threads
    ):
        yield (step := problem.step(stage, *estimate))
    return step


def _objective(step: pw.Step) -> float:
    return step.objective


def _perturb(problem: pw.Problem, weights: core.Floats, noise: float) -> core.Floats:
    """The weights per site, with Gaussian noise."""
    return weights / problem.alignment.total_weight + problem.rng.normal(0, noise, weights.shape)


def _splits(problem: pw.Problem, tree: pw.Tree) -> frozenset[int]:
    return frozenset(tree.split_masks(problem.alignment.names).values())
