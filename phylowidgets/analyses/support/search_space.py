"""Whether a fit's method could have arrived at any tree, as an analysis that tries others by itself assumes."""

import numpy as np

from phylowidgets.core import PhyloError, Split, Tree, random_tree
from phylowidgets.core.errors import listing
from phylowidgets.host import registered
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import repeat
from phylowidgets.inference.request import Request
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import Work

from ..resampling import imitated_sites, simulated_like

_TRIALS = 2
_MEND = "Use pw.bootstrap(fit, kind='standard'), which repeats the method itself."


def check_search_space(work: Work, fit: Fit, analysis: str) -> tuple[str, ...]:
    """Refuse the fit of a method that keeps to some trees. Returns a notice if that cannot be ruled out.

    A method that does not say is given data from quite other trees. If it keeps a branch of the fit, it is bound.
    """
    method = next((each for each in registered("method") if each.name == fit.method), None)
    declared = method.all_trees if method and fit.all_trees is None else fit.all_trees
    if declared:
        return ()
    if declared is not None:
        raise PhyloError(f"{analysis} tries any tree, and the method {fit.method!r} keeps to some. {_MEND}")
    if method is not None and not fit.fixed_topology:
        kept = set.intersection(
            *work.all(_unsupported_splits, (Request.behind(fit), fit), range(_TRIALS), "trials")
        )
        if kept:
            raise PhyloError(
                f"{analysis} tries any tree, and the method {fit.method!r} seems to keep to some: it groups "
                f"{listing(min(sorted(split) for split in kept))} even for data that speak against that. {_MEND}"
            )
    return (
        f"{analysis} tries any tree, whichever the method {fit.method!r} would allow. If that method has a "
        "constraint, use the standard bootstrap.",
    )


def _unsupported_splits(shared: tuple[Request, Fit], number: int) -> set[Split]:
    """Those of the fit that the method finds again in data from a tree without them."""
    (search, fit), rng = shared, generator_for(0, number)
    own = fit.tree.splits()
    others: list[Tree] = [random_tree(fit.tree.names, rng) for _ in range(20)]
    other = min(others, key=lambda tree: len(tree.splits() & own))
    data = simulated_like(fit.alignment, other.with_lengths(np.full(other.n_nodes, 0.15)), fit.model, rng)
    found = repeat(search, alignment=data, model=search.model.on_sites(imitated_sites(fit.alignment)))
    return (found.tree.splits() & own) - other.splits()
