"""Several approximations at each iteration of one EM run: Fig. 2 of Jojic et al. (2004)."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import phylowidgets as pw
from phylowidgets import core

from .method import METHOD
from .options import KINDS, settle

if TYPE_CHECKING:
    import pandas as pd

_COLOURS = dict(
    zip(KINDS, ["#888888", "#0072b2", "#e69f00", "#cc79a7", "#009e73", "#d55e00", "#56b4e9"], strict=True)
)
_COLUMNS = ["iteration", "approximation", "kind", "log_likelihood", "seconds"]


@dataclass(frozen=True, repr=False)
class ApproximationComparison(pw.Saveable, saved_as="phylohmm.approximation_comparison"):
    """Each approximation's value at each step of a fit. Make one with `compare_approximations`.

    Attributes:
        driver: the approximation that the fit used.
        rows: those of `table`.
    """

    driver: str
    rows: tuple[tuple[int, str, str, float, float], ...]

    @property
    def table(self) -> "pd.DataFrame":
        """Columns: iteration, approximation, kind, log_likelihood, and the seconds that it took."""
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=_COLUMNS)

    def chart(self) -> Any:
        """The values by iteration, and beside them their distances from the exact one, as an Altair chart.

        Without the exact value, the distances are from the first approximation.
        """
        import altair as alt

        table = self.table
        names = list(dict.fromkeys(table["approximation"]))
        base = "exact" if "exact" in names else names[0]
        levels = table[table["approximation"] == base].set_index("iteration")["log_likelihood"]
        table["difference"] = table["log_likelihood"] - table["iteration"].map(levels)
        table["kind"] = table["kind"].str.replace("_", " ")
        colours = alt.Scale(domain=names, range=[_COLOURS[name] for name in names])
        dashes = alt.Scale(
            domain=["exact", "lower bound", "approximate", "composite"],
            range=[[1, 0], [7, 2], [2, 2], [6, 2, 2, 2]],
        )
        lines = (
            alt.Chart(table, width=280, height=250)
            .mark_line(point=True)
            .encode(
                x=alt.X("iteration:Q", axis=alt.Axis(tickMinStep=1, format="d")),
                color=alt.Color("approximation:N", scale=colours),
                strokeDash=alt.StrokeDash(
                    "kind:N",
                    scale=dashes,
                    legend=alt.Legend(
                        symbolType="stroke",
                        symbolSize=500,
                        symbolFillColor="transparent",
                        symbolStrokeColor="gray",
                    ),
                ),
                tooltip=["approximation:N", "iteration:Q", alt.Tooltip("log_likelihood:Q", format=",.2f")],
            )
        )
        values = lines.encode(
            y=alt.Y("log_likelihood:Q", scale=alt.Scale(zero=False), title="log-likelihood")
        )
        distances = lines.encode(y=alt.Y("difference:Q", title=f"difference from {base}"))
        return pw.offline_chart((values | distances).properties(title=f"Along a fit by {self.driver!r}"))

    def __repr__(self) -> str:
        names = ", ".join(dict.fromkeys(row[1] for row in self.rows))
        return f"<ApproximationComparison: {names} at {len({row[0] for row in self.rows})} steps by {self.driver}>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        last = self.table.query("iteration == iteration.max()").drop(columns="iteration")
        return pw.report(self, "Approximations compared", self.chart(), "At the last step:", last)


def compare_approximations(
    fit: "pw.Fit", *, approximations: Sequence[str] | None = None, most_steps: int = 10, threads: int = 1
) -> ApproximationComparison:
    """Evaluate several approximations at the parameters of each step of a phylo-HMM fit.

    For the paper's Fig. 2, fit with `accelerate=False`, so that every step is one of EM.

    Args:
        approximations: by default all of them, less "exact" if the tree is too large for it.
        most_steps: of a longer trace, this many are taken, more of them from its start.
    """
    import numpy as np

    from .exact import TooLarge

    if not isinstance(fit, pw.Fit) or fit.method != METHOD.name:
        raise pw.PhyloError(
            f"Give a fit of a dinucleotide model, as from pw.fit(aln, tree, 'U2S'), not {fit!r}."
        )
    if not isinstance(most_steps, int) or most_steps < 1:
        raise pw.PhyloError(f"most_steps must be a whole number, 1 or more, not {most_steps!r}.")
    names = (
        [approximations] if isinstance(approximations, str) else list(dict.fromkeys(approximations or KINDS))
    )
    names = [settle(METHOD.make_options(approximation=name), fit.model).approximation for name in names]
    # A converged run repeats its last step, to say so.
    steps = fit.trace.steps[: len(fit.trace) - fit.converged]
    chosen = (
        np.geomspace(len(steps), 1, most_steps).round() - 1 if len(steps) > most_steps else range(len(steps))
    )
    rows = []
    for name in names:
        options = {**fit.options, "approximation": name}
        try:
            for number in sorted(set(map(int, chosen))):
                started, step = time.perf_counter(), steps[number]
                value = pw.log_likelihood(fit.alignment, step.tree, step.model, threads=threads, **options)
                rows.append((number, name, KINDS[name], value, time.perf_counter() - started))
        except TooLarge:
            if approximations:
                raise
            core.warn("The tree is too large for exact inference, so it was left out.")
    return ApproximationComparison(fit.options["approximation"], tuple(sorted(rows, key=lambda row: row[0])))
