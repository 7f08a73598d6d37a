"""IQPNNI: climb by NNI, take some leaves out, put them back by important quartets, and climb again."""

import heapq
import math
from collections.abc import Iterator, Sequence

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .climbing import climb_by_simultaneous_nni, with_parameters
from .options import IqpnniOptions
from .search import SMALLEST_GAIN, Search, starting_tree


def run(problem: pw.Problem, options: IqpnniOptions) -> Iterator[pw.Step]:
    search, names, rng = (
        Search(problem, starting_tree(problem, "bionj")),
        problem.alignment.names,
        problem.rng,
    )
    engine, topology = search.engine, search.topology
    yield search.step("start")
    yield from with_parameters(search, climb_by_simultaneous_nni)
    distances = core.ml_distances(problem.alignment, search.model, threads=problem.threads)
    n_removed = min(math.ceil(options.removal * len(names)), len(names) - 3)
    best, best_value, records = topology.copy(), engine.optimise_lengths(passes=10), [1]
    needed = fewest = options.min_iterations or min(2 * len(names), options.max_iterations)
    iteration = 1
    while iteration < min(needed, options.max_iterations):
        iteration += 1
        removed = rng.choice(len(names), n_removed, replace=False).tolist()
        for tip in removed:
            topology.remove_tip(names[tip])
        for tip in removed:
            topology.insert_tip(
                names[tip], best_branch(topology, tip, distances, options.representatives, rng)
            )
            if search.pace.due(10 * len(names)):
                yield search.step("reinsert")
        engine.optimise_lengths(passes=2, tolerance=0.1)
        yield search.step("reinsert")
        yield from climb_by_simultaneous_nni(search)
        value = engine.optimise_lengths(passes=10)
        if value > best_value + SMALLEST_GAIN and topology.splits() != best.splits():
            best, best_value = topology.copy(), value
            records.append(iteration)
            needed = max(fewest, last_record_bound(records, options.confidence))
        topology.restore(best)
    if needed > iteration:
        problem.notice(
            f"The search ended after {iteration:,} iterations, but its stopping rule asks for {needed:,}: a better "
            "tree may still be found. Raise max_iterations."
        )
    details = {"iterations": iteration, "iterations_needed": needed, "records": tuple(records)}
    yield from search.finish(converged=needed <= iteration, details=details)


def best_branch(
    topology: core.Topology, tip: int, distances: core.Floats, representatives: int, rng: np.random.Generator
) -> int:
    """The branch with the most votes for a leaf.

    At each inner node, a quartet is the leaf and a representative of each of the three subtrees. It votes for all
    the branches of the subtree that the four-point condition pairs the leaf with.
    """
    branches = topology.branches()
    ends = [*branches, *map(topology.opposite, branches)]
    nearest = {end: nearest_leaves(topology, end, representatives) for end in ends}
    votes = np.zeros(max(ends) + 1)
    for node in (
        arms for end in ends if len(arms := (end, *topology.siblings(end))) == 3 and end == min(arms)
    ):
        a, b, c = np.ix_(*(nearest[topology.opposite(arm)] for arm in node))
        d = distances
        sums = np.array([d[tip, a] + d[b, c], d[tip, b] + d[a, c], d[tip, c] + d[a, b]]).reshape(3, -1)
        winners = sums == sums.min(axis=0)  # A quartet with an unknown distance (NaN) has none.
        for arm, count in zip(node, winners.sum(axis=1), strict=True):
            votes[[arm, *topology.beyond(topology.opposite(arm))]] += count
    totals = np.array([votes[end] + votes[topology.opposite(end)] for end in branches])
    return branches[int(rng.choice(np.flatnonzero(totals == totals.max())))]


def nearest_leaves(topology: core.Topology, end: int, count: int) -> list[int]:
    """The leaves of an end's subtree that are the fewest branches away."""
    leaves: list[int] = []
    queue = [(0, end)]
    while queue and len(leaves) < count:
        depth, end = heapq.heappop(queue)
        if topology.is_tip(end):
            leaves.append(end)
        for sibling in topology.siblings(end):
            heapq.heappush(queue, (depth + 1, topology.opposite(sibling)))
    return leaves


def last_record_bound(records: Sequence[int], confidence: float) -> int:
    """The iteration after which no better tree is expected, from the iterations that found one.

    The latest records are taken to follow a Weibull distribution, whose shape they also estimate. With too few
    for that, the search goes on for as long again.
    """
    count, span = len(records), records[-1] - records[0]
    surprise = -math.log(1 - confidence)
    if count < max(surprise + 1, 3):
        return 2 * records[-1]
    shape = sum(math.log(span / (records[-1] - record)) for record in records[1:-1]) / (count - 1)
    return math.ceil(records[-1] + span / (math.pow(count / surprise, shape) - 1))
