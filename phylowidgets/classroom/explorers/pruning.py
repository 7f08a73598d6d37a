"""Felsenstein's pruning for one column, a node at a time."""

from typing import Any

import numpy as np
import pandas as pd

from phylowidgets.core import Floats, PhyloError, Tree
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.widgets.markup import FAINT_INK, INK, clipped, svg_document, svg_rect, svg_text
from phylowidgets.widgets.reports import Picture

from .explorer import Explorer, slider
from .sketch import GREY, RED, svg_line
from .small_problem import small_problem, tree_for

_CELL, _ROW, _LEVEL = 58, 60, 150


def explore_pruning(alignment: Any, tree: Any, model: ModelLike = "JC") -> Explorer:
    """The pruning algorithm on one `column` (from 1) of up to 8 DNA sequences, one node at each `step`.

    The tree needs branch lengths, and the model one rate for all sites. Free parameters stay at their starting
    values.
    """
    data, chosen = small_problem(alignment, model, 2, 8)
    tree, chosen = tree_for(data, tree), chosen.starting_point(data)
    if chosen.heterogeneity or chosen.invariant or data.alphabet.n_states != 4:
        raise PhyloError(
            f"There is room for four states and one rate, so not for {chosen.name}. Try DNA and 'JC'."
        )
    if not tree.has_lengths:
        raise PhyloError("Pruning needs a length on every branch. Set them with tree.with_lengths(0.1).")
    transitions, states = chosen.transition_matrix(tree.lengths), list(data.alphabet.states)
    names = [*tree.names, *(f"node {number}" for number in range(1, tree.n_nodes - tree.n_tips)), "the root"]
    last = tree.n_nodes - tree.n_tips + 1

    def draw(column: int, step: int) -> list[Any]:
        codes = [data.codes[data.row(name), column - 1] for name in tree.names]
        partials = list(data.alphabet.masks[codes].astype(float))
        node = min(tree.n_tips + step - 1, tree.root)
        for children in tree.children[tree.n_tips : node + 1]:
            partials.append(np.prod([transitions[child] @ partials[child] for child in children], axis=0))
        shown = [
            f"{clipped(names[tip], 14)}: {data.alphabet.symbols[code]}" for tip, code in enumerate(codes)
        ]
        picture = _picture(tree, shown + names[tree.n_tips :], states, partials, node if step else None)
        if step == 0:
            return [picture, "At a tip, a base has 1 if it is what was seen, and 0 if not. Take a step."]
        name, own = names[node], f"L at {names[node]}"
        if step < last:
            table = {f"From {names[c]}": transitions[c] @ partials[c] for c in tree.children[node]}
            table[f"Product: {own}"] = partials[node]
            text = (
                f"Suppose that {name} had the base i. Each child gives a sum over its own bases j: the chance of "
                "going from i to j along its branch, times its L(j). The children evolve independently, so their "
                "sums are multiplied."
            )
            return [picture, text, pd.DataFrame({f"Base i at {name}": states} | table)]
        terms = chosen.frequencies * partials[node]
        total = float(terms.sum())
        return [
            picture,
            "The base at the root is unknown too. Weight each by its frequency, and add them up.",
            pd.DataFrame(
                {"Base": states, "Frequency": chosen.frequencies, own: partials[node], "Product": terms}
            ),
            {"Likelihood of the column": total, "Its logarithm": np.log(total) if total else -np.inf},
        ]

    controls = {"column": slider("Column", 1, 1, data.n_sites), "step": slider("Step", 0, 0, last)}
    buttons = {
        "Back": lambda step, **_: {"step": step - 1},
        "Next node": lambda step, **_: {"step": step + 1},
    }
    return Explorer(draw, controls, buttons=buttons)


def _picture(
    tree: Tree, names: list[str], states: list[str], partials: list[Floats], at: int | None
) -> Picture:
    """The tree from left to right, with each node's four numbers, as far as they are known."""
    height, y = np.zeros(tree.n_nodes), 42.0 + (_ROW + 22) * np.arange(tree.n_nodes)
    for node in range(tree.n_tips, tree.n_nodes):
        children = list(tree.children[node])
        height[node], y[node] = height[children].max() + 1, y[children].mean()
    x = 14 + _LEVEL * (height.max() - height)
    box = _CELL + 26
    body = []
    for node, parent in enumerate(tree.parents[:-1]):
        corner, colour = x[parent] + box + 12, RED if parent == at else INK
        path = [(x[parent] + box, y[parent]), (corner, y[parent]), (corner, y[node]), (x[node], y[node])]
        body.append(svg_line(path, colour, 2.5 if parent == at else 1.2))
        length = f"{tree.lengths[node]:.3g}"
        body.append(
            svg_text((corner + x[node]) / 2, y[node] - 9, length, size=11, anchor="middle", fill=FAINT_INK)
        )
    for node in range(tree.n_nodes):
        top, known = y[node] - _ROW / 2, node < len(partials)
        body.append(svg_rect(x[node] - 1.5, top - 1.5, box + 3, _ROW + 3, RED if node == at else GREY))
        body.append(svg_rect(x[node], top, box, _ROW, "#ffffff"))
        if node < tree.n_tips:
            body.append(svg_text(x[node] + box + 10, y[node], names[node], size=14))
        else:
            body.append(svg_text(x[node] + box / 2, top - 11, names[node], size=14, anchor="middle"))
        for row, state in enumerate(states):
            line = top + row * _ROW / 4
            if known and partials[node].any():
                body.append(
                    svg_rect(
                        x[node], line, box * partials[node][row] / partials[node].max(), _ROW / 4, "#cfe6f5"
                    )
                )
            value = f"{partials[node][row]:.4g}" if known else "?"
            body.append(svg_text(x[node] + 4, line + _ROW / 8, state, size=11, fill=FAINT_INK))
            body.append(svg_text(x[node] + box - 4, line + _ROW / 8, value, size=11, anchor="end"))
    return Picture(svg_document(x.max() + box + 160, y[tree.n_tips - 1] + _ROW / 2 + 10, body))
