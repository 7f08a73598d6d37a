"""How hard the search tries."""

from dataclasses import dataclass
from typing import Literal

import phylowidgets as pw


@dataclass(frozen=True)
class Options:
    effort: Literal["fast", "default", "thorough"] = pw.option(
        "default", "'fast' climbs once; the others also perturb the tree until that stops helping."
    )


@dataclass(frozen=True)
class Effort:
    starts: int  # Parsimony trees to begin with, beside the BioNJ tree.
    climbs: int  # How many of the starts get an SPR climb.
    patience: int  # Rounds of perturbation without a gain after which the search ends.


EFFORTS = {
    "fast": Effort(starts=1, climbs=1, patience=0),
    "default": Effort(starts=6, climbs=3, patience=3),
    "thorough": Effort(starts=20, climbs=8, patience=10),
}
