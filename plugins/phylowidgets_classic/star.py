"""Star decomposition, then NNI, as in MOLPHY.

The engine takes binary trees, so the centre of the star is a cluster of branches that are held at no length. The
branches that leave it are the *arms*, each named by its outer end.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import phylowidgets as pw
from phylowidgets import core

from .climbing import climb, with_parameters
from .search import Search, guide_tree


def run(problem: pw.Problem, options: object) -> Iterator[pw.Step]:
    search, names = Search(problem, guide_tree(problem)), problem.alignment.names
    engine, topology = search.engine, search.topology
    yield from search.fit_parameters("guide tree")
    topology.set_tree(pw.Tree.from_parents(names, [*[len(names)] * len(names), -1]))
    arms = list(range(len(names)))
    resolved = arms.copy()
    while True:
        engine.optimise_lengths(resolved, passes=5, tolerance=0.01)
        yield (step := problem.step("decompose", _as_star(engine.tree), search.model))
        if len(arms) == 3:
            break
        present, values = topology.copy(), {}
        for pair in combinations(arms, 2):
            stem = join(topology, *pair)
            values[pair] = engine.optimise_lengths([*pair, stem], passes=3, tolerance=0.01)
            topology.restore(present)
            if search.pace.due(12):
                yield step
        pair = max(values, key=values.__getitem__)
        resolved.append(stem := join(topology, *pair))
        arms = [*(arm for arm in arms if arm not in pair), stem]
    yield from with_parameters(search, partial(climb, moves="nni"))
    yield from search.finish()


def join(topology: core.Topology, a: int, b: int) -> int:
    """Give two arms a stem of their own, and return it."""
    if topology.opposite(b) not in topology.siblings(topology.opposite(a)):
        topology.regraft(a, b, position=1.0)
    (stem,) = set(topology.siblings(topology.opposite(a))) - {topology.opposite(b)}
    topology.set_length(stem, min(topology.length(a), topology.length(b)) / 4)
    return stem


def _as_star(tree: pw.Tree) -> pw.Tree:
    return core.collapse_branches(
        tree,
        [node for node in tree.inner_branches() if tree.lengths[node] < len(tree.names) * core.MIN_LENGTH],
    )
