"""Long-branch attraction (Felsenstein 1978)."""

from itertools import product
from typing import Any

import numpy as np

from phylowidgets.core import Alignment, Engine, Floats, Likelihood, Tree, fitch_changes
from phylowidgets.host import model as parse_model
from phylowidgets.widgets.figure.settings import tree_svg
from phylowidgets.widgets.reports import Picture

from .explorer import Explorer, menu, slider
from .sketch import BLUE, GREY, RED, share_bars

_NAMES = ("long1", "short1", "long2", "short2")
_OUTCOMES = {"The true tree": BLUE, "Long with long": RED, "The third tree": GREY}
_RATES = [("One rate", "JC"), ("Gamma, α = 0.3, which the fit ignores", "JC+G4{0.3}")]
_REPLICATES = 100


def explore_long_branches(*, seed: int = 1) -> Explorer:
    """How often parsimony and likelihood find a tree of four taxa with two `long` and three `short` branches.

    Each move simulates 100 alignments of so many `sites`, with one or with varying `rates`.
    """
    rows = map("".join, zip(*product("ACGT", repeat=4), strict=True))
    columns = Alignment.from_sequences(zip(_NAMES, rows, strict=True))  # Each of the 256 once.
    pairings = [(4, 4, 5, 5), (4, 5, 4, 5), (4, 5, 5, 4)]
    trees = [Tree.from_parents(_NAMES, [*parents, 5, -1]) for parents in pairings]
    changes = np.array([fitch_changes(columns, tree) for tree in trees])
    engine = Engine(columns, trees[0], parse_model("JC"))

    def fitted(tree: Tree, counts: Floats) -> float:
        engine.topology.set_tree(tree)
        engine.set_weights(counts)
        return engine.optimise_lengths(passes=30, tolerance=1e-4)

    def draw(long: float, short: float, sites: int, rates: str) -> list[Any]:
        truth = Tree.from_parents(_NAMES, [*pairings[0], 5, -1], [long, short, long, short, short, 0])
        chances = np.exp(Likelihood(columns, truth).evaluate(parse_model(rates)).pattern_log_likelihoods)
        samples = np.random.default_rng(seed).multinomial(sites, chances / chances.sum(), _REPLICATES)
        shares = {
            "Parsimony": _wins(-samples @ changes.T),
            "Likelihood, under JC": _wins(
                np.array([[fitted(tree, counts) for tree in trees] for counts in samples])
            ),
        }
        # Only the columns that pair two and two cost fewer changes on one tree than on the others.
        favouring = sites * (changes < np.sort(changes, axis=0)[1]) @ chances
        facts = {
            "Sites expected to favour the true tree": favouring[0],
            "To favour long with long": favouring[1],
        }
        facts |= {
            "Parsimony is right": shares["Parsimony"][0],
            "Likelihood is right": shares["Likelihood, under JC"][0],
        }
        drawn = Picture(tree_svg(truth, pixels=420, midpoint=False, titles=["The true tree"]))
        return [
            drawn,
            f"What is chosen in {_REPLICATES} simulated alignments:",
            share_bars(shares, _OUTCOMES),
            facts,
        ]

    controls = {
        "long": slider("Long branches", 0.1, 0.05, 1.0, 0.01, continuous_update=False),
        "short": slider("Short branches", 0.05, 0.01, 0.3, 0.01, continuous_update=False),
        "sites": menu("Sites", [100, 300, 1000, 3000, 10_000, 100_000]),
        "rates": menu("Rates of the sites", _RATES),
    }
    return Explorer(draw, controls)


def _wins(scores: Floats) -> Floats:
    """The share of the rows in which each column is highest. A tie is shared."""
    best = scores > scores.max(axis=1, keepdims=True) - 1e-2
    return np.asarray((best / best.sum(axis=1, keepdims=True)).mean(axis=0))
