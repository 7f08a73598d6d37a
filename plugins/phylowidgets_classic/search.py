"""What the strategies share: a tree on the engine, the model fitted so far, and when to yield a step."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import phylowidgets as pw
from phylowidgets import core

SMALLEST_GAIN = 0.02  # In log units; well above the rounding of single precision.
_NEAR_MISS = 3.0  # A move that comes this close to its goal gets more of its branches optimised.


class Search:
    """A likelihood search in progress. Moves are screened in single precision, and steps scored in double."""

    def __init__(self, problem: pw.Problem, tree: pw.Tree, *, exact: bool = False) -> None:
        alignment = problem.alignment
        self.problem, self.model = problem, problem.start_model
        self.engine = core.Engine(alignment, tree, self.model, precision="double" if exact else "single")
        self.topology = self.engine.topology
        self.pace = core.Pace(alignment, self.model)

    def step(self, stage: str, topology: core.Topology | None = None) -> pw.Step:
        return self.problem.step(stage, (topology or self.topology).to_tree(), self.model)

    def now_and_then(self, stage: str, branches: float) -> Iterator[pw.Step]:
        """A step if, with the work on so many branches, it is time for one."""
        if self.pace.due(branches):
            yield self.step(stage)

    def fit_parameters(self, stage: str = "parameters") -> Iterator[pw.Step]:
        """Fit the free parameters and the lengths to the present tree, roughly."""
        for estimate in self._fits(self.engine.tree, tolerance=0.05):
            if self.pace.due(4 * len(self.topology.names)):
                yield self.problem.step(stage, *estimate)
        self.model = estimate.model
        self.engine.set_model(self.model)
        self.topology.set_tree(estimate.tree)
        yield self.problem.step(stage, *estimate)

    def finish(
        self, tree: pw.Tree | None = None, *, converged: bool = True, details: Mapping[str, Any] | None = None
    ) -> Iterator[pw.Step]:
        """Fit everything closely to the present tree, or to another. The last step is the result."""
        for estimate in self._fits(tree or self.engine.tree, tolerance=1e-4):
            if self.pace.due(4 * len(self.topology.names)):
                yield self.problem.step("optimise", *estimate)
        yield self.problem.step("optimise", *estimate, converged=converged, details=details)

    def try_move(self, move: core.Rearrangement, goal: float) -> float:
        """Make a move and optimise the branches that it changed, and their neighbours if it is close to `goal`."""
        changed = self.topology.rearrange(move)
        value = self.engine.optimise_lengths(changed, tolerance=0.01)
        if value > goal - _NEAR_MISS:
            value = self.engine.optimise_lengths(self.around(changed), tolerance=0.01)
        return value

    def around(self, branches: Sequence[int]) -> list[int]:
        """Some branches and those that touch them, each once."""
        topology = self.topology
        near = (end for branch in branches for end in topology.branches(branch, 1))
        return list(dict.fromkeys(min(end, topology.opposite(end)) for end in near))

    def _fits(self, tree: pw.Tree, tolerance: float) -> Iterator[core.Estimate]:
        problem = self.problem
        return core.optimise_steps(
            problem.alignment,
            tree,
            problem.model,
            start=self.model,
            tolerance=tolerance,
            threads=problem.threads,
        )


def starting_tree(problem: pw.Problem, kind: str) -> pw.Tree:
    """The user's start, or else a "bionj", "parsimony" or "random" tree."""
    alignment = problem.alignment
    if problem.start is not None:
        return problem.start
    if kind == "bionj":
        return core.neighbour_joining(problem.distances, alignment.names, bionj=True)
    if kind == "parsimony":
        return with_rough_lengths(problem, core.parsimony_tree(alignment, problem.rng))
    return with_rough_lengths(problem, core.random_tree(alignment.names, problem.rng))


def with_rough_lengths(problem: pw.Problem, tree: pw.Tree) -> pw.Tree:
    """A tree of all or some of the taxa, with the lengths that parsimony gives it."""
    alignment = problem.alignment
    if tree.n_tips < alignment.n_taxa:
        alignment = alignment.select(taxa=tree.names)
    return tree.with_lengths(core.parsimony_lengths(alignment, tree))


def guide_tree(problem: pw.Problem) -> pw.Tree:
    """A tree on which to estimate the parameters, for a strategy that then builds its own."""
    resumed, problem.memo["begun"] = "begun" in problem.memo, True
    if problem.start is not None and not resumed:
        problem.notice(
            "This method builds its own tree, so the start served only to estimate the parameters."
        )
    return starting_tree(problem, "bionj")


def three_taxa(names: Sequence[str]) -> pw.Tree:
    """The only tree of the first three names."""
    return pw.Tree.from_parents(names[:3], [3, 3, 3, -1])


def random_move(search: Search, radius: int | None) -> core.Rearrangement:
    """A random subtree and a random branch within `radius` to put it on. It needs four or more taxa."""
    topology, rng = search.topology, search.problem.rng
    while True:
        subtree = int(rng.integers(4 * len(topology.names) - 6))
        if targets := topology.regraft_targets(subtree, radius):
            return core.Rearrangement(subtree, None, targets[rng.integers(len(targets))])
