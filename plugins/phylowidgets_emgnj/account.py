"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator

import phylowidgets as pw

from .options import EmgnjOptions, GnjOptions


def describe_gnj(fit: "pw.Fit", options: GnjOptions) -> Iterator[str]:
    if "join" not in fit.trace.stages:
        yield (
            "It did not get as far as the subtrees"
            + ", so the tree is by neighbour joining" * (not fit.fixed_topology)
            + "."
        )
        return
    done = (
        "Branch lengths were fitted by least squares to" if fit.fixed_topology else "The tree was joined from"
    )
    yield f"{done} {_subtrees(fit)}."
    if options.lengths == "ml" and "optimise" in fit.trace.stages:
        yield "Branch lengths and free parameters were then fitted by maximum likelihood."


def describe_emgnj(fit: "pw.Fit", options: EmgnjOptions) -> Iterator[str]:
    if fit.trace.stages[0] == "start":
        yield "It began with a neighbour-joining tree."
    if joinings := sum(step.stage == "join" for step in fit.trace.steps):
        yield f"A tree was joined from {_subtrees(fit)}, {joinings} time{'s' * (joinings > 1)}."
    if "em" in fit.trace.stages:
        quicker = ", with extrapolation (Varadhan and Roland 2008)" * options.accelerate
        yield f"Rates and branch lengths were fitted by expectation maximisation (Hobolth and Yoshida 2005){quicker}."


def _subtrees(fit: "pw.Fit") -> str:
    size = f" of {fit.details['m']} taxa" if "m" in fit.details else ""
    return f"the lengths of maximum-likelihood subtrees{size} (Levy, Yoshida and Pachter 2005)"
