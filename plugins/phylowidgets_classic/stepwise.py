"""Stepwise insertion, as in DNAML and fastDNAml."""

from collections.abc import Iterator

import phylowidgets as pw

from .climbing import climb
from .options import StepwiseOptions
from .search import Search, guide_tree, three_taxa


def run(problem: pw.Problem, options: StepwiseOptions) -> Iterator[pw.Step]:
    import pandas as pd

    search, names, results = Search(problem, guide_tree(problem)), list(problem.alignment.names), []
    yield from search.fit_parameters("guide tree")
    for attempt in range(options.orders):
        if attempt or options.jumble:
            problem.rng.shuffle(names)
        search.topology.set_tree(three_taxa(names))
        search.engine.optimise_lengths(passes=5)
        for name in names[3:]:
            yield from insert_at_best_place(search, name)
            if options.local_radius:
                yield from climb(search, "nni" if options.local_radius == 1 else "spr", options.local_radius)
        if options.global_radius != 0:
            yield from climb(search, "spr", options.global_radius)
        search.engine.optimise_lengths(passes=5)
        results.append((search.step("order done"), tuple(names)))
        yield results[-1][0]
    best = max((step for step, _ in results), key=lambda step: step.objective)
    table = pd.DataFrame(
        [(step.objective, step.tree.rf_distance(best.tree), order) for step, order in results],
        columns=["log_likelihood", "rf_distance", "order"],
    )
    yield from search.finish(best.tree, details={"orders": table})


def insert_at_best_place(search: Search, name: str) -> Iterator[pw.Step]:
    """Try a taxon on every branch, with the three branches at the joint optimised."""
    topology, tip = search.topology, search.topology.names.index(name)
    without, tried = topology.copy(), []
    for target in without.branches():
        topology.restore(without)
        topology.insert_tip(name, target)
        value = search.engine.optimise_lengths(topology.branches(tip, 1), passes=2, tolerance=0.01)
        tried.append((value, topology.copy()))
        yield from search.now_and_then("insert", 6)
    topology.restore(max(tried, key=lambda pair: pair[0])[1])
    yield search.step("insert")
