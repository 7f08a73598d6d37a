"""How hard the search tries."""

import math
from dataclasses import dataclass
from typing import Literal

import phylowidgets as pw

_SMALL = 64  # Taxa: about three regions of a perturbation.
_LARGE = 200  # Taxa. Beyond this, more starts cost much and the best of them is hardly better than the first.


@dataclass(frozen=True)
class Options:
    effort: Literal["fast", "default", "thorough"] = pw.option(
        "default", "How many trees to start from, and how long to go on perturbing the best."
    )


@dataclass(frozen=True)
class Effort:
    starts: int  # Further trees to climb from after the first: BioNJ, then parsimony trees.
    finalists: int  # How many of the best peaks are perturbed.
    patience: int  # Perturbations in a row that may fail before the search ends.
    most_tries: float  # Perturbations after which it ends even so.
    wide: bool  # Whether to end with SPR moves that cross deep valleys.

    @classmethod
    def of(cls, options: Options, n_taxa: int) -> "Effort":
        patience = min(40 + n_taxa // 4, 4 * (n_taxa - 3))
        starts = min(8 if n_taxa <= _LARGE else 3, n_taxa - 3)
        # A few tries can cover a small tree. They cannot cover a larger one, where the climb does nearly all.
        brief = min(patience, 4 + n_taxa // 8) if n_taxa <= _SMALL else 5
        return {
            "fast": cls(0, 1, brief, brief + 3, wide=False),
            "default": cls(starts, 1, patience, math.inf, wide=True),
            "thorough": cls(3 * starts, 3, patience, math.inf, wide=True),
        }[options.effort]


@dataclass(frozen=True)
class Reach:
    """The limits of lazy SPR, as `Engine.regraft_subtrees` takes them."""

    radius: int
    cutoff: float
    margin: float
    shortlist: int

    @classmethod
    def of(cls, alignment: pw.Alignment, tree: pw.Tree) -> "Reach":
        """The more changes a branch carries, the more a lazy score understates a move, and the deeper the valleys."""
        changes = alignment.total_weight * float(tree.lengths.clip(max=1.0).mean())
        return cls(
            radius=10, cutoff=10 + 3 * math.sqrt(changes), margin=4 + 0.7 * math.sqrt(changes), shortlist=2
        )

    def widened(self) -> "Reach":
        return Reach(2 * self.radius, 4 * self.cutoff, 2 * self.margin, 2 * self.shortlist)

    def narrowed(self) -> "Reach":
        return Reach(self.radius, self.cutoff / 2, self.margin / 2, 1)
