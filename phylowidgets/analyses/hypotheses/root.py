"""Where the root lies: each branch is tried under a clock, or under a model that is not reversible."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from phylowidgets.core import Alignment, Estimate, Model, PhyloError, Tree
from phylowidgets.core.arrays import frozen
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, fit_from, fixed_topology_request, maximise
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.work import Work, working

from ..resampling import site_counts
from ..result import p_text
from .clock import test_at_root
from .comparison import resampled
from .comparison_result import TreeComparison

_NAMED_IN_FULL = 3
_TIED = 0.01  # Log units.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RootTest(TreeComparison, saved_as="root_test"):
    """The result of `pw.root_test`: a `TreeComparison` with a tree for each branch, the most likely first.

    Its `p_au` is never below `p_kh`, so a root is rejected only if both tests reject it.

    Attributes:
        outgroups: for each tree, the taxa on the smaller side of its root.
    """

    outgroups: tuple[tuple[str, ...], ...]

    @property
    def tree(self) -> Tree:
        """The tree with the most likely root."""
        return self.best.tree

    @property
    def reading(self) -> str:
        """The most likely root, and how many others the data allow."""
        model, kept = self.best.requested_model.label, self.confidence_set()
        basis = f"Under {model} with a strict clock" if self.best.clock else f"Under {model}"
        tied = int((self._columns["delta"] < _TIED).sum())
        place = "at one end of the branch" if tied > 1 else "on the branch"
        best = f"{basis}, the most likely root is {place} to {self.labels[0]}."
        if len(kept) == 1:
            return f"{best} All {len(self.labels) - 1} other branches are rejected at the 5% level."
        return (
            f"{best} The data do not settle it: {len(kept)} of the {len(self.labels)} branches are in the 95% "
            "confidence set."
        )

    def __repr__(self) -> str:
        return f"<RootTest: {len(self.confidence_set())} of {len(self.labels)} branches may hold the root>"


class _Rooting(NamedTuple):
    alignment: Alignment
    tree: Tree
    model: Model
    start: Model
    lengths: Literal[True, "clock"]


def root_test(
    fit: Fit,
    *,
    clock: bool | None = None,
    replicates: int = 10_000,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> RootTest:
    """Find which branches of a fit's tree may hold the root, without an outgroup.

    The root is put on each branch in turn, and the lengths and the model's parameters are estimated again. The
    rooted trees are then compared as by `pw.compare_trees`.

    Args:
        clock: whether to assume a strict clock. By default it is assumed for a reversible model, which has no other
            way to tell the root, and not for one such as UNREST.
        replicates: how many times the sites are resampled.
        seed, executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    fit = check_site_fit(fit, "pw.root_test", refits=True)
    clock = _uses_clock(fit, clock)
    check_count(replicates, "replicates", least=100)
    site_counts(fit.alignment)
    if fit.tree.n_tips < 3:
        raise PhyloError("Two sequences have only one branch for the root. The test needs three or more.")
    seed, model = choose_seed(seed), fixed_topology_request(fit).model
    rooting = _Rooting(fit.alignment, fit.tree.unroot(), model, fit.model, "clock" if clock else True)
    with working(
        "Root test", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        estimates = _fit_roots(work, rooting)
        best = fit_from(fit.alignment, model, estimates[0], seed=seed, clock=clock)
        doubts = _doubts_about_the_clock(work, fit, best.tree) if clock else ()
        outgroups = tuple(_smaller_side(estimate.tree) for estimate in estimates)
        found = resampled(work, best, list(map(_label, outgroups)), estimates, replicates)
    # A root at the end of its branch is a special case of the next branch, and so wins no replicate however close
    # it is. The AU test would reject it for that alone.
    p_au = frozen(np.maximum(found.statistics["p_au"], found.statistics["p_kh"]))
    found = replace(found, statistics={**found.statistics, "p_au": p_au}, notices=doubts + found.notices)
    return RootTest(**vars(found), outgroups=outgroups)


def _uses_clock(fit: Fit, clock: bool | None) -> bool:
    if not isinstance(clock, bool | np.bool_ | None):
        raise PhyloError(f"clock is True, False or None, not {clock!r}.")
    if clock is not None and not clock and fit.model.reversible:
        raise PhyloError(
            f"{fit.model.name} is reversible, so without a clock every root is equally likely. Leave out clock=False, "
            "or fit a model that is not reversible, such as 'UNREST+G4'."
        )
    return fit.model.reversible or fit.clock if clock is None else bool(clock)


def _fit_roots(work: Work, rooting: _Rooting) -> list[Estimate]:
    """The most likely first."""
    estimates = work.all(_fit_root, rooting, range(rooting.tree.root), "roots")
    return sorted(estimates, key=lambda estimate: -estimate.log_likelihood)


def _fit_root(rooting: _Rooting, branch: int) -> Estimate:
    alignment, tree, model, start, lengths = rooting
    return maximise(
        alignment, tree.root_on_branch(branch), model, start=start, lengths=lengths, tolerance=1e-5
    )


def _doubts_about_the_clock(work: Work, fit: Fit, rooted: Tree) -> tuple[str, ...]:
    (test,) = work.all(test_at_root, fit, [rooted], "tests of the clock")
    if test.p_value >= 0.05:
        return ()
    return (
        f"The data reject the clock itself ({p_text(test.p_value)}). A fast lineage draws the root towards it, so "
        "do not trust this root or its p-values. Use an outgroup if you have one.",
    )


def _smaller_side(tree: Tree) -> tuple[str, ...]:
    sides = (tuple(sorted(tree.clade(child))) for child in tree.children[tree.root])
    return min(sides, key=lambda side: (len(side), side))


def _label(taxa: tuple[str, ...]) -> str:
    """Two such groups are apart or one holds the other, so the first name and the size tell them apart."""
    if len(taxa) <= _NAMED_IN_FULL:
        return " + ".join(taxa)
    return f"{taxa[0]} + {taxa[-1]} + {len(taxa) - 2} more"
