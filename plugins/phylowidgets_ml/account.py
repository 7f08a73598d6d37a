"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .effort import Options, Tally


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    stages = fit.trace.stages
    if not fit.fixed_topology:
        yield f"The search began from {'a given tree' if fit.start else 'a parsimony tree'}."
    if "regions" in stages:
        yield (
            "As the sequences are near-identical, the likelihood was climbed in one region of the tree at a time, by "
            "subtree pruning and regrafting, with the rest stood in for by its states under parsimony."
        )
    if "SPR" in stages:
        yield "It climbed by lazy subtree pruning and regrafting (Stamatakis, Ludwig and Meier 2005)."
    further = {"BioNJ": "a BioNJ tree (Gascuel 1997)", "restart": "other parsimony trees"}
    if starts := [words for stage, words in further.items() if stage in stages]:
        yield f"Further climbs began from {' and from '.join(starts)}, and their trees were fused (Goloboff 1999)."
    if "perturb" in stages:
        yield "The best tree was perturbed and improved again, repeatedly."
    if "NNI" in stages:
        yield "It was finished with nearest-neighbour interchanges (Guindon and Gascuel 2003)."
    if "optimise" in stages:
        yield "Branch lengths and free parameters were fitted by maximum likelihood (Felsenstein 1981)."
    if "root" in stages:
        yield "The root was placed by maximum likelihood."


def difficulty(tally: Tally) -> str:
    """How hard the data were, once enough climbs have been made to tell."""
    if tally.climbs < 3:
        return ""
    if tally.agreeing == tally.climbs:
        return f"Easy: all {tally.climbs} independent climbs reached the best tree."
    if tally.agreeing > 1:
        return f"Moderate: {tally.agreeing} of {tally.climbs} independent climbs reached the best tree."
    return (
        f"Hard: {'only one' if tally.agreeing else 'none'} of {tally.climbs} independent climbs reached the best "
        "tree by itself. Another seed may find a slightly better one."
    )
