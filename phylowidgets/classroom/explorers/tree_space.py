"""All trees of a few taxa as a landscape to climb."""

from functools import cache
from typing import Any

import numpy as np

from phylowidgets.core import Engine, PhyloError, all_trees, neighbours, optimise, parsimony_tree
from phylowidgets.core.trees.topology import Moves
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.widgets.figure.settings import tree_svg
from phylowidgets.widgets.markup import side_by_side
from phylowidgets.widgets.reports import Picture

from .explorer import Explorer, menu, slider
from .sketch import BLUE, GREY, ORANGE, RED, Plot
from .small_problem import small_problem

_TIE = 1e-2  # Trees whose inner branches shrink to nothing differ by no more than the optimiser's error.


def explore_tree_space(alignment: Any, model: ModelLike = "JC") -> Explorer:
    """Every tree of 4 to 6 taxa by its likelihood. Stand on one, by its `rank`, and climb by "nni" or "spr" `moves`.

    Each tree has its own best branch lengths. The model's free parameters are estimated once.
    """
    data, chosen = small_problem(alignment, model, 4, 6)
    if not chosen.reversible:
        raise PhyloError(f"{chosen.name} needs a root, and these trees have none. Use a reversible model.")
    rng = np.random.default_rng(0)
    start = optimise(data, parsimony_tree(data, rng), chosen)
    engine, scored = Engine(data, start.tree, start.model), []
    for tree in all_trees(data.names):
        engine.topology.set_tree(tree)
        scored.append((engine.optimise_lengths(passes=50, tolerance=1e-5), engine.tree))
    heights, trees = zip(*sorted(scored, key=lambda pair: -pair[0]), strict=True)
    number_of = {frozenset(tree.splits()): number for number, tree in enumerate(trees)}

    @cache
    def around(number: int, moves: Moves) -> list[int]:
        return sorted(number_of[frozenset(tree.splits())] for tree in neighbours(trees[number], moves))

    steps, queue = {0: 0}, [0]
    for number in queue:
        for other in around(number, "nni"):
            if other not in steps:
                steps[other] = steps[number] + 1
                queue.append(other)
    places = np.array([steps[number] for number in range(len(trees))]) + rng.uniform(-0.3, 0.3, len(trees))

    def uphill(rank: int, moves: Moves) -> dict[str, int]:
        best = around(rank - 1, moves)[0]
        return {"rank": best + 1 if heights[best] > heights[rank - 1] + _TIE else rank}

    def jump(rank: int, moves: Moves) -> dict[str, int]:
        return {"rank": int(rng.integers(len(trees))) + 1}

    def draw(rank: int, moves: Moves) -> list[Any]:
        here, near, room = rank - 1, around(rank - 1, moves), 0.05 * (heights[0] - heights[-1]) + 0.1
        x_range, y_range = (-0.5, max(steps.values()) + 0.5), (heights[-1] - room, heights[0] + room)
        plot = Plot("NNIs from the best tree", x_range, "Log-likelihood", y_range, height=320, whole_x=True)
        for other in near:
            plot.line(places[[here, other]], [heights[here], heights[other]], ORANGE, 1)
        for number, height in enumerate(heights):
            plot.dot(places[number], height, BLUE if number in near else GREY, 4)
        plot.dot(places[here], heights[here], RED)
        better = sum(heights[other] > heights[here] + _TIE for other in near)
        if heights[here] > heights[0] - _TIE:
            reading = "No tree is better than this one."
        elif better:
            reading = "The large dot is this tree, and the blue ones are one move away."
        else:
            reading = "Stuck: no neighbour is better, yet this is not the best tree."
        facts = {"Log-likelihood": heights[here], "Neighbours": len(near), "Better neighbours": better}
        return [
            facts,
            Picture(side_by_side([tree_svg(trees[here], pixels=340, midpoint=False), plot.picture()])),
            reading,
        ]

    controls = {
        "rank": slider("Tree, by rank", len(trees), 1, len(trees)),
        "moves": menu("Moves", [("NNI", "nni"), ("SPR", "spr")]),
    }
    return Explorer(draw, controls, buttons={"Step uphill": uphill, "Jump to a random tree": jump})
