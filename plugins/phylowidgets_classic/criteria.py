"""What the exact searches rank trees by. A *cost* is the changes, or minus the log-likelihood: lower is better.

Under both criteria a further taxon can only add to the cost, which is what makes branch and bound possible.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from . import parsimony
from .climbing import climb, with_parameters
from .options import ExactOptions
from .search import Search, starting_tree

_MOST_REFITS = 50
_MOST_TIES = 100


class Scored(NamedTuple):
    """A tree and its cost. Most are never looked at, so one taxon may still be waiting to be put on `base`."""

    cost: float
    base: core.Topology
    insertion: tuple[str, int] | None = None

    @property
    def topology(self) -> core.Topology:
        if self.insertion is None:
            return self.base
        grown = self.base.copy()
        grown.insert_tip(*self.insertion)
        return grown


def criterion_for(problem: pw.Problem, options: ExactOptions) -> "ByLikelihood | ByParsimony":
    return ByParsimony(problem) if options.criterion == "parsimony" else ByLikelihood(problem, options.margin)


def refuse_beyond(limit: int, problem: pw.Problem, search: str, other: str) -> None:
    if (n_taxa := problem.alignment.n_taxa) > limit:
        count = core.count_trees(n_taxa)
        raise pw.PhyloError(
            f"{n_taxa:,} taxa have {f'{count:,}' if count < 10**15 else f'{Decimal(count):.2e}'} unrooted trees, "
            f"and {search} takes at most {limit} taxa. Use {other}, or choose some with alignment.select(taxa=...)."
        )


class ByLikelihood:
    """Every tree gets its own lengths, under parameters from a quick search; the best get their own parameters."""

    def __init__(self, problem: pw.Problem, margin: float) -> None:
        self._search = Search(problem, starting_tree(problem, "bionj"), exact=True)
        self.margin = margin + 0.01  # Lengths are fitted only so closely.
        self._pace, self._n_taxa = self._search.pace, problem.alignment.n_taxa

    def step_is_due(self) -> bool:
        """Count the work of scoring one tree."""
        return self._pace.due(8 * self._n_taxa)

    def quick_search(self) -> Iterator[pw.Step]:
        return with_parameters(self._search, partial(climb, moves="spr"))

    def score(self, topology: core.Topology) -> Scored:
        engine = self._search.engine
        engine.topology.restore(topology)
        value, before = engine.optimise_lengths(), -math.inf
        while value > before + 1e-3:
            value, before = engine.optimise_lengths(passes=2, tolerance=1e-4), value
        return Scored(-value, engine.topology.copy())

    def insertions(self, topology: core.Topology, name: str) -> Iterator[Scored]:
        for target in topology.branches():
            yield self.score(Scored(math.nan, topology, (name, target)).topology)

    def least_still_to_come(self, present: Sequence[int], absent: Sequence[int]) -> float:
        """No tree predicts the absent taxa from the present ones better than the sites' own frequencies do."""
        alignment = self._search.problem.alignment
        codes, weights = alignment.patterns.codes, alignment.patterns.weights
        # Ambiguous states overlap, so that their probabilities may add up to more than 1: leave those sites out.
        plain = (codes[list(absent)] < alignment.alphabet.n_states).all(axis=0) & (weights > 0)
        groups = np.unique(codes[list(present)][:, plain], axis=1, return_inverse=True)[1].ravel()
        return float(weights[plain] @ np.log(np.bincount(groups, weights[plain])[groups] / weights[plain]))

    def step(self, stage: str, scored: Scored) -> pw.Step:
        return self._search.problem.step(stage, scored.topology.to_tree(), self._search.model, -scored.cost)

    def finish(self, scored: list[Scored], details: Mapping[str, Any]) -> Iterator[pw.Step]:
        problem, model = self._search.problem, self._search.model
        scored = sorted(scored, key=lambda entry: entry.cost)
        n_close = sum(entry.cost <= scored[0].cost + self.margin for entry in scored[:_MOST_REFITS])
        fits = []
        for entry in scored[:n_close]:
            for fit in core.optimise_steps(
                problem.alignment, entry.topology.to_tree(), problem.model, start=model
            ):
                if self._pace.due(4 * problem.alignment.n_taxa):
                    yield problem.step("refit", *fit)
            fits.append(fit)
        fits.sort(key=lambda fit: -fit.log_likelihood)
        rows = [(fit.log_likelihood, True, fit.tree.to_newick()) for fit in fits]
        for entry in scored[n_close:]:
            rows.append((-entry.cost, False, entry.topology.to_tree().to_newick()))
            if self._pace.due(10):
                yield problem.step("rank", *fits[0])
        ranking = _ranking(rows, ["log_likelihood", "own_parameters", "newick"])
        yield problem.step("best", *fits[0], details={"ranking": ranking, **details})


class ByParsimony:
    margin = parsimony.TIE

    def __init__(self, problem: pw.Problem) -> None:
        self._problem, self._fitch = problem, core.Fitch(problem.alignment)
        self._pace, patterns = core.Pace(problem.alignment), problem.alignment.patterns
        # (taxa, bytes, patterns): a bit for each state that a taxon may have.
        self._allowed = np.packbits(patterns.masks > 0, axis=1)[patterns.codes].transpose(0, 2, 1).copy()

    def step_is_due(self) -> bool:
        """Count the work of scoring one tree."""
        return self._pace.due(2)

    def quick_search(self) -> Iterator[pw.Step]:
        topology = core.Topology(starting_tree(self._problem, "parsimony"), self._problem.alignment.names)
        yield from parsimony.swap_branches(self._problem, self._fitch, topology, "tbr")
        yield self.step("TBR", self.score(topology))

    def score(self, topology: core.Topology) -> Scored:
        return Scored(self._fitch.changes(topology), topology)

    def insertions(self, topology: core.Topology, name: str) -> Iterator[Scored]:
        for changes, target in self._fitch.insertions(topology, name):
            yield Scored(changes, topology, (name, target))

    def least_still_to_come(self, present: Sequence[int], absent: Sequence[int]) -> float:
        """A taxon that can have none of the states seen so far at a site must add a change there."""
        tips, changes = self._allowed, 0.0
        seen = np.bitwise_or.reduce(tips[list(present)])
        for tip in absent:
            changes += self._problem.alignment.patterns.weights @ ~(tips[tip] & seen).any(axis=0)
            seen = seen | tips[tip]
        return float(changes)

    def step(self, stage: str, scored: Scored) -> pw.Step:
        return parsimony.parsimony_step(self._problem, stage, scored.topology, scored.cost)

    def finish(self, scored: list[Scored], details: Mapping[str, Any]) -> Iterator[pw.Step]:
        scored, rows = sorted(scored, key=lambda entry: entry.cost), []
        for entry in scored:
            rows.append((entry.cost, entry.topology.to_tree().with_lengths(math.nan).to_newick()))
            if self._pace.due(30):
                yield self.step("rank", scored[0])
        fewest = scored[0].cost
        trees = [
            entry.topology.to_tree() for entry in scored[:_MOST_TIES] if entry.cost < fewest + self.margin
        ]
        ranking = _ranking(rows, ["changes", "newick"])
        yield from parsimony.finish(self._problem, trees, fewest, {"ranking": ranking, **details})


def _ranking(rows: Sequence[tuple[Any, ...]], columns: list[str]) -> Any:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns, index=pd.RangeIndex(1, len(rows) + 1, name="rank"))
