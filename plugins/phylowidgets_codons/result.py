"""The outcome of a dN/dS test of one gene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import phylowidgets as pw

from .branch_models import Branches, BranchSiteNull, foreground_marks
from .site_models import SiteModel

if TYPE_CHECKING:
    import pandas as pd

SURE = 0.95
_MOST_NAMED = 20
_CHOSEN_FIRST = (
    "The p-value holds only if the foreground was chosen before seeing the data; if not, use pw.dnds_scan."
)
OTHER_CAUSES = (
    "Other things give the same signal: misaligned codons and sequencing errors above all, and also recombination or "
    "a wrong tree, GC-biased gene conversion, changes of two bases at once, and synonymous rates that vary."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DnDsTest(pw.LikelihoodRatioTest, saved_as="codons.test"):
    """The result of `pw.dnds_test` for one gene.

    Attributes:
        sites: a row for each codon: site (from 1); omega, its posterior mean, on the foreground if there is one;
            p_positive, the probability that ω > 1 there; and the first sequence's amino_acid. The branch model has one
            ω for all sites, and no p_positive.
    """

    sites: "pd.DataFrame" = None  # type: ignore[assignment]  # A scan does without.

    @property
    def kind(self) -> str:
        """ "site", "branch" or "branch-site"."""
        term = self.alternative.model.term("classes")
        return "site" if isinstance(term, SiteModel) else self.alternative.model.substitution.name

    @property
    def omega(self) -> float:
        """The highest ω among the alternative's classes of sites, or among its foregrounds."""
        return max(self._foreground_ratios().values()) if self.kind == "branch" else self._selected_class()[1]

    @property
    def tree(self) -> pw.Tree:
        """The alternative's, with each branch's mean ω over the sites as the annotation "omega"."""
        fit, term = self.alternative, self.alternative.model.term("classes")
        if isinstance(term, SiteModel | BranchSiteNull):
            shares, *omegas = term.classes(fit.model.parameters)
            usual = float(shares @ omegas[0])
            by_mark = dict.fromkeys(foreground_marks(fit.tree), float(shares @ omegas[-1]))
        else:
            usual, by_mark = fit.model.parameters["omega_0"], self._foreground_ratios()
        marks, notes = fit.tree.marks, fit.tree.annotations
        return replace(
            fit.tree,
            annotations={
                node: {**notes.get(node, {}), "omega": f"{by_mark.get(marks.get(node, ''), usual):.4g}"}
                for node in range(fit.tree.root)
            },
        )

    def reading_at(self, level: float) -> str:
        """What follows at a significance level, and what else could explain it."""
        verdict = super().reading_at(level)
        if self.p_value > level:
            return f"{verdict} {self._no_evidence()}"
        finding = self._branch_finding() if self.kind == "branch" else self._site_finding()
        return f"{verdict} {finding}" + f" {_CHOSEN_FIRST}" * (self.kind != "site")

    def chart(self, **options: Any) -> Any:
        """Each site's probability of ω > 1; or, for the branch test, the statistic on its null distribution."""
        if self.kind == "branch" or options:
            return super().chart(**options)
        import altair as alt

        sites = self.sites.assign(sure=self.sites["p_positive"] >= SURE)
        bars = (
            alt.Chart(sites)
            .mark_rule(size=max(1.0, min(4.0, 400 / len(sites))))
            .encode(
                alt.X("site:Q", title="Codon", scale=alt.Scale(domain=[0, len(sites) + 1], nice=False)),
                alt.Y("p_positive:Q", title="Probability of ω > 1", scale=alt.Scale(domain=[0, 1])),
                alt.Color(
                    "sure:N", scale=alt.Scale(domain=[False, True], range=["#56b4e9", "#d55e00"]), legend=None
                ),
                tooltip=[
                    "site:Q",
                    "amino_acid:N",
                    *(alt.Tooltip(f"{c}:Q", format=".3f") for c in ("omega", "p_positive")),
                ],
            )
        )
        line = alt.Chart().mark_rule(color="#888888", strokeDash=[4, 3]).encode(y=alt.datum(SURE))
        return pw.offline_chart(alt.layer(bars, line).properties(width=480, height=140))

    def widgets(self) -> Sequence[Any]:
        """ω on the tree, the sites over the alignment, and both fits."""
        tree = pw.TreeWidget(self.tree, branch_colors="omega")
        if self.kind == "branch":
            return [tree, pw.LRTWidget(self)]
        tracks = {"p(ω > 1)": self.sites["p_positive"], "ω": self.sites["omega"]}
        site = int(self.sites["p_positive"].argmax())
        rows = pw.AlignmentWidget(
            self.alternative.alignment, tree=tree, tracks=tracks, site=site, differences=True
        )
        return [tree, rows, pw.LRTWidget(self)]

    def __repr__(self) -> str:
        return super().__repr__().replace("LikelihoodRatioTest", "DnDsTest", 1)

    @property
    def _is_m3(self) -> bool:
        return self.alternative.model.substitution.name == "M3"

    def _foreground_ratios(self) -> dict[str, float]:
        model, term = self.alternative.model, self.alternative.model.term("classes")
        assert isinstance(term, Branches)
        return {mark: model.parameters[f"omega_{mark}"] for mark in term.marks}

    def _selected_class(self) -> tuple[float, float]:
        """The share of the sites that have the highest ω, and that ω."""
        model, term = self.alternative.model, self.alternative.model.term("classes")
        assert isinstance(term, SiteModel | BranchSiteNull)
        shares, *_, omegas = term.classes(model.parameters)
        return float(shares[omegas == omegas.max()].sum()), float(omegas.max())

    def _no_evidence(self) -> str:
        what = {
            "site": "that ω differs among the sites" if self._is_m3 else "of positive selection at any site",
            "branch": "that ω differs on the foreground",
            "branch-site": "of positive selection on the foreground",
        }
        return (
            f"There is no evidence {what[self.kind]}. That does not rule it out: the test has little power with few, "
            "short or very similar sequences."
        )

    def _branch_finding(self) -> str:
        ratios = self._foreground_ratios()
        ahead = [
            f"{_ratio(omega)} on the " + ("foreground" if len(ratios) == 1 else f"branches marked {mark!r}")
            for mark, omega in list(ratios.items())[:_MOST_NAMED]
        ]
        usual = self.alternative.model.parameters["omega_0"]
        found = f"ω is {', '.join(ahead)} and {_ratio(usual)} elsewhere."
        if self.omega < usual:
            return f"{found} So the constraint was stronger there. Nothing here points to positive selection."
        return (
            f"{found} A higher ω need not be positive selection: relaxed constraint or a smaller population raises it "
            f"too, and this test does not ask whether it is above 1. {OTHER_CAUSES}"
        )

    def _site_finding(self) -> str:
        (share, omega), where = self._selected_class(), " on the foreground" * (self.kind != "site")
        if self._is_m3:
            return f"So ω differs among the sites: the highest is {_ratio(omega)}. For selection, test M1a against M2a."
        if omega < 1.01:
            return (
                f"But its added class, with {share:.0%} of the sites, has ω = 1. That is no evidence of positive "
                "selection: test M8a against M8."
            )
        sure = self.sites[self.sites["p_positive"] >= SURE]
        named = [
            f"{acid * acid.isalpha()}{site}"
            for site, acid in zip(sure["site"], sure["amino_acid"], strict=True)
        ]
        listed = ", ".join(named[:_MOST_NAMED]) + f" and {len(named) - _MOST_NAMED} more" * (
            len(named) > _MOST_NAMED
        )
        return (
            f"That points to positive selection{where}: at {100 * share:.3g}% of the sites, ω is {_ratio(omega)}. By "
            f"Bayes empirical Bayes, ω > 1 has a probability of {SURE} or more at {listed or 'no single site'}. "
            f"{OTHER_CAUSES}"
        )


def _ratio(omega: float) -> str:
    """Without a synonymous change to compare with, ω runs to its bound."""
    return "too high to estimate" if omega > 500 else "0" if omega < 1e-4 else f"{omega:.3g}"
