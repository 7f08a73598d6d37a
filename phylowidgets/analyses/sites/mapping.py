"""Likelihood mapping (Strimmer and von Haeseler 1997): how many quartets the data resolve."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Floats, Ints, Model, PhyloError, quartet_log_likelihoods
from phylowidgets.core.arrays import frozen
from phylowidgets.core.errors import listing
from phylowidgets.core.names import one_or_many
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit, require_movable_branches
from phylowidgets.runtime.settings import check_count, choose_seed
from phylowidgets.runtime.task import generator_for
from phylowidgets.runtime.work import batches, working

from ..result import AnalysisResult

if TYPE_CHECKING:
    import pandas as pd

# A quartet belongs to the nearest of these: a corner, the middle of a side, or the centre of the triangle.
ATTRACTORS = np.vstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2, np.full(3, 1 / 3)])
_KINDS = ["resolved"] * 3 + ["partly resolved"] * 3 + ["unresolved"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodMap(AnalysisResult, saved_as="likelihood_map"):
    """The result of `pw.likelihood_mapping`.

    Attributes:
        groups: the names of the four groups, if there were any.
        rows: (quartets, 4): the taxa a, b, c, d of each quartet, as rows of the alignment.
        weights: (quartets, 3): the posterior weights of ab|cd, ac|bd and ad|bc.
    """

    fit: Fit
    groups: tuple[str, ...]
    rows: Ints
    weights: Floats
    seed: int
    notices: tuple[str, ...] = ()

    @property
    def resolved(self) -> float:
        """The share of the quartets in the three corners."""
        return float((self.regions < 3).mean())

    @property
    def partly_resolved(self) -> float:
        """The share along the three sides, where two trees compete."""
        return float(((self.regions >= 3) & (self.regions < 6)).mean())

    @property
    def unresolved(self) -> float:
        """The share in the centre, where the data are star-like."""
        return float((self.regions == 6).mean())

    @property
    def regions(self) -> Ints:
        """(quartets,): the row of `table` that each belongs to."""
        return np.asarray(((self.weights[:, None] - ATTRACTORS) ** 2).sum(axis=2).argmin(axis=1))

    @property
    def corners(self) -> tuple[str, str, str]:
        """The three trees, in words."""
        a, b, c, d = self.groups or "abcd"
        return f"{a}, {b} | {c}, {d}", f"{a}, {c} | {b}, {d}", f"{a}, {d} | {b}, {c}"

    @property
    def table(self) -> "pd.DataFrame":
        """The seven regions of the triangle: region, kind, quartets and share."""
        import pandas as pd

        one, two, three = self.corners
        names = [one, two, three, f"{one} or {two}", f"{two} or {three}", f"{three} or {one}", "all three"]
        counts = np.bincount(self.regions, minlength=7)
        return pd.DataFrame(
            {"region": names, "kind": _KINDS, "quartets": counts, "share": counts / counts.sum()}
        )

    @property
    def quartets(self) -> "pd.DataFrame":
        """For each quartet: its taxa a, b, c and d, the three weights, and its kind."""
        import pandas as pd

        taxa = np.array(self.fit.alignment.names, dtype=object)[self.rows]
        weights = dict(zip(["ab|cd", "ac|bd", "ad|bc"], self.weights.T, strict=True))
        return pd.DataFrame(
            {**dict(zip("abcd", taxa.T, strict=True)), **weights, "kind": np.array(_KINDS)[self.regions]}
        )

    @property
    def reading(self) -> str:
        """How many quartets are resolved and, with groups, which way."""
        sentence = (
            f"Of {len(self.rows):,} quartets, {self.resolved:.1%} are resolved, {self.partly_resolved:.1%} partly "
            f"resolved and {self.unresolved:.1%} unresolved."
        )
        shares = np.bincount(self.regions, minlength=7)[:3] / len(self.rows)
        if self.groups and shares.any():
            sentence += f" The commonest tree is {self.corners[shares.argmax()]}, in {shares.max():.1%}."
        return sentence

    def __repr__(self) -> str:
        return f"<LikelihoodMap: {len(self.rows):,} quartets, {self.resolved:.1%} resolved>"


def likelihood_mapping(
    fit: Fit,
    *,
    quartets: int = 10_000,
    groups: Mapping[str, Iterable[str]] | Sequence[Iterable[str]] | None = None,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> LikelihoodMap:
    """Place quartets of taxa in a triangle, by the weights of their three trees under the fit's model.

    The fit's tree plays no part, so a quick one serves.

    Args:
        quartets: the most to use; if there are more, they are drawn at random.
        groups: four groups of taxa, as a dict by name or a list. Each quartet then has one taxon from each,
            and the corners show how the groups are related.
        executor, threads, time_limit, progress: as for `pw.bootstrap`.
    """
    fit = check_site_fit(fit, "pw.likelihood_mapping")
    require_movable_branches(fit, "pw.likelihood_mapping")
    data, most, seed = fit.alignment, check_count(quartets, "quartets", most=math.inf), choose_seed(seed)
    if data.n_taxa < 4:
        raise PhyloError(f"A quartet takes four taxa, and the alignment has {data.n_taxa}.")
    members = {} if groups is None else _group_rows(data, groups)
    rows = _choose_quartets(data.n_taxa, list(members.values()), most, generator_for(seed))
    with working(
        "Likelihood mapping", executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as work:
        parts = [rows[part.start : part.stop] for part in batches(len(rows), 400 // data.alphabet.n_states)]
        found = work.finished(_fit_quartets, (data, fit.model), parts, "quartets", size=len)
        notices = work.shortfall(sum(map(len, found.values())), len(rows), "quartets")
    if not fit.model.reversible:
        notices += (f"A quartet has no root, so the reversible model nearest to {fit.model.name} was used.",)
    logs = np.vstack(list(found.values()))
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return LikelihoodMap(
        fit=fit,
        groups=tuple(members),
        rows=frozen(np.vstack([parts[position] for position in found]), np.int64),
        weights=frozen(weights / weights.sum(axis=1, keepdims=True)),
        seed=seed,
        notices=notices,
    )


def _fit_quartets(shared: tuple[Alignment, Model], rows: Ints) -> Floats:
    return quartet_log_likelihoods(*shared, rows)


def _group_rows(data: Alignment, groups: Any) -> dict[str, list[int]]:
    named = (
        groups.items() if isinstance(groups, Mapping) else zip("abcdefgh", one_or_many(groups), strict=False)
    )
    rows = {str(label): sorted({data.row(name) for name in one_or_many(taxa)}) for label, taxa in named}
    if len(rows) != 4 or not all(rows.values()):
        raise PhyloError("groups= takes exactly four groups, each of one or more taxa.")
    if twice := [
        data.names[row] for one, other in combinations(rows.values(), 2) for row in one if row in other
    ]:
        raise PhyloError(f"{listing(twice)} cannot be in two groups. Keep each taxon in one.")
    return rows


def _choose_quartets(n_taxa: int, groups: list[list[int]], most: int, rng: np.random.Generator) -> Ints:
    """Distinct quartets in random order, so that those finished before a stop are a fair sample."""
    there_are = math.prod(map(len, groups)) if groups else math.comb(n_taxa, 4)
    check_count(min(most, there_are), "quartets", most=10**6)
    if there_are <= 2 * most:
        rows = np.array(list(product(*groups) if groups else combinations(range(n_taxa), 4)))
    else:
        rows = np.empty((0, 4), dtype=np.int64)
        while len(rows) < most:
            drawn = np.column_stack(
                [rng.choice(group, most) for group in groups or [list(range(n_taxa))] * 4]
            )
            if not groups:
                drawn.sort(axis=1)
                drawn = drawn[np.diff(drawn).all(axis=1)]
            rows = np.unique(np.vstack([rows, drawn]), axis=0)
    rows = rng.permutation(rows)[:most]
    # Without groups the corners mean nothing, and the order of the alignment should not favour one.
    return rows if groups else rng.permuted(rows, axis=1)
