"""The likelihood of a coin's bias."""

import numbers
from typing import Any

import numpy as np
from scipy.special import comb

from phylowidgets.core import PhyloError

from .explorer import Explorer, slider
from .sketch import curve

_MOST_TOSSES = 200


def explore_coins(*, heads: int = 7, tosses: int = 20) -> Explorer:
    """The likelihood of a coin's chance of heads, with sliders for `theta`, `heads` and `tosses`."""
    whole = isinstance(heads, numbers.Integral) and isinstance(tosses, numbers.Integral)
    if not (whole and 0 <= heads <= tosses and 1 <= tosses <= _MOST_TOSSES):
        raise PhyloError(
            f"Give 1 to {_MOST_TOSSES} tosses and at most as many heads, not {heads!r} in {tosses!r}."
        )
    controls = {
        "tosses": slider("Tosses", tosses, 1, _MOST_TOSSES),
        "heads": slider("Heads", heads, 0, _MOST_TOSSES),
        "theta": slider("θ, chance of heads", 0.5, 0, 1, 0.005),
    }
    return Explorer(_draw, controls)


def _draw(theta: float, heads: int, tosses: int) -> list[Any]:
    if heads > tosses:
        raise PhyloError(f"{tosses} tosses cannot give {heads} heads. Move either slider.")
    thetas = np.append(np.linspace(0, 1, 401), theta)
    *values, value = comb(tosses, heads) * thetas**heads * (1 - thetas) ** (tosses - heads)
    plot = curve("θ", thetas[:-1], f"P({heads} heads in {tosses} | θ)", values, (theta, value), 0)
    return [{"Likelihood": value, "Log-likelihood": np.log(value) if value else -np.inf}, plot.picture()]
