"""Branch lengths, fitted by hand or one at a time."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from phylowidgets.core import Floats, Likelihood, PhyloError, optimise, usable_lengths
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.widgets.figure.settings import tree_svg
from phylowidgets.widgets.markup import side_by_side
from phylowidgets.widgets.reports import Picture

from .explorer import Explorer, menu, slider
from .sketch import curve
from .small_problem import small_problem, tree_for

_SHORTEST = 0.001


def explore_branch_lengths(alignment: Any, tree: Any, model: ModelLike = "JC") -> Explorer:
    """A slider for each branch of an unrooted tree of up to 8 taxa, and the likelihood along one `branch`.

    The sliders are `t1`, `t2` and so on, the tips' first. The model's free parameters are estimated once.
    """
    data, chosen = small_problem(alignment, model, 3, 8)
    if not chosen.reversible:
        raise PhyloError(f"{chosen.name} needs a root, and this tree has none. Use a reversible model.")
    tree = tree_for(data, tree).unroot()
    best, likelihood, start = optimise(data, tree, chosen), Likelihood(data, tree), usable_lengths(tree)
    longest = round(float(max(0.3, 1.5 * best.tree.lengths.max(), start.max())), 2)
    keys = [f"t{node + 1}" for node in range(tree.root)]
    labels = [
        name[0] if len(name := tree.clade(node)) == 1 else " + ".join(part[:3] for part in name)
        for node in range(tree.root)
    ]

    def lengths_of(values: dict[str, float]) -> Floats:
        return np.array([*(values[key] for key in keys), 0.0])

    def along(length: float, branch: int, lengths: Floats) -> float:
        return likelihood.log_likelihood(
            best.model, np.where(np.arange(len(lengths)) == branch, length, lengths)
        )

    def draw(branch: int, **values: float) -> list[Any]:
        lengths, grid = lengths_of(values), np.linspace(_SHORTEST**0.5, longest**0.5, 60) ** 2
        profile, value = [along(t, branch, lengths) for t in grid], along(lengths[branch], branch, lengths)
        floor = min(max(profile) - 60, value - 5)
        plot = curve(
            f"Length of {labels[branch]}", grid, "Log-likelihood", profile, (lengths[branch], value), floor
        )
        drawn = tree_svg(tree.with_lengths(lengths), marked=[branch], pixels=340, midpoint=False)
        facts = {
            "Log-likelihood": value,
            "Below the maximum by": max(round(best.log_likelihood - value, 2), 0.0),
        }
        return [facts, Picture(side_by_side([drawn, plot.picture()]))]

    def to_peak(branch: int, **values: float) -> dict[str, float]:
        lengths = lengths_of(values)
        found = minimize_scalar(lambda t: -along(t, branch, lengths), bounds=(_SHORTEST, longest))
        return {keys[branch]: float(found.x)}

    def one_pass(branch: int, **values: float) -> dict[str, float]:
        for each in range(len(keys)):
            values |= to_peak(each, **values)
        return values

    plotted = menu("Plotted branch", [(label, node) for node, label in enumerate(labels)])
    controls = {}
    for node, (key, label) in enumerate(zip(keys, labels, strict=True)):
        controls[key] = slider(label, start[node], _SHORTEST, longest, 0.001)
        controls[key].observe(lambda _, node=node: setattr(plotted, "value", node), "value")
    buttons = {"Optimise this branch": to_peak, "One pass over all": one_pass}
    return Explorer(draw, controls | {"branch": plotted}, buttons=buttons)
