"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .search import Options


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    if not fit.fixed_topology:
        yield f"The search began from {'a given tree' if fit.start else 'a neighbour-joining tree'}."
    sentences = {
        "lengths": "Branch lengths were improved by expectation maximisation (Friedman et al. 2002).",
        "anneal": "The tree was annealed by steps of structural EM with noisy edge weights (Friedman et al. 2002).",
        "refine": "Noisy steps from the best tree were kept where they raised the likelihood, which the published "
        "method does not do.",
        "structure": "Exact structural EM (Friedman et al. 2002) was run on the tree.",
        "optimise": "Branch lengths and free parameters were fitted by maximum likelihood.",
    }
    yield from (sentence for stage, sentence in sentences.items() if stage in fit.trace.stages)
