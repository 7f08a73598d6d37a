"""Whether some taxa form a group: the best tree with it against the best without."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from phylowidgets.core import Constraint, PhyloError, Topology, Tree, suggest
from phylowidgets.core.errors import listing
from phylowidgets.core.names import one_or_many
from phylowidgets.host import lookup
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, repeat, require_movable_branches
from phylowidgets.inference.request import Request
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.work import working

from ..resampling import site_counts
from ..result import AnalysisResult
from ..support.nearby_likelihoods import check_engine_memory
from ..support.search_space import check_search_space
from .comparison import compared
from .comparison_result import TreeComparison

if TYPE_CHECKING:
    import pandas as pd

WITH, WITHOUT = "with the group", "without the group"
_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MonophylyTest(AnalysisResult, saved_as="monophyly_test"):
    """The result of `pw.monophyly_test`.

    Attributes:
        with_group, without_group: the best fit that was found on each side.
        comparison: of their two trees, as from `pw.compare_trees`.
    """

    taxa: tuple[str, ...]
    with_group: Fit
    without_group: Fit
    comparison: TreeComparison
    seed: int
    notices: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        """That of the AU test for the best tree with the group. A small one speaks against the group."""
        return float(self.comparison.statistics["p_au"][0])

    @property
    def p_without(self) -> float:
        """The same for the best tree without it. A small one speaks for the group."""
        return float(self.comparison.statistics["p_au"][1])

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each of the two trees, with the columns of `pw.compare_trees`."""
        return self.comparison.table

    @property
    def tree(self) -> Tree:
        """The best tree with the group."""
        return self.with_group.tree

    @property
    def reading(self) -> str:
        """Whether the data reject the group, demand it, or cannot tell."""
        with_it, without = self.table["log_likelihood"]
        loser, p_value = (WITHOUT, self.p_without) if with_it > without else (WITH, self.p_value)
        verdict = (
            "cannot tell whether" if p_value >= _LEVEL else "say that" if loser == WITHOUT else "reject that"
        )
        p_text = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
        return (
            f"The data {verdict} {listing(self.taxa, 6)} form a group. The best tree {loser} is "
            f"{abs(with_it - without):.2f} log units behind (AU test, {p_text}).{self._doubt * (p_value < _LEVEL)}"
        )

    @property
    def _doubt(self) -> str:
        """A sentence on the part that decides against all the others together, if one does."""
        parts = self.comparison.parts
        leads = (parts[f"tree {WITH}"] - parts[f"tree {WITHOUT}"]).to_numpy()
        leads = leads if leads.sum() > 0 else -leads
        if len(leads) < 3 or leads.max() <= leads.sum():
            return ""
        return (
            f" But that rests on the part {parts['part'][leads.argmax()]!r} alone: the others together favour the "
            f"other tree, by {leads.max() - leads.sum():.2f}."
        )

    def chart(self, **options: Any) -> Any:
        """As for `pw.compare_trees`."""
        return self.comparison.chart(**options)


def monophyly_test(
    fit: Fit,
    taxa: Iterable[str],
    *,
    replicates: int = 10_000,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> MonophylyTest:
    """Search for the best tree in which one branch parts `taxa` from the rest, and for the best in which none does.

    The AU test compares the two. The trees have no root, so the group is a clade only if the root lies outside it.

    Args:
        fit: its data and model are used. Its tree is a place to start from.
        replicates, executor, threads, time_limit, progress: as for `pw.compare_trees`.
    """
    fit = check_site_fit(fit, "pw.monophyly_test", refits=True)
    require_movable_branches(fit, "pw.monophyly_test")
    names, group = fit.alignment.names, checked_group(fit.alignment.names, taxa)
    if fit.constraint is not None:
        raise PhyloError(
            "pw.monophyly_test needs constraints of its own. Give it a fit that was made without one."
        )
    check_count(replicates, "replicates", least=100)
    site_counts(fit.alignment)
    seed = choose_seed(seed)
    by_ml = not lookup("method", fit.method).takes_constraint
    search = replace(Request.behind(replace(fit, method="ml", options={}) if by_ml else fit), seed=seed)
    sides = [Constraint.of_group(group, names, converse=converse) for converse in (False, True)]
    tasks = [(side, start) for side in sides for start in (None, *_starts(fit.tree, side))]
    with working(
        "Monophyly test", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        work.task_bytes = check_engine_memory(fit, "The monophyly test", "single")
        doubts = check_search_space(work, fit, "The monophyly test")
        found = work.all(_search, search, tasks, "searches")
        best = [
            max((f for f in found if f.constraint == side), key=lambda f: f.log_likelihood) for side in sides
        ]
        trees = {WITH: best[0].tree, WITHOUT: best[1].tree}
        comparison = compared(
            work, fit.alignment, trees, fit.requested_model, replicates, seed, start=fit.model
        )
    return MonophylyTest(
        taxa=group,
        with_group=best[0],
        without_group=best[1],
        comparison=comparison,
        seed=seed,
        notices=doubts + comparison.notices,
    )


def checked_group(names: tuple[str, ...], taxa: Iterable[str]) -> tuple[str, ...]:
    group = tuple(dict.fromkeys(sorted(taxa) if isinstance(taxa, set | frozenset) else one_or_many(taxa)))
    if strangers := [name for name in group if name not in names]:
        raise PhyloError(f"There is no taxon named {listing(strangers)}. {suggest(strangers[0], names)}")
    if not 2 <= len(group) <= len(names) - 2:
        raise PhyloError(
            f"Every tree has a branch that parts these {len(group)} taxa from the other {len(names) - len(group)}. "
            "Choose two or more, and leave two or more outside."
        )
    return group


def _starts(tree: Tree, side: Constraint) -> list[Tree]:
    """The fit's tree if it is allowed; and if only its branch for the group is not, its two neighbours there."""
    if not side.objection(tree := Topology(tree).to_tree()):
        return [tree]
    return side.neighbours_without(tree) if side.converse else []


def _search(search: Request, task: tuple[Constraint, Tree | None]) -> Fit:
    return repeat(search, constraint=task[0], start=task[1])
