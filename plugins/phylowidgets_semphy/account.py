"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .search import Options

# Each part of the search: its stages in the trace, and what it does.
_PARTS = [
    (
        ("structure", "optimise"),
        "Structural EM as published (Friedman et al. 2002), with fits of the parameters,",
    ),
    (("anneal", "finalists"), "Annealing, by steps with noisy edge weights,"),
    (
        ("refine",),
        "Refinement, by noisy steps from the best tree that mostly amount to nearest-neighbour interchanges and are "
        "no part of the published method,",
    ),
]


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    stages = fit.trace.stages
    if fit.fixed_topology:
        yield "Branch lengths were improved by expectation maximisation (Friedman et al. 2002)."
        if "optimise" in stages:
            yield "Branch lengths and free parameters were fitted by maximum likelihood."
        return
    yield f"The search began from {'a given tree' if fit.start else 'a neighbour-joining tree'}."
    gains = fit.trace.gains
    for own, subject in _PARTS:
        if own[0] in stages:
            yield f"{subject} raised the log-likelihood by {sum(gains.get(stage, 0) for stage in own):.2f}."
