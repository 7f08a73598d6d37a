"""A figure as the browser takes it: the `View` of js/src/tree/view.ts."""

import dataclasses
import json
from typing import Any

import numpy as np

from phylowidgets.core.trees.rooting import halves

from ..transfer import tree_data
from .by_tip import column_of
from .content import Side
from .controls import controls_of
from .marks import Mark, Pane
from .settings import Figure

_MOST_DETAILS = 12


def view_of(figure: Figure) -> bytes:
    """The length of some JSON, that JSON, and the floats that its arrays are ranges of."""
    content, page = figure._contents_and_page()
    floats: list[np.ndarray] = []
    n_floats = 0

    def plain(value: Any) -> Any:
        nonlocal n_floats
        if isinstance(value, np.ndarray):
            floats.append(value.astype("<f4").ravel())
            n_floats += value.size
            return {"from": n_floats - value.size, "to": n_floats, "stride": value.shape[1]}
        if isinstance(value, complex):
            return [value.real, value.imag]
        if isinstance(value, Mark | Pane):
            return {"kind": type(value).__name__.lower(), **vars(value)}
        return value.item()

    view = {
        "page": {
            **{field.name: getattr(page, field.name) for field in dataclasses.fields(page)},
            "magnification": page.pixels_per_point,
            "isRound": content.shape != "rectangular",
            "isRigid": content.links or bool(content.sides[0].tracks),
        },
        "trees": list(map(_tree, content.sides)),
        "labels": list(content.labels.items()),
        "details": _details(figure),
        "controls": [
            [group, [[each.state for each in row] for row in rows]] for group, rows in controls_of(figure)
        ],
        "height": figure.height if isinstance(figure.height, int) else None,
    }
    text = json.dumps(view, default=plain, allow_nan=False, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    return b"".join([len(text).to_bytes(4, "little"), text, *(array.tobytes() for array in floats)])


def _tree(side: Side) -> dict[str, Any]:
    data = tree_data(side.tree)
    if side.note and (top := halves(side.tree)) and side.tree.has_lengths:  # They are one branch.
        data["lengths"][top[0]] = data["lengths"][top[1]] = float(side.tree.lengths[top].sum())
    return data | {
        "marked": sorted(side.marked),
        "leaves": side.layout.leaves.tolist(),
        "clades": [[clade.node, clade.name] for clade in side.clades],
    }


def _details(figure: Figure) -> list[tuple[str, list[str]]]:
    """What shows under the pointer: for each column, a text for each tip of the first tree."""
    names, details = figure._drawn.names, []
    for heading in list(map(str, getattr(figure.metadata, "columns", ())))[:_MOST_DETAILS]:
        column = column_of(heading, names, figure.metadata, "")
        texts = {v: f"{v:.10g}" if isinstance(v, float) else str(v) for v in set(column.values())} | {
            None: ""
        }
        details.append((heading, [texts[value] for value in map(column.get, names)]))
    return details
