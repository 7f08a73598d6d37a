"""The options of `gnj` and `emgnj`."""

from dataclasses import dataclass
from typing import Literal

import phylowidgets as pw


@dataclass(frozen=True)
class SubsetOptions:
    m: int | None = pw.option(
        None,
        "Leaves in each subtree. By default the most, up to 4, that the taxa allow and that is quick.",
        minimum=2,
    )
    max_hours: float = pw.option(
        1.0, "Refuse an m that is estimated to take more CPU hours than this.", minimum=0
    )


@dataclass(frozen=True)
class GnjOptions(SubsetOptions):
    lengths: Literal["distance", "ml"] = pw.option(
        "distance",
        "Keep the branch lengths that the subtree weights give, or fit them by maximum likelihood.",
    )


@dataclass(frozen=True)
class EmgnjOptions(SubsetOptions):
    rounds: int = pw.option(10, "The most times to rebuild the tree with new rates.", minimum=0)
    iterations: int = pw.option(1000, "The most EM iterations on one tree.", minimum=1)
    accelerate: bool = pw.option(True, "Extrapolate from pairs of EM steps, wherever that gains more.")
    tolerance: float = pw.option(
        1e-4, "EM ends when an iteration gains fewer log units than this.", minimum=0
    )
