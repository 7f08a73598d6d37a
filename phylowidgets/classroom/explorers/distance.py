"""The likelihood of the distance between two sequences."""

from typing import Any

import ipywidgets
import numpy as np

from phylowidgets.core import Alignment, PhyloError
from phylowidgets.host import model as parse_model
from phylowidgets.io import as_alignment

from .explorer import Explorer, slider
from .sketch import curve

_LONGEST = 2.0
_DEPTH = 12  # Log units below the peak that are drawn.


def explore_distance(alignment: Any) -> Explorer:
    """The Jukes–Cantor likelihood of the distance `t` between two DNA sequences, `first` and `second`.

    The sequences can be edited. Sites with a gap or an ambiguity code are left out.
    """
    data, model = as_alignment(alignment), parse_model("JC")
    if data.n_taxa != 2 or data.alphabet.name != "dna":
        raise PhyloError(
            "Give an alignment of two DNA sequences, as from alignment.select(taxa=[one, other])."
        )
    lengths = np.linspace(0.03, _LONGEST**0.5, 150) ** 2

    def draw(first: str, second: str, t: float) -> list[Any]:
        codes = Alignment.from_sequences(zip(data.names, (first, second), strict=True), alphabet="dna").codes
        one, other = codes[:, (codes < 4).all(axis=0)]
        if not len(one):
            raise PhyloError("The sequences have no site at which both have a base. Type some.")
        pairs = np.bincount(4 * one + other, minlength=16).reshape(4, 4)
        *values, value = (pairs * np.log(model.transition_matrix([*lengths, t]) / 4)).sum(axis=(1, 2))
        floor = min(max(values) - _DEPTH, value - 1)
        plot = curve(
            "Distance t, in substitutions per site", lengths, "Log-likelihood", values, (t, value), floor
        )
        return [
            {"Sites": len(one), "Differences": (one != other).sum(), "Log-likelihood": value},
            plot.picture(),
        ]

    controls = {
        key: ipywidgets.Text(
            data.sequence(name),
            description=name,
            style={"description_width": "130px"},
            layout={"width": "90%"},
        )
        for key, name in zip(("first", "second"), data.names, strict=True)
    }
    return Explorer(draw, controls | {"t": slider("Distance t", 0.6, 0.002, _LONGEST, 0.002)})
