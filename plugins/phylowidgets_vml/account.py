"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .options import Options


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    stages = fit.trace.stages
    yield (
        "Branch lengths and free parameters maximised a mean-field lower bound on the likelihood (Jönsson and "
        f"Söderberg 2003), from {options.starts} starting point{'s' * (options.starts > 1)} at the most."
    )
    first = (
        "a given tree" if fit.start else "a random tree" if "local" in stages else "a neighbour-joining tree"
    )
    searches = {
        "exhaustive": "Topologies were enumerated",
        "local": f"From {first}, the interchanges at the shortest inner branch were tried",
        "nni": f"From {first}, the interchanges at every inner branch were tried",
    }
    score = "that bound" if options.rank_by == "bound" else "their true likelihood at those values"
    for stage in searches.keys() & stages:
        yield f"{searches[stage]}, and ranked by {score}."
