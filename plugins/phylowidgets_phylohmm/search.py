"""The method: find and root a topology, learn on it, and compare it with its neighbours."""

from collections.abc import Generator, Iterator
from typing import Any

import phylowidgets as pw
from phylowidgets import core

from .learning import Estimate, learn
from .options import KINDS, NEED_PAIRS, Options

_SINGLE_SITE_MODEL = "GTR"
_LEAST_GAIN = 0.1  # For a neighbour to take the tree's place.
_FAR_OFF = 0.005  # Log-likelihood for each site.
_COLLAPSED = 1e-5  # A branch length.


def search(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    if options.nni and problem.fixed_topology:
        problem.notice(
            "The topology is fixed, so nni=True was not used. pw.infer(..., start=tree) may change it."
        )
    if options.outgroup is not None:
        problem.alignment.row(options.outgroup)  # Refuses an unknown name before the search.
    tree, model = _with_sound_lengths(problem, _rooted_start(problem, options)), problem.start_model
    while True:
        for best in learn(problem.alignment, tree, problem.model, model, options, problem.threads):
            yield _step(problem, options, best)
        if problem.fixed_topology or not options.nni:
            break
        rivals = yield from _fit_neighbours(problem, options, best)
        if not rivals or rivals[0].value < best.value + _LEAST_GAIN:
            yield _step(problem, options, best._replace(stage="NNI"), neighbours=_table(best, rivals))
            break
        tree, model = rivals[0].tree, best.model
    _note_weak_estimates(problem, options, best)


def rooted_on(tree: pw.Tree, outgroup: str) -> pw.Tree:
    """A root that is on the outgroup's branch already stays where it is."""
    top = tree.children[tree.root]
    return tree if tree.rooted and len(top) == 2 and tree.tip(outgroup) in top else tree.reroot(outgroup)


def rooted_neighbours(tree: pw.Tree) -> Iterator[pw.Tree]:
    """The trees one nearest-neighbour interchange away, each with the root on the branch that it was on."""
    top = tree.children[tree.root]
    for node in tree.inner_branches():
        sibling = next(other for other in tree.children[tree.parents[node]] if other != node)
        if len(top) == 2 and node in top:
            if node > sibling:  # The root's two branches are one.
                continue
            sibling = tree.children[sibling][0]
        for child in tree.children[node]:
            parents = tree.parents.copy()
            parents[[child, sibling]] = parents[[sibling, child]]
            yield pw.Tree.from_parents(tree.names, parents, tree.lengths, rooted=True)


def _rooted_start(problem: pw.Problem, options: Options) -> pw.Tree:
    tree, origin = problem.start, "The tree is unrooted, and a phylo-HMM has a root, so it was"
    if tree is None:
        origin = f"The topology is the single-site ML tree under {_SINGLE_SITE_MODEL},"
        single_site = pw.infer(
            problem.alignment, _SINGLE_SITE_MODEL, seed=problem.seed, threads=problem.threads, progress=False
        )
        tree = single_site.tree
        if not single_site.converged:
            problem.notice("The single-site search was stopped early; its best tree so far was used.")
    if options.outgroup is not None:
        if problem.start is None:
            problem.notice(f"{origin} rooted on {options.outgroup!r}.")
        return rooted_on(tree, options.outgroup)
    if tree.rooted:
        return tree
    problem.notice(f"{origin} rooted at its midpoint. To choose the root, give outgroup= or a rooted tree.")
    return tree.midpoint_root()


def _with_sound_lengths(problem: pw.Problem, tree: pw.Tree) -> pw.Tree:
    """Single-site lengths, if the tree's own are far off. From those, EM would first learn the CpG effect backwards."""
    alignment = problem.alignment
    single_site = core.optimise(alignment, tree, pw.model(_SINGLE_SITE_MODEL), tolerance=0.1)
    gain = single_site.log_likelihood - core.Likelihood(alignment, tree).log_likelihood(single_site.model)
    return single_site.tree if gain > _FAR_OFF * alignment.total_weight else tree


def _fit_neighbours(
    problem: pw.Problem, options: Options, best: Estimate
) -> Generator[pw.Step, None, list[Estimate]]:
    """Each neighbour with its own branch lengths and the tree's rates, the best first."""
    rivals: list[Estimate] = []
    for tree in rooted_neighbours(best.tree):
        for rival in learn(problem.alignment, tree, best.model, best.model, options, problem.threads):
            leader = max([best, *rivals, rival], key=lambda estimate: estimate.value)
            yield _step(problem, options, leader._replace(stage="NNI", converged=False))
        rivals.append(rival)
    return sorted(rivals, key=lambda rival: -rival.value)


def _table(best: Estimate, rivals: list[Estimate]) -> Any:
    import pandas as pd

    rows = [(each.tree.to_newick(), each.value, each.value - best.value) for each in [best, *rivals]]
    return pd.DataFrame(rows, columns=["tree", "objective", "difference"])


def _step(problem: pw.Problem, options: Options, estimate: Estimate, **details: Any) -> pw.Step:
    stage, tree, model, value, converged = estimate
    kind = KINDS[options.approximation]
    return problem.step(stage, tree, model, value, kind=kind, converged=converged, details=details)


def _note_weak_estimates(problem: pw.Problem, options: Options, best: Estimate) -> None:
    at_root = best.tree.lengths[list(best.tree.children[best.tree.root])]
    if at_root.min() < _COLLAPSED < at_root.max():
        advice = "only the sum of the root's branches is estimated."
        problem.notice(
            f"A branch at the root shrank to zero, as a lower bound favours: {advice} With long gaps the branches "
            "near them are biased too; approximation='loopy' is less so."
            if KINDS[options.approximation] == "lower_bound"
            else f"A branch at the root shrank to zero. The data say little about where the root lies: {advice}"
        )
    name = problem.model.substitution.name
    estimated = name in NEED_PAIRS and best.model.substitution.parameters[0].name not in problem.model.fixed
    if estimated and options.approximation != "pairs":
        problem.notice(
            f"A phylo-HMM sees changes of a dinucleotide's first base only indirectly, so under {name} their rates "
            "(CG→TG among them) and the scale of the tree are poorly determined. Use approximation='pairs', or "
            f"{name}S, which ties them to the other strand."
        )
