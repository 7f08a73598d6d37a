"""The SH-like approximate likelihood-ratio test of each branch (Guindon et al. 2010)."""

from typing import Any

import numpy as np

from phylowidgets.core import Floats
from phylowidgets.core.likelihood.engine import settle_lengths
from phylowidgets.core.trees.consensus import with_node_support
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, require_movable_branches
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.stopping import leave_if_stopped
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import batches, working

from ..resampling import batch_size, draw_patterns, site_counts
from .nearby_likelihoods import check_engine_memory, engine_for, pattern_logs
from .search_space import check_search_space
from .support_result import Support
from .unresolved_branches import arbitrary_branches

_MARGIN = 0.05  # Log units by which the observed lead must beat a resampled one; it keeps ties from counting.
_BOUND = "A branch has no value where the constraint forbids an alternative to it."


def sh_alrt(
    fit: Fit,
    *,
    replicates: int = 1000,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Support:
    """Test each branch against its two nearest-neighbour interchanges. It is quick, and sees no further.

    The value is one minus a p-value; 80% is the customary mark. A branch that an interchange would improve
    gets 0. The other arguments are those of `pw.bootstrap`.
    """
    fit = check_site_fit(fit, "pw.sh_alrt")
    require_movable_branches(fit, "pw.sh_alrt")
    replicates, seed = check_count(replicates, "replicates"), choose_seed(seed)
    site_counts(fit.alignment)
    with working(
        "SH-aLRT", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        work.task_bytes = check_engine_memory(fit, "SH-aLRT", "double")
        doubts = check_search_space(work, fit, "SH-aLRT")
        parts = batches(fit.tree.n_tips - 3, 2 * batch_size(fit.alignment, 25))
        found = work.finished(_test_branches, (fit, replicates, seed), parts, "branches", size=len)
        values = {mask: value for part in found.values() for mask, value in part.items()}
        notices = work.shortfall(len(values), fit.tree.n_tips - 3, "branches")
    unrooted, names = fit.tree.unroot(), fit.alignment.names
    masks = unrooted.split_masks(names)
    values |= {masks[node]: 0.0 for node in arbitrary_branches(unrooted, fit.alignment)}
    by_node = {node: values[mask] for node, mask in fit.tree.split_masks(names).items() if mask in values}
    return Support(
        kind="sh_alrt",
        tree=with_node_support(fit.tree, "sh_alrt", by_node),
        trees=(),
        replicates=replicates,
        fit=fit,
        seed=seed,
        converged=not notices,
        notices=doubts + notices + (_BOUND,) * bool(np.isnan(list(values.values())).any()),
    )


def _test_branches(shared: tuple[Fit, int, int], part: range) -> dict[int, float]:
    fit, replicates, seed = shared
    alignment, engine = fit.alignment, engine_for(fit, "double")
    topology = engine.topology
    settle_lengths(
        engine, topology.branches(), 0.01
    )  # A distance method's lengths are not the most likely ones.
    fitted, own = topology.copy(), pattern_logs(engine, fit)
    batch_ends = topology.inner_branches()[part.start : part.stop]
    ends = [end for end in batch_ends if all(engine.allows_interchange(end, which) for which in (0, 1))]
    changes = np.zeros((len(ends), 3, len(own)))
    for end, change in zip(ends, changes, strict=True):
        leave_if_stopped()
        for which in (0, 1):
            topology.interchange(end, which)
            settle_lengths(engine, topology.branches(end, 1))
            change[1 + which] = pattern_logs(engine, fit) - own
            topology.restore(fitted)
    observed = changes @ alignment.patterns.weights
    lead, beaten = -observed[:, 1:].max(axis=1, initial=-np.inf), np.zeros(len(ends))
    for batch in batches(replicates, batch_size(alignment, 1000)):
        weights = draw_patterns(alignment, len(batch), generator_for(seed, batch.start))
        resampled: Floats = (weights @ changes.reshape(-1, len(own)).T).reshape(len(batch), *observed.shape)
        centred = np.sort(resampled - observed, axis=2)
        beaten += (lead > centred[..., 2] - centred[..., 1] + _MARGIN).sum(axis=0)
    values, sides = dict(zip(ends, (beaten / replicates).tolist(), strict=True)), topology.sides()
    return {
        sides[topology.opposite(end) if sides[end] & 1 else end]: values.get(end, np.nan)
        for end in batch_ends
    }
