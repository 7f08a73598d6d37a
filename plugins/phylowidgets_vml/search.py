"""The searches of Jönsson and Söderberg (2003). They rank topologies by F, or by F-hat as in section 4.2."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .fitting import fit_tree
from .mean_field import MeanField
from .options import Options

_EXHAUSTIVE_BY_DEFAULT = 6
_EXHAUSTIVE_AT_MOST = 8
_SCREENING_ROUNDS = 6
_SCREENING_MARGIN = 3.0  # Log units.
_NO_LENGTH = 1e-5
_TIE = 1e-7  # In F.

Steps: TypeAlias = Generator[pw.Step, None, pw.Step]  # Yields steps, and returns the best.


def search(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    """Fit the model on a first tree, search with it, and fit it again on the best tree."""
    if problem.start is not None and problem.fixed_topology:
        # A root of two branches would be one more hidden node, which only loosens the bound.
        yield from fit_tree(
            problem, options, problem.start.unroot(), problem.start_model, "fit", in_full=True
        )
        return
    kind = _choose_search(problem.alignment.n_taxa, options)
    tree, model, extra = _first_tree(problem, kind), problem.start_model, dict[str, Any]()
    if core.ParameterSpace(problem.model, model).names:
        model = (yield from _fit_afresh(problem, options, tree, model, "parameters", in_full=True)).model
    if kind == "exhaustive":
        best, extra["topologies"] = yield from _try_all(problem, options, model)
    else:
        first = yield from _fit_afresh(problem, options, tree, model, kind)
        best = yield from (_local_search if kind == "local" else _nni_search)(problem, options, first)
    last = yield from _fit_afresh(problem, options, best.tree, model, "fit", in_full=True)
    if extra:
        yield replace(last, details={**last.details, **extra})


def _fit_afresh(
    problem: pw.Problem,
    options: Options,
    tree: pw.Tree,
    model: pw.Model,
    stage: str,
    *,
    in_full: bool = False,
) -> Steps:
    """Which maximum VML reaches depends on its start. To be compared fairly, all start from the distances."""
    start = tree.with_lengths(core.least_squares_lengths(tree, problem.distances, problem.alignment.names))
    return fit_tree(problem, options, start, model, stage, in_full=in_full)


def _try_all(
    problem: pw.Problem, options: Options, model: pw.Model
) -> Generator[pw.Step, None, tuple[pw.Step, Any]]:
    """The best of all topologies, and a table of them."""
    import pandas as pd

    fits = []
    for tree in core.all_trees(problem.alignment.names):
        fits.append((yield from _fit_afresh(problem, options, tree, model, "exhaustive")))
    fits.sort(key=partial(_free_energy, options))
    rows = [
        {"tree": fit.tree.to_newick(), "log_likelihood": fit.log_likelihood, **fit.details} for fit in fits
    ]
    return fits[0], pd.DataFrame(rows)


def _local_search(problem: pw.Problem, options: Options, best: pw.Step) -> Steps:
    """Section 5.3: try the two other trees around the shortest inner link, for as long as one is better."""
    while branches := (topology := core.Topology(best.tree)).inner_branches():
        shortest, fits = min(branches, key=topology.length), []
        for which in (0, 1):
            tree = _interchanged(topology, shortest, which)
            fits.append((yield from _fit_afresh(problem, options, tree, best.model, "local")))
        if not _is_better(options, rival := min(fits, key=partial(_free_energy, options)), best):
            break
        best = rival
    return best


def _nni_search(problem: pw.Problem, options: Options, best: pw.Step) -> Steps:
    """Try the interchanges at every inner link, the shortest first. Those that pass a screen get a full fit."""
    untried = best.tree.splits()
    seen, sideways = {frozenset(untried)}, best.tree.n_tips
    while untried:
        topology = core.Topology(best.tree)
        ends = {
            end: split for end in topology.inner_branches() if (split := _split(topology, end)) in untried
        }
        end = min(ends, key=topology.length)
        untried.remove(ends[end])
        unresolved, rivals = ends[end] in _in_polytomies(best.tree), []
        unscreened = unresolved or options.rank_by == "bound"  # The screen goes by the true likelihood.
        for which in (0, 1):
            tree = _interchanged(topology, end, which)
            if frozenset(tree.splits()) not in seen and (unscreened or _is_promising(problem, tree, best)):
                seen.add(frozenset(tree.splits()))
                rivals.append((yield from _fit_afresh(problem, options, tree, best.model, "nni")))
        if not rivals:
            yield best
        elif _is_better(options, rival := min(rivals, key=partial(_free_energy, options)), best):
            best, untried = rival, rival.tree.splits()
        elif unresolved and sideways and _is_sideways(rival.tree, best.tree):
            # Where links with no length meet, the better tree can be two interchanges away.
            best, sideways = rival, sideways - 1
            untried = (untried & rival.tree.splits()) | _in_polytomies(rival.tree)
    return best


def _is_promising(problem: pw.Problem, tree: pw.Tree, present: pw.Step) -> bool:
    """Whether a neighbour comes near the present tree after a few rounds around its one new link."""
    known = set(present.tree.split_masks(tree.names).values())
    link = next(node for node, mask in tree.split_masks(tree.names).items() if mask not in known)
    field = MeanField(problem, tree, present.model)
    for _ in range(_SCREENING_ROUNDS):
        field.update_around(link)
    assert present.log_likelihood is not None
    return field.log_likelihood() > present.log_likelihood - _SCREENING_MARGIN


def _interchanged(topology: "core.Topology", end: int, which: int) -> pw.Tree:
    other = topology.copy()
    other.interchange(end, which)
    # VML shrinks a wrong link to nothing, and the new link must be free to grow.
    other.set_length(end, max(topology.length(end), 0.01))
    return other.to_tree()


def _is_sideways(one: pw.Tree, other: pw.Tree) -> bool:
    """Whether two trees differ only in how they resolve a node with five or more links."""
    return one.splits() ^ other.splits() <= _in_polytomies(one) | _in_polytomies(other)


def _in_polytomies(tree: pw.Tree) -> set[core.Split]:
    """The inner links that have no length and touch another such link."""
    empty = [node for node in tree.inner_branches() if tree.lengths[node] < _NO_LENGTH]
    meeting = np.bincount([*empty, *tree.parents[empty]], minlength=tree.n_nodes) > 1
    return {tree.split(node) for node in empty if meeting[node] or meeting[tree.parents[node]]}


def _split(topology: "core.Topology", end: int) -> core.Split:
    side = frozenset(topology.taxa(end))
    return frozenset(topology.names) - side if min(topology.names) in side else side


def _choose_search(n_taxa: int, options: Options) -> str:
    if options.search == "auto":
        return "exhaustive" if n_taxa <= _EXHAUSTIVE_BY_DEFAULT else "nni"
    if options.search == "exhaustive" and n_taxa > _EXHAUSTIVE_AT_MOST:
        raise pw.PhyloError(
            f"An exhaustive search takes at most {_EXHAUSTIVE_AT_MOST} taxa, and the alignment has {n_taxa}: nine "
            f"already have {core.count_trees(9):,} trees. Use search='nni'."
        )
    return options.search


def _first_tree(problem: pw.Problem, kind: str) -> pw.Tree:
    names = problem.alignment.names
    if problem.start is not None:
        return core.Topology(problem.start).to_tree()
    if kind == "local":
        return core.random_tree(names, problem.rng)
    return core.neighbour_joining(problem.distances, names)


def _is_better(options: Options, rival: pw.Step, best: pw.Step) -> bool:
    return _free_energy(options, rival) < _free_energy(options, best) - _TIE


def _free_energy(options: Options, step: pw.Step) -> float:
    return float(step.details["F_hat" if options.rank_by == "bound" else "F"])
