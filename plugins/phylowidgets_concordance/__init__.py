"""Gene and site concordance factors (Minh, Hahn and Lanfear 2020), as the analysis "concordance"."""

from dataclasses import dataclass

import phylowidgets as pw
from phylowidgets.core import suggest

__all__: list[str] = []


@dataclass(frozen=True)
class Options:
    gene_trees: tuple[pw.Tree, ...] | None = pw.option(
        None, "Gene trees, which may lack taxa. By default one is inferred for each part of the fit."
    )
    quartets: int = pw.option(
        1000, "The most to use for each branch. Where there are more, they are drawn at random.", minimum=1
    )
    skip_undecided: bool = pw.option(
        False, "Leave quartets without a decisive site out of sCF. By default they count as 0, as in IQ-TREE."
    )


def _run(fit: "pw.Fit", options: Options, context: "pw.AnalysisContext") -> "pw.Support":
    from .factors import concordance_factors

    return concordance_factors(
        fit, options.gene_trees, context, quartets=options.quartets, skip_undecided=options.skip_undecided
    )


def _check_names(alignment: pw.Alignment, options: Options) -> None:
    known = set(alignment.names)
    for number, tree in enumerate(options.gene_trees or (), start=1):
        if stranger := next((name for name in tree.names if name not in known), None):
            raise pw.PhyloError(
                f"Gene tree {number} has {stranger!r}, which the alignment lacks. {suggest(stranger, alignment.names)} "
                "Correct the name, or drop the tip with tree.select(names)."
            )


@pw.hookimpl
def phylowidgets_analyses() -> list[pw.Analysis]:
    return [
        pw.Analysis(
            "concordance",
            _run,
            Options,
            title="Concordance factors",
            summary="Count the genes and the sites that agree with each branch",
            citation="Minh, Hahn and Lanfear 2020",
            check=_check_names,
        )
    ]
