"""Many tests at once, of branches or of genes, with the corrections that they need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, silenced

from .options import BRANCH_PAIRS, ScanOptions, TestOptions
from .result import OTHER_CAUSES, SURE, DnDsTest

if TYPE_CHECKING:
    import pandas as pd

    from .preparation import Gene

_LEVEL = 0.05
_MOST_NAMED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class DnDsScan(pw.AnalysisResult, saved_as="codons.scan"):
    """The result of `pw.dnds_scan`.

    Attributes:
        table: a row for each branch, the most significant first: the tips on its smaller side, its length, omega,
            statistic, p_value, p_holm (corrected for all branches) and q_value (the false-discovery rate).
        tree: with "omega" and "branch_p_holm" as annotations.
    """

    table: "pd.DataFrame" = field()
    tree: pw.Tree
    kind: str
    notices: tuple[str, ...] = ()
    title = "Scan of dN/dS along the branches"

    @property
    def reading(self) -> str:
        """Which branches stand out once the number of tests is allowed for."""
        found = self.table[self.table["p_holm"] <= _LEVEL]
        head = (
            f"The {self.kind} test was made of each of {len(self.table)} branches. With Holm's correction, "
        )
        if found.empty:
            return f"{head}none is significant at {_LEVEL:.0%}."
        names = "; ".join(found["branch"][:_MOST_NAMED])
        return f"{head}{len(found)} significant at {_LEVEL:.0%}, leading to: {names}. {OTHER_CAUSES}"

    def chart(self, **options: Any) -> Any:
        """The corrected p-values."""
        return _evidence_chart(self.table, "branch", "p_holm", "p, with Holm's correction")

    def widgets(self) -> Sequence[Any]:
        """The tree, coloured by the corrected p-values."""
        return [pw.TreeWidget(self.tree, branch_colors="branch_p_holm")]


@dataclass(frozen=True, eq=False, kw_only=True)
class DnDsGenes(pw.AnalysisResult, saved_as="codons.genes"):
    """The result of `pw.dnds_test` for several genes.

    Attributes:
        table: a row for each gene, in the order given: its taxa and codons, omega, statistic, p_value, q_value (the
            false-discovery rate), selected_sites, and the error of one that could not be tested.
        tests: each gene's own result, by name.
    """

    table: "pd.DataFrame" = field()
    tests: Mapping[str, DnDsTest]
    notices: tuple[str, ...] = ()
    title = "Tests of dN/dS in several genes"

    @property
    def reading(self) -> str:
        """How many genes stand out, and how many failed."""
        table, first = self.table, next(iter(self.tests.values()))
        found, failed = (
            table[table["q_value"] <= _LEVEL].sort_values("p_value"),
            int((table["error"] != "").sum()),
        )
        names = ", ".join(found["gene"][:_MOST_NAMED]) + ", …" * (len(found) > _MOST_NAMED)
        return (
            f"{first.null_name} was tested against {first.alternative_name} in {len(self.tests):,} of {len(table):,} "
            f"genes. At a false-discovery rate of {_LEVEL:.0%} (Benjamini and Hochberg 1995), it is rejected in "
            + (f"{len(found):,}: {names}. {OTHER_CAUSES}" if len(found) else "none.")
            + f" {failed:,} could not be tested, and the column “error” says why." * bool(failed)
        )

    def chart(self, **options: Any) -> Any:
        """The false-discovery rates of the best genes."""
        return _evidence_chart(self.table.dropna(subset="q_value"), "gene", "q_value", "False-discovery rate")


def scan(data: pw.Alignment, options: ScanOptions, context: pw.AnalysisContext) -> DnDsScan:
    import pandas as pd

    from .fitting import fitted
    from .preparation import prepared

    settings = context.settings(pw.fit)
    gene = prepared(data, options, settings)
    simplest = "M0" if options.kind == "branch" else "M1a"
    (start,) = context.map(
        partial(fitted, gene, f"{simplest}+{options.frequencies}", None), [_alone(context)], "fits"
    )
    task = partial(_test_of_branch, gene, options, start, _alone(context))
    found, shortfall = context.map_until_stopped(task, range(gene.tree.root), "branches")
    omega, statistic, p_value = np.array(list(found.values())).T
    # Branches that a stop left out count as not significant.
    padded = np.append(p_value, np.ones(gene.tree.root - len(found)))
    columns = {"omega": omega, "statistic": statistic, "p_value": p_value}
    columns |= {"p_holm": holm(padded)[: len(found)], "q_value": false_discovery_rates(padded)[: len(found)]}
    table = pd.DataFrame(
        {
            "branch": [", ".join(_smaller_side(gene.tree, node)) for node in found],
            "length": start.tree.lengths[list(found)],
            **columns,
        }
    )
    notes = {
        node: {"omega": f"{own:.4g}", "branch_p_holm": f"{p:.2g}"}
        for node, own, p in zip(found, omega, columns["p_holm"], strict=True)
    }
    return DnDsScan(
        table=table.sort_values(["p_value", "branch"], ignore_index=True),
        tree=replace(start.tree, annotations=notes),
        kind=options.kind,
        notices=(*gene.notices, *start.notices, *shortfall),
    )


def each_gene(genes: Mapping[str, Any], options: TestOptions, context: pw.AnalysisContext) -> DnDsGenes:
    import pandas as pd

    options.pair  # noqa: B018 - options that do not go together are no gene's fault
    task, names = partial(_test_or_error, options, _alone(context)), list(genes)
    found, shortfall = context.map_until_stopped(task, genes.values(), "genes")
    tests = {names[at]: test for at, test in found.items() if isinstance(test, DnDsTest)}
    if not tests:
        at, error = next(iter(found.items()))
        raise pw.PhyloError(f"No gene could be tested. In {names[at]!r}: {error}")
    rows = [
        {"gene": name, **_summary(found.get(at, "It was stopped first."))} for at, name in enumerate(names)
    ]
    columns = [
        "gene",
        "taxa",
        "codons",
        "omega",
        "statistic",
        "p_value",
        "q_value",
        "selected_sites",
        "error",
    ]
    table = pd.DataFrame(rows, columns=columns).astype(
        dict.fromkeys(["taxa", "codons", "selected_sites"], "Int64")
    )
    tested = table["error"] == ""
    table.loc[tested, "q_value"] = false_discovery_rates(table.loc[tested, "p_value"].to_numpy())
    noted = sum(bool(test.notices) for test in tests.values())
    notice = f"{noted:,} of the genes have notices of their own, in result.tests[gene].notices."
    return DnDsGenes(table=table, tests=tests, notices=(*[notice] * bool(noted), *shortfall))


def holm(p_values: Floats) -> Floats:
    """Adjusted so that the chance of any false rejection is held (Holm 1979)."""
    order = np.argsort(p_values)
    return np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)[
        np.argsort(order)
    ]


def false_discovery_rates(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's (1995)."""
    order = np.argsort(-p_values)
    return np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))[
        np.argsort(order)
    ]


