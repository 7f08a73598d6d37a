"""The CpG effect in a dinucleotide model: its size, and two pictures of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import phylowidgets as pw

from .models import CHANGES, DINUCLEOTIDES
from .phast import TreeModel

if TYPE_CHECKING:
    import pandas as pd

# Deamination of a methylated C, on this strand and on the other.
_CPG_CHANGES = (("CG", "TG"), ("CG", "CA"))
_COLOURS = {"CpG transition": "#d55e00", "other transition": "#0072b2"}


@dataclass(frozen=True, repr=False)
class CpGEffect(pw.Saveable, saved_as="phylohmm.cpg_effect"):
    """How much faster CG changes by a transition than other dinucleotides do. Make one with `cpg_effect`."""

    model: pw.Model

    @property
    def rate(self) -> float:
        """The rate of CG→TG and of CG→CA: their mean, where the strands differ."""
        return self._mean_rate("CpG transition")

    @property
    def other_transitions(self) -> float:
        """The mean rate of the 30 other transitions."""
        return self._mean_rate("other transition")

    @property
    def ratio(self) -> float:
        """`rate` over `other_transitions`."""
        return self.rate / self.other_transitions if self.other_transitions else float("inf")

    @property
    def table(self) -> "pd.DataFrame":
        """The 96 changes of one base, the fastest first. Columns: from, to, kind and rate."""
        import pandas as pd

        rows = sorted(self._changes(), key=lambda row: -row[3])
        return pd.DataFrame(rows, columns=["from", "to", "kind", "rate"])

    def chart(self) -> Any:
        """The rate of every transition, with the two of CpG marked, as an Altair chart."""
        import altair as alt

        table = self.table.query("kind != 'transversion'")
        table = table.assign(change=table["from"] + "→" + table["to"])
        colours = alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))
        bars = (
            alt.Chart(table)
            .mark_bar()
            .encode(
                x=alt.X("change:N", sort=None, title=None),
                y=alt.Y("rate:Q", title="rate"),
                color=alt.Color("kind:N", scale=colours, legend=alt.Legend(title=None, orient="top-right")),
                tooltip=["change:N", alt.Tooltip("rate:Q", format=".3f")],
            )
        )
        mean = (
            alt.Chart(table)
            .mark_rule(strokeDash=[4, 3], color="gray")
            .encode(y=alt.datum(self.other_transitions))
        )
        title = alt.Title(
            f"CpG transitions are {self.ratio:.1f} times as fast as the others",
            subtitle="Dashed: the mean of the others",
        )
        return pw.offline_chart(
            (bars + mean.transform_sample(1)).properties(width=520, height=220, title=title)
        )

    def heat_map(self) -> Any:
        """The 16 × 16 rates, on a log scale and with those of CpG outlined, as an Altair chart."""
        import altair as alt

        table = self.table
        least = table["rate"].max() / 1000
        table = table.assign(shade=table["rate"].clip(lower=least))
        dark = table["shade"].min() ** 0.35 * table["shade"].max() ** 0.65
        states = alt.Scale(domain=DINUCLEOTIDES)
        cells = alt.Chart(table).encode(
            x=alt.X("to:N", scale=states, axis=alt.Axis(orient="top", labelAngle=0)),
            y=alt.Y("from:N", scale=states),
            tooltip=["from:N", "to:N", "kind:N", alt.Tooltip("rate:Q", format=".3f")],
        )
        shades = cells.mark_rect().encode(
            color=alt.Color("shade:Q", scale=alt.Scale(type="log", scheme="blues"), title="rate")
        )
        numbers = cells.mark_text(fontSize=9).encode(
            text=alt.Text("rate:Q", format=".2f"),
            color=alt.condition(alt.datum.shade > dark, alt.value("white"), alt.value("black")),
        )
        marks = cells.mark_rect(
            filled=False, stroke=_COLOURS["CpG transition"], strokeWidth=3
        ).transform_filter(alt.datum.kind == "CpG transition")
        title = alt.Title(f"Rates of {self.model.name}", subtitle="Outlined: the CpG transitions")
        return pw.offline_chart((shades + numbers + marks).properties(width=496, height=368, title=title))

    def __repr__(self) -> str:
        return f"<CpGEffect: rate {self.rate:.3g}, {self.ratio:.1f} times that of other transitions>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        facts = {
            "CG→TG and CG→CA": f"{self.rate:.3g}",
            "Mean of the other transitions": f"{self.other_transitions:.3g}",
            "Ratio": f"{self.ratio:.1f}",
        }
        return pw.report(
            self, f"The CpG effect under {self.model.name}", facts, self.chart(), self.heat_map()
        )

    def _changes(self) -> list[tuple[str, str, str, float]]:
        rates, at = self.model.rate_matrix, DINUCLEOTIDES.index
        return [(old, new, _kind(old, new), float(rates[at(old), at(new)])) for old, new in CHANGES]

    def _mean_rate(self, kind: str) -> float:
        rates = [rate for _, _, its_kind, rate in self._changes() if its_kind == kind]
        return sum(rates) / len(rates)


def cpg_effect(fitted: "pw.Fit | TreeModel | pw.Model | str") -> CpGEffect:
    """The CpG effect in a fit of a dinucleotide model, or in such a model with values."""
    model = pw.model(fitted.model if isinstance(fitted, pw.Fit | TreeModel) else fitted)
    if model.substitution.states != DINUCLEOTIDES:
        raise pw.PhyloError(
            f"{model.name} has no rates for dinucleotides. Fit a model that has, such as 'U2S'."
        )
    shaping = model.free_parameters if model.reversible else model.substitution.parameters
    if any(parameter.name not in model.fixed for parameter in shaping):
        raise pw.PhyloError(f"The rates of {model.name} have no values yet. Estimate them with pw.fit.")
    return CpGEffect(model)


def _kind(old: str, new: str) -> str:
    if (old, new) in _CPG_CHANGES:
        return "CpG transition"
    same_classes = all((a in "AG") == (b in "AG") for a, b in zip(old, new, strict=True))
    return "other transition" if same_classes else "transversion"
