"""What the method did, for the methods paragraph. Each sentence is told only if the trace shows its stage."""

from collections.abc import Iterator
from typing import Any

import phylowidgets as pw

_PRESETS = {
    "phyml": "simultaneous nearest-neighbour interchanges, as in PhyML (Guindon and Gascuel 2003)",
    "phyml_spr": "SPR moves ranked by distances (Hordijk and Gascuel 2005)",
    "raxml": "lazy SPR moves, as in RAxML (Stamatakis, Ludwig and Meier 2005)",
}
_STARTS = {"bionj": "a BioNJ tree", "parsimony": "a parsimony tree", "random": "a random tree"}


def describe(name: str, fit: "pw.Fit", options: Any) -> Iterator[str]:
    stages = fit.trace.stages
    if "guide tree" in stages:
        yield f"Parameters were first estimated on {'a given tree' if fit.start else 'a BioNJ tree'}."
    own, sentence = _search(name, fit, options)
    if fit.converged or own in stages:
        yield sentence
    else:
        yield "The tree is the one that it had reached before its main search."
    if "optimise" in stages or "best" in stages:
        yield "Branch lengths and free parameters were then fitted by maximum likelihood."


def _search(name: str, fit: "pw.Fit", options: Any) -> tuple[str, str]:
    """The stage that shows that the search had begun, and the words for it."""
    match name:
        case "exhaustive":
            return (
                "enumerate",
                f"Topologies were enumerated (Felsenstein 1978), and ranked by {options.criterion}.",
            )
        case "branch_and_bound":
            return (
                "branch",
                f"Trees were searched by branch and bound (Hendy and Penny 1982), under {options.criterion}.",
            )
        case "stepwise":
            when = ["after each insertion"] * bool(options.local_radius) + ["at the end"] * (
                options.global_radius != 0
            )
            orders = max(sum(step.stage == "order done" for step in fit.trace.steps), 1)
            return "insert", (
                f"Taxa were inserted one by one (Felsenstein 1981; Olsen et al. 1994), in {orders} order"
                f"{'s' * (orders > 1)}, with {'rearrangements ' + ' and '.join(when) if when else 'no rearrangement'}."
            )
        case "star":
            climb = ", and improved by nearest-neighbour interchanges" * ("parameters" in fit.trace.stages)
            return "decompose", f"A star tree was decomposed (Adachi and Hasegawa 1996){climb}."
        case "hill_climb":
            start = _STARTS[options.start_tree or ("parsimony" if options.preset == "raxml" else "bionj")]
            moves = _PRESETS.get(options.preset) or f"{(options.moves or 'spr').upper()} moves"
            return "parameters", f"From {'a given tree' if fit.start else start}, it climbed by {moves}."
        case "iqpnni":
            return "reinsert", (
                "Leaves were removed and put back by important quartets, with nearest-neighbour interchanges after "
                "each round (Vinh and von Haeseler 2004)."
            )
        case "genetic":
            return (
                "evolve",
                f"A population of {options.population} trees evolved by a genetic algorithm (Lewis 1998; Zwickl 2006).",
            )
        case "annealing":
            start = "a given tree" if fit.start else "a random tree"
            return "anneal", f"From {start}, it searched by simulated annealing (Salter and Pearl 2001)."
        case "puzzle":
            return (
                "puzzle",
                "The tree is the consensus of trees from quartet puzzling (Strimmer and von Haeseler 1996).",
            )
    return "start", (
        f"Trees were searched by maximum parsimony (Fitch 1971), with {options.moves.upper()} moves, and one of the "
        "shortest was kept."
    )