def _alone(context: pw.AnalysisContext) -> dict[str, Any]:
    """The settings of a fit within a task."""
    return {"seed": context.seed, "threads": 1, "progress": False}


def _test_of_branch(
    gene: "Gene", options: ScanOptions, start: pw.Fit, settings: dict[str, Any], node: int
) -> tuple[float, float, float]:
    from .fitting import tested

    marked = gene._replace(tree=gene.tree.mark(gene.tree.clade(node)))
    test = tested(marked, BRANCH_PAIRS[options.kind], options.frequencies, settings, start, sites=False)
    return test.omega, test.statistic, test.p_value


def _test_or_error(options: TestOptions, settings: dict[str, Any], source: Any) -> DnDsTest | str:
    from .fitting import test_of_gene

    try:
        with silenced() as notices:
            data = (pw.read_alignment if isinstance(source, str | PathLike) else pw.as_alignment)(source)
        test = test_of_gene(options, settings, data)
    except pw.PhyloError as error:
        return str(error)
    except (ArithmeticError, np.linalg.LinAlgError, MemoryError) as error:
        return f"{type(error).__name__}: {error}"
    # Thousands of genes could not each keep every step of two fits.
    null, alternative = (
        replace(fit, trace=pw.Trace(fit.trace.steps[-1:], fit.trace.seconds[-1:]))
        for fit in (test.null, test.alternative)
    )
    return replace(test, null=null, alternative=alternative, notices=(*notices, *test.notices))


def _summary(test: DnDsTest | str) -> dict[str, Any]:
    if isinstance(test, str):
        return {"error": test}
    codons = test.alternative.alignment
    sure = None if test.kind == "branch" else int((test.sites["p_positive"] >= SURE).sum())
    return {
        "taxa": codons.n_taxa,
        "codons": codons.n_sites,
        "selected_sites": sure,
        "error": "",
        **{name: getattr(test, name) for name in ("omega", "statistic", "p_value")},
    }


def _smaller_side(tree: pw.Tree, node: int) -> Sequence[str]:
    below = tree.clade(node)
    return below if 2 * len(below) <= tree.n_tips else sorted(set(tree.names) - set(below), key=tree.tip)


def _evidence_chart(table: "pd.DataFrame", label: str, value: str, title: str) -> Any:
    import altair as alt

    shown = table.sort_values("p_value").head(30)[[label, "omega", value]]
    shown[value] = shown[value].clip(lower=1e-12)
    x = alt.X(f"{value}:Q", title=title, scale=alt.Scale(type="log", domainMax=1))
    points = (
        alt.Chart(shown).mark_circle(size=70, opacity=1).encode(x, alt.Y(f"{label}:N", sort=None, title=None))
    )
    line = alt.Chart().mark_rule(color="#d55e00", strokeDash=[4, 3]).encode(x=alt.datum(_LEVEL))
    return pw.offline_chart(alt.layer(points, line).properties(width=400))
