"""The tests as analyses, which gives them their subcommands, their forms, and their buttons in the tree widget."""

from contextlib import suppress
from functools import partial
from typing import Any

import phylowidgets as pw
from phylowidgets.core import DNA, silenced

from .options import ScanOptions, TestOptions

_CITATION = "Yang et al. 2000; Yang, Wong and Nielsen 2005; Zhang, Nielsen and Yang 2005"
_FEWEST_CODONS = 30  # Fewer may well lack a stop by chance.


def analyses() -> list[pw.Analysis]:
    hints = {
        "branch-site": (
            "Test selection",
            "Ask whether some sites were under positive selection on this branch",
        ),
        "branch": ("Compare ω", "Ask whether dN/dS on this branch differs from that on the others"),
    }
    buttons = [
        pw.TreeButton(label, partial(_of_branch, kind), hint=hint, needs="branch", applies=_is_coding)
        for kind, (label, hint) in hints.items()
    ]
    return [
        pw.Analysis(
            "dnds_test",
            _test,
            TestOptions,
            takes="alignment",
            title="Positive selection (dN/dS)",
            summary="Test a coding gene for positive selection, at its sites or on a branch",
            citation=_CITATION,
            buttons=buttons,
        ),
        pw.Analysis(
            "dnds_scan",
            _scan,
            ScanOptions,
            takes="alignment",
            title="Positive selection, each branch",
            summary="Test every branch for positive selection, and correct for the number of tests",
            citation="Anisimova and Yang 2007",
        ),
        pw.Analysis(
            "dnds_genes",
            _each_gene,
            TestOptions,
            takes="genes",
            title="Positive selection, each gene",
            summary="Test many genes for positive selection, with false-discovery rates",
            citation=_CITATION,
        ),
    ]


def _test(data: pw.Alignment, options: TestOptions, context: "pw.AnalysisContext") -> Any:
    from .fitting import test_of_gene

    return context.map(partial(test_of_gene, options, context.settings(pw.fit)), [data], "genes")[0]


def _scan(data: pw.Alignment, options: ScanOptions, context: "pw.AnalysisContext") -> Any:
    from .many_tests import scan

    return scan(data, options, context)


def _each_gene(genes: dict[str, Any], options: TestOptions, context: "pw.AnalysisContext") -> Any:
    from .many_tests import each_gene

    return each_gene(genes, options, context)


def _of_branch(kind: str, fit: pw.Fit, taxa: pw.Taxa) -> tuple[pw.Alignment, dict[str, Any]]:
    term = (
        fit.model.term("frequencies")
        if fit.alignment.alphabet.translation and not fit.model.partition
        else None
    )
    frequencies = term.name if term and term.name in ("F1X4", "F", "FQ") else "F3X4"
    return fit.alignment, {"tree": fit.tree, "kind": kind, "foreground": taxa, "frequencies": frequencies}


def _is_coding(fit: pw.Fit) -> bool:
    """Whether the data are codons, or DNA whose first sequence reads as such in the standard code."""
    data = fit.alignment
    if data.alphabet == DNA and data.n_sites % 3 == 0 and _FEWEST_CODONS <= data.n_sites // 3 <= 20_000:
        with silenced(), suppress(pw.PhyloError):
            data = data.select(taxa=data.names[:1]).as_codons()
    return bool(data.alphabet.translation)
