"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .options import KINDS, Options

_OBJECTIVES = {
    "exact": "the exact likelihood of a phylo-HMM",
    "trees": "a product-of-trees lower bound on the likelihood of a phylo-HMM (Jojic et al. 2004)",
    "chains": "a product-of-chains lower bound on the likelihood of a phylo-HMM (Jojic et al. 2004)",
    "mean_field": "a mean-field lower bound on the likelihood of a phylo-HMM (Jojic et al. 2004)",
    "loopy": "the likelihood of a phylo-HMM as loopy belief propagation approximates it (Jojic et al. 2004)",
    "markov": "a Markov-chain approximation to the likelihood of neighbouring sites (Siepel and Haussler 2004)",
    "pairs": "a composite likelihood, that of all pairs of neighbouring sites taken as independent",
}


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    stages = fit.trace.stages
    if not fit.fixed_topology:
        yield f"It began from {'a given tree' if fit.start else 'the maximum-likelihood tree under GTR'}."
    if options.outgroup is not None:
        yield f"The tree was rooted on {options.outgroup}."
    elif fit.start is None or not fit.start.rooted:
        yield "The tree was rooted at its midpoint."
    em = "variational EM" if KINDS[options.approximation] == "lower_bound" else "EM"
    ways = [
        words for stage, words in {"EM": em, "quasi-Newton": "quasi-Newton steps"}.items() if stage in stages
    ]
    if options.iterations:
        yield f"Rates and branch lengths maximised {_OBJECTIVES[options.approximation]}, by {' and then '.join(ways)}."
    else:
        yield f"Nothing was fitted: the value is {_OBJECTIVES[options.approximation]}, at the starting point."
    if "NNI" in stages:
        yield "The tree was compared with those one nearest-neighbour interchange away."
