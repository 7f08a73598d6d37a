"""Exhaustive search: put each taxon on every branch of every tree of the taxa before it."""

from collections.abc import Iterator

import phylowidgets as pw
from phylowidgets import core

from .criteria import Scored, criterion_for, refuse_beyond
from .options import ExactOptions
from .search import three_taxa

MOST_TAXA = 9


def run(problem: pw.Problem, options: ExactOptions) -> Iterator[pw.Step]:
    refuse_beyond(
        MOST_TAXA, problem, "an exhaustive search", "'branch_and_bound' or a heuristic such as 'ml'"
    )
    criterion, names = criterion_for(problem, options), problem.alignment.names
    yield from criterion.quick_search()
    pending = [(3, criterion.score(core.Topology(three_taxa(names), names)))]
    scored: list[Scored] = []
    while pending:
        size, tree = pending.pop()
        if size == len(names):
            scored.append(tree)
            continue
        for grown in criterion.insertions(tree.topology, names[size]):
            pending.append((size + 1, grown))
            if criterion.step_is_due() or len(names) <= 6:  # Few enough to replay them all.
                yield criterion.step("enumerate", grown)
    yield from criterion.finish(scored, {"n_trees": len(scored)})
