"""The method's options, and what each approximation's value means."""

from dataclasses import dataclass, replace
from typing import Literal

import phylowidgets as pw

KINDS: dict[str, Literal["exact", "lower_bound", "approximate", "composite"]] = {
    "exact": "exact",
    "trees": "lower_bound",
    "chains": "lower_bound",
    "mean_field": "lower_bound",
    "loopy": "approximate",
    "markov": "approximate",
    "pairs": "composite",
}
# With no tie to the other strand, only whole pairs show how a dinucleotide's first base changes.
NEED_PAIRS = ("U2", "R2")


@dataclass(frozen=True)
class Options:
    approximation: Literal["auto", "trees", "chains", "mean_field", "loopy", "markov", "pairs", "exact"] = (
        pw.option(
            "auto",
            "trees, chains and mean_field give lower bounds, the first the tightest; markov (as in phyloFit) and "
            "loopy have no guarantee; pairs is a composite likelihood; exact is for a few taxa; auto is pairs for U2 "
            "and R2, and else trees.",
        )
    )
    outgroup: str | None = pw.option(
        None, "The taxon to root on. Else an unrooted tree is rooted at its midpoint."
    )
    nni: bool = pw.option(False, "Compare the tree with its NNI neighbours, and move while one is better.")
    accelerate: bool = pw.option(True, "Once EM slows down, take quasi-Newton steps on its objective.")
    iterations: int = pw.option(500, "The most steps for one tree.", minimum=0)
    tolerance: float = pw.option(1e-7, "Stop when the steps gain less than this for each site.", minimum=0)
    join_cpg: bool = pw.option(
        True, "Under trees, the two sites of a likely CpG share one tree: a tighter bound than the paper's."
    )
    gap_context: int = pw.option(
        4, "How many sites at the end of a gap stay hidden variables; the rest of it is pruned.", minimum=0
    )


def settle(options: Options, model: pw.Model) -> Options:
    if options.approximation != "auto":
        return options
    return replace(options, approximation="pairs" if model.substitution.name in NEED_PAIRS else "trees")
