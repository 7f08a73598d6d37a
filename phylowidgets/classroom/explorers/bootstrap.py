"""The bootstrap, one replicate at a time."""

from functools import cache
from typing import Any

import numpy as np

from phylowidgets.core import (
    Alignment,
    Ints,
    SplitCounts,
    Tree,
    collapse_branches,
    ml_distances,
    neighbour_joining,
    optimise,
)
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.widgets.figure.settings import tree_svg
from phylowidgets.widgets.markup import (
    FAINT_INK,
    INK,
    clipped,
    side_by_side,
    svg_document,
    svg_rect,
    svg_text,
)
from phylowidgets.widgets.reports import Picture

from .explorer import Explorer, slider
from .sketch import BLUE, GREY
from .small_problem import small_problem

_COLUMNS, _WIDTH, _LEFT = 50, 13, 120


def explore_bootstrap(alignment: Any, model: ModelLike = "JC", *, seed: int = 1) -> Explorer:
    """Bootstrap `replicates` of the first `sites` of up to 12 sequences, and their consensus at a `threshold`.

    Trees are built by neighbour joining, which keeps up with a slider. Free parameters are estimated once.
    """
    data, chosen = small_problem(alignment, model, 4, 12)
    first = neighbour_joining(ml_distances(data, chosen.starting_point(data)), data.names)
    valued, guide = optimise(data, first, chosen).model, first.midpoint_root().ladderize()

    @cache
    def replicate(number: int, sites: int) -> tuple[Ints, Tree]:
        drawn = np.random.default_rng([seed, number]).integers(sites, size=sites)
        tree = neighbour_joining(ml_distances(data.select(sites=drawn), valued), data.names)
        # A branch of no length is the algorithm's way of breaking a tie, and no evidence.
        empty = [node for node in tree.inner_branches() if tree.lengths[node] < 1e-5]
        return np.bincount(drawn, minlength=sites)[:_COLUMNS], collapse_branches(tree, empty)

    def draw(replicates: int, sites: int, threshold: float) -> list[Any]:
        times, latest = replicate(replicates, sites)
        counts = SplitCounts(data.names, (replicate(number + 1, sites)[1] for number in range(replicates)))
        consensus = counts.consensus(threshold)
        pictures = [
            tree_svg(
                drawn_like(latest, guide), pixels=400, midpoint=False, titles=[f"Replicate {replicates}"]
            ),
            tree_svg(
                drawn_like(consensus, guide),
                pixels=400,
                midpoint=False,
                titles=[f"Consensus of {replicates}"],
            ),
        ]
        facts = {
            "Different splits seen": len(counts.frequencies),
            "Splits in the consensus": len(consensus.splits()),
        }
        return [_drawn_columns(data, times), Picture(side_by_side(pictures)), facts]

    controls = {
        "replicates": slider("Replicates", 1, 1, 200),
        "sites": slider(
            "Sites used", data.n_sites, min(20, data.n_sites), data.n_sites, continuous_update=False
        ),
        "threshold": slider("Consensus threshold", 0.5, 0, 1, 0.01),
    }
    return Explorer(
        draw, controls, buttons={"One more": lambda replicates, **_: {"replicates": replicates + 1}}
    )


def _drawn_columns(data: Alignment, times: Ints) -> Picture:
    """The first columns, each under a stack of the times that it was drawn."""
    floor = 50
    body = [svg_text(_LEFT - 8, floor - 8, "Times drawn", anchor="end", fill=FAINT_INK)]
    for row, name in enumerate(data.names):
        y = floor + 10 + 14 * row
        body.append(svg_text(_LEFT - 8, y, clipped(name, 16), anchor="end"))
        body += [
            svg_text(
                _LEFT + _WIDTH * (site + 0.5), y, symbol, anchor="middle", fill=INK if times[site] else GREY
            )
            for site, symbol in enumerate(data.sequence(name)[: len(times)])
        ]
    for site, count in enumerate(times):
        body += [
            svg_rect(_LEFT + _WIDTH * site + 1, floor - 8 * (n + 1), _WIDTH - 2, 7, BLUE)
            for n in range(count)
        ]
    return Picture(svg_document(_LEFT + _WIDTH * _COLUMNS + 30, floor + 14 * data.n_taxa + 10, body))
