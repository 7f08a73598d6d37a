"""Eriksson's algorithm: of all pairs of groups, join the one whose split from the rest is nearest to a low rank."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

import phylowidgets as pw
from phylowidgets import core

from .flattenings import Flattenings

Group: TypeAlias = frozenset[int]

_FEW_SITES = 0.5  # Of all.
_TIE = 1e-9
_SPLITS_PER_STEP = 50


@dataclass(frozen=True)
class Options:
    classes: int = pw.option(
        1, "How many classes of sites to allow for. A true split has the rank classes × states.", minimum=1
    )


def join_by_rank(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    """The topology needs no model. The model serves only to fit its lengths at the end."""
    import pandas as pd

    alignment, flattenings = problem.alignment, _usable_flattenings(problem, options)
    n_taxa, rank = alignment.n_taxa, options.classes * alignment.alphabet.n_states
    tops = {frozenset([taxon]): taxon for taxon in range(n_taxa)}  # Each group's highest node.
    parents, distances, joins = dict[int, int](), dict[Group, float](), list[tuple[Any, ...]]()
    yield (step := _step(problem, parents))
    while len(tops) > 3:
        # Of four groups, each pair makes the same split as the other two.
        pairs = list(combinations(tops, 2))[: 3 if len(tops) == 4 else None]
        for union in (a | b for a, b in pairs if a | b not in distances):
            distances[union] = flattenings.distance(union, rank)
            if len(distances) % _SPLITS_PER_STEP == 0:
                yield step
        (a, b), (c, d), *_ = sorted(pairs, key=lambda pair: distances[pair[0] | pair[1]])
        tops[a | b] = parents[tops.pop(a)] = parents[tops.pop(b)] = n_taxa + len(joins)
        names = ", ".join(alignment.names[taxon] for taxon in sorted(a | b))
        joins.append((names, distances[a | b], distances[c | d]))
        yield (step := _step(problem, parents))
    if ties := sum(second - best < _TIE for _, best, second in joins):
        problem.notice(
            f"At {ties} of the {len(joins)} joins, another pair fitted just as well, so the choice was arbitrary. "
            "This method needs many more different site patterns than there are states."
        )
    details = {"joins": pd.DataFrame(joins, columns=["taxa", "distance", "next_best"])}
    for estimate in core.optimise_steps(
        alignment, step.tree, problem.model, start=problem.start_model, threads=problem.threads
    ):
        yield problem.step("optimise", *estimate, details=details)


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    rank = options.classes * fit.alignment.alphabet.n_states
    yield (
        f"Groups of taxa were joined in pairs, by how near the flattening of their split was to rank {rank} "
        "(Eriksson 2005), on the sites without a gap or an ambiguity."
    )
    if "optimise" in fit.trace.stages:
        yield "Branch lengths and free parameters were then fitted by maximum likelihood."


def _usable_flattenings(problem: pw.Problem, options: Options) -> Flattenings:
    alignment, flattenings = problem.alignment, Flattenings(problem.alignment)
    if options.classes >= (n_states := alignment.alphabet.n_states):
        raise pw.PhyloError(
            f"With classes={options.classes}, any two taxa would look like neighbours, as their flattening has only "
            f"{n_states**2} rows. Give fewer classes than the {n_states} states."
        )
    if not flattenings.n_sites:
        raise pw.PhyloError(
            "The method 'svd' cannot use these data: it needs sites with no gap or ambiguity in any sequence, and "
            "there are none. Leave out the most incomplete sequences, or use the method 'ml'."
        )
    if flattenings.n_sites < _FEW_SITES * alignment.total_weight:
        problem.notice(
            f"The topology rests on only {flattenings.n_sites:,.0f} of the {alignment.total_weight:,.0f} sites: "
            "those with no gap or ambiguity in any sequence."
        )
    # A run that is resumed from a checkpoint gets a start, which is not the user's.
    if problem.memo.setdefault("start given", problem.start is not None):
        problem.notice("This method builds its tree from the site patterns alone, so the start was not used.")
    return flattenings


def _step(problem: pw.Problem, parents: dict[int, int]) -> pw.Step:
    """The groups so far, around the centre of a star."""
    alignment = problem.alignment
    centre = alignment.n_taxa + len(parents) // 2
    links = [*(parents.get(node, centre) for node in range(centre)), -1]
    tree = pw.Tree.from_parents(alignment.names, links, rooted=False)
    return problem.step("join", tree.with_lengths(core.parsimony_lengths(alignment, tree)))
