"""Which of some given topologies the data can tell apart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from phylowidgets.core import Alignment, Estimate, Likelihood, Model, PhyloError, Tree, parsimony_lengths
from phylowidgets.core.arrays import frozen
from phylowidgets.core.names import match_names
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.preparation import choose_model_and_method, settled
from phylowidgets.inference.refitting import fit_from, maximise, require_independent_sites, require_root
from phylowidgets.io import as_alignment, as_trees
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.work import Work, batches, working

from ..resampling import batch_size, site_counts
from . import rell
from .comparison_result import TreeComparison


def compare_trees(
    alignment: Any,
    trees: Any,
    model: ModelLike | None = None,
    *,
    replicates: int = 10_000,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> TreeComparison:
    """Compare topologies by the KH, SH and AU tests, RELL proportions, and likelihood and posterior weights.

    The model's parameters are estimated on the best tree, and the branch lengths on each.

    Args:
        trees: a list, or a dict by label. A topology that is given twice counts once.
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    data = as_alignment(alignment)
    chosen, _ = choose_model_and_method(data, settled(model, "pw.compare_trees"), None)
    data = data.divided(chosen.partition)
    require_independent_sites(chosen, "pw.compare_trees")
    check_count(replicates, "replicates", least=100)
    site_counts(data)
    seed = choose_seed(seed)
    distinct, duplicates = _distinct(data, trees, rooted=not chosen.reversible)
    notices = tuple(
        f"Tree {label!r} has the topology of {same!r}, and was merged with it."
        for label, same in duplicates.items()
    )
    with working(
        "Comparison of trees", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        result = compared(work, data, distinct, chosen, replicates, seed)
    return replace(result, duplicates=duplicates, notices=notices + result.notices)


def compared(
    work: Work,
    data: Alignment,
    trees: Mapping[str, Tree],
    model: Model,
    replicates: int,
    seed: int,
    *,
    start: Model | None = None,
) -> TreeComparison:
    """For trees that differ, and have lengths to start from."""
    estimates = _fit_all(work, data, list(trees.values()), model, start)
    best = fit_from(data, model, max(estimates, key=lambda e: e.log_likelihood), seed=seed)
    return resampled(work, best, list(trees), estimates, replicates)


def resampled(
    work: Work, best: Fit, labels: list[str], estimates: list[Estimate], replicates: int
) -> TreeComparison:
    """For trees that are fitted. `best` is the fit of the most likely, with the seed to use."""
    data, seed = best.alignment, best.seed
    logs = np.array([Likelihood(data, e.tree).evaluate(e.model).pattern_log_likelihoods for e in estimates])
    parts = batches(replicates, batch_size(data, 1000))
    tallies = work.finished(rell.tally, rell.Resampling(data, logs, seed), parts, "replicates", size=len)
    done = sum(len(parts[position]) for position in tallies)
    statistics = rell.summarise(data, np.sum(list(tallies.values()), axis=0), done)
    return TreeComparison(
        best=best,
        labels=tuple(labels),
        trees=tuple(estimate.tree for estimate in estimates),
        duplicates={},
        site_log_likelihoods=frozen(logs[:, data.patterns.of_site]),
        statistics={name: frozen(values) for name, values in statistics.items()},
        replicates=done,
        seed=seed,
        notices=work.shortfall(done, replicates, "replicates"),
    )


def _distinct(data: Alignment, trees: Any, *, rooted: bool) -> tuple[dict[str, Tree], dict[str, str]]:
    """The first tree of each topology by label, and for each other label that of its first."""
    given = as_trees(trees.values() if isinstance(trees, Mapping) else trees)
    labels = map(str, trees if isinstance(trees, Mapping) else range(1, len(given) + 1))
    distinct, duplicates, seen = {}, {}, dict[object, str]()
    for label, tree in zip(labels, given, strict=True):
        match_names(tree.names, data.names, f"tree {label!r}", "the alignment")
        if rooted:
            require_root(tree, f"tree {label!r}")
        root = (
            frozenset(frozenset(tree.clade(child)) for child in tree.children[tree.root]) if rooted else None
        )
        first = seen.setdefault((frozenset(tree.split_masks(data.names).values()), root), label)
        if first == label:
            # Lengths that came with a tree are not used, so that none starts at an advantage.
            distinct[label] = replace(tree, part_lengths={}).with_lengths(parsimony_lengths(data, tree))
        else:
            duplicates[label] = first
    if len(distinct) < 2:
        raise PhyloError(
            f"A comparison needs two or more different topologies, and there are {len(distinct)}. To test one "
            "tree against all others, use pw.sowh_test."
        )
    return distinct, duplicates


def _fit_all(
    work: Work, data: Alignment, trees: list[Tree], model: Model, values: Model | None
) -> list[Estimate]:
    leader, led = 0, set[int]()
    while leader not in led:
        led.add(leader)
        (fitted,) = work.all(_fit_tree, (data, model, values), [trees[leader]], "fits of the model")
        estimates = work.all(_fit_tree, (data, fitted.model, None), trees, "trees")
        trees, values = [estimate.tree for estimate in estimates], fitted.model
        leader = int(np.argmax([estimate.log_likelihood for estimate in estimates]))
    return estimates


def _fit_tree(shared: tuple[Alignment, Model, Model | None], tree: Tree) -> Estimate:
    data, model, start = shared
    return maximise(data, tree, model, start=start, tolerance=1e-5)
