"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .effort import Options


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    stages = fit.trace.stages
    if not fit.fixed_topology:
        yield f"The search began from {'a given tree' if fit.start else 'a parsimony tree'}."
    if "SPR" in stages:
        yield "It climbed by lazy subtree pruning and regrafting (Stamatakis, Ludwig and Meier 2005)."
    further = {"BioNJ": "a BioNJ tree (Gascuel 1997)", "restart": "other parsimony trees"}
    if starts := [words for stage, words in further.items() if stage in stages]:
        yield f"Further climbs began from {' and from '.join(starts)}."
    if "perturb" in stages:
        yield "The best tree was perturbed and improved again, repeatedly."
    if "NNI" in stages:
        yield "It was finished with nearest-neighbour interchanges (Guindon and Gascuel 2003)."
    if "optimise" in stages:
        yield "Branch lengths and free parameters were fitted by maximum likelihood (Felsenstein 1981)."
    if "root" in stages:
        yield "The root was placed by maximum likelihood."
