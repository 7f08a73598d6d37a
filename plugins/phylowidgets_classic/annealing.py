"""Simulated annealing: a chain that goes downhill readily while it is hot, and ever less as it cools."""

from collections.abc import Iterator

import numpy as np

import phylowidgets as pw

from .options import AnnealingOptions
from .search import Search, random_move, starting_tree


def run(problem: pw.Problem, options: AnnealingOptions) -> Iterator[pw.Step]:
    import pandas as pd

    if options.hottest is not None and options.hottest < options.coldest:
        raise pw.PhyloError(
            f"hottest is below coldest ({options.coldest:g}). Raise the one or lower the other."
        )
    search, n_taxa = Search(problem, starting_tree(problem, "random")), problem.alignment.n_taxa
    engine, topology = search.engine, search.topology
    yield (best := search.step("start"))
    if n_taxa == 3:
        yield from search.finish()
        return
    yield from search.fit_parameters()
    hottest = options.hottest or max(typical_change(search), options.coldest)
    temperatures = np.geomspace(hottest, options.coldest, options.temperatures)
    # A hot chain also jumps farther.
    radii = np.geomspace(n_taxa, 2, options.temperatures).round().astype(int)
    proposals, rows = options.proposals or 10 * n_taxa, []
    for temperature, radius in zip(temperatures.tolist(), radii.tolist(), strict=True):
        value, accepted = engine.log_likelihood(), 0
        for proposal in range(1, proposals + 1):
            before = topology.copy()
            # Metropolis's rule: a loss Δ is accepted with probability exp(−Δ / temperature).
            goal = value - temperature * problem.rng.exponential()
            if (reached := search.try_move(random_move(search, radius), goal)) > goal:
                value, accepted = reached, accepted + 1
                if value > best.objective:
                    best = search.step("anneal")
            else:
                topology.restore(before)
            if search.pace.due(12) or proposal % (2 * n_taxa) == 0:
                yield search.step("anneal")
        for step in search.fit_parameters():
            yield step
        best = max(best, step, key=lambda step: step.objective)
        rows.append((temperature, accepted / proposals, step.objective))
    schedule = pd.DataFrame(rows, columns=["temperature", "accepted", "log_likelihood"])
    yield from search.finish(best.tree, details={"schedule": schedule})


def typical_change(search: Search) -> float:
    """The median change in log-likelihood over some random moves."""
    present, value, changes = search.topology.copy(), search.engine.log_likelihood(), []
    for _ in range(21):
        changes.append(abs(search.try_move(random_move(search, None), np.inf) - value))
        search.topology.restore(present)
    return float(np.median(changes))
