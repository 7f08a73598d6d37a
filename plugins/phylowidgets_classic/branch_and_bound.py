"""Branch and bound: the exhaustive search, less every partial tree that already costs more than a whole one."""

from collections.abc import Iterator

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .criteria import criterion_for, refuse_beyond
from .options import ExactOptions
from .search import three_taxa

MOST_TAXA = {"likelihood": 10, "parsimony": 15}
_MOST_KEPT = 10_000


def run(problem: pw.Problem, options: ExactOptions) -> Iterator[pw.Step]:
    limit = MOST_TAXA[options.criterion]
    refuse_beyond(
        limit, problem, f"branch and bound by {options.criterion}", "a heuristic: 'ml' or 'parsimony'"
    )
    criterion, names = criterion_for(problem, options), problem.alignment.names
    for step in criterion.quick_search():
        yield step
    first = criterion.score(core.Topology(step.tree, names))
    bound, kept = first.cost, {first.topology.splits(): first}
    order = farthest_first(problem.distances)
    to_come = {
        size: criterion.least_still_to_come(order[:size], order[size:]) for size in range(3, len(names) + 1)
    }
    pending = [(3, criterion.score(core.Topology(three_taxa([names[tip] for tip in order]), names)))]
    n_scored = dict.fromkeys(to_come, 0) | {3: 1}
    while pending:
        size, tree = pending.pop()
        if tree.cost + to_come[size] > bound + criterion.margin:
            continue
        if size == len(names):
            if tree.cost < bound or len(kept) < _MOST_KEPT:
                kept[tree.topology.splits()] = tree
            if tree.cost < bound:
                bound = tree.cost
                kept = {key: other for key, other in kept.items() if other.cost <= bound + criterion.margin}
            continue
        children = []
        for grown in criterion.insertions(tree.topology, names[order[size]]):
            children.append(grown)
            if criterion.step_is_due():
                yield criterion.step("branch", grown)
        n_scored[size + 1] += len(children)
        children.sort(key=lambda child: -child.cost)  # So that the best is taken first.
        pending += [(size + 1, child) for child in children]
    yield from criterion.finish(
        list(kept.values()),
        {
            "n_trees": core.count_trees(len(names)),
            "n_scored": sum(n_scored.values()),
            "pruned": 1 - n_scored[len(names)] / core.count_trees(len(names)),
        },
    )


def farthest_first(distances: core.Floats) -> list[int]:
    """Each taxon is the farthest from those before it, so that the cost rises early and the bound bites soon."""
    distances = np.nan_to_num(distances)
    order = [int(distances.max(axis=1).argmax())]
    while len(order) < len(distances):
        nearest = distances[order].min(axis=0)
        nearest[order] = -1
        order.append(int(nearest.argmax()))
    return order
