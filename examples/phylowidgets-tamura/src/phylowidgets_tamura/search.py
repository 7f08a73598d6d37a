"""The method plain_nni."""

from collections.abc import Iterator
from dataclasses import dataclass

import phylowidgets as pw
from phylowidgets import core


@dataclass(frozen=True)
class Options:
    min_gain: float = pw.option(0.01, "Stop when no move gains this many log units.", minimum=1e-4)


def search(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    """Fit the tree, make the best interchange, and repeat until none gains."""
    alignment, model = problem.alignment, problem.start_model
    tree = problem.start or core.parsimony_tree(alignment, problem.rng)
    while True:
        for estimate in core.optimise_steps(alignment, tree, problem.model, start=model):
            yield problem.step("fit", *estimate)
        if problem.fixed_topology:
            return
        model = estimate.model
        engine = core.Engine(alignment, estimate.tree, model)
        best = max(engine.score_interchanges(), key=lambda move: move.gain, default=None)
        if best is None or best.gain < options.min_gain:
            return
        engine.apply(best)
        tree = engine.tree
        yield problem.step("interchange", tree, model, engine.log_likelihood())


PLAIN_NNI = pw.Method(
    "plain_nni",
    search,
    Options,
    summary="Steepest ascent by nearest-neighbour interchanges",
    supports=lambda model: model.reversible and model.independent_sites,
    needs="a reversible model of independent sites",
    fits_topology=True,
)
