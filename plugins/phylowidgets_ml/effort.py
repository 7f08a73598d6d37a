"""How hard the search tries."""

import math
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import phylowidgets as pw

# Taxa. The larger the tree, the more a climb costs beside a perturbation.
_TINY, _SMALL, _LARGE = 32, 64, 200
_MOST_CLIMBS = 24


@dataclass(frozen=True)
class Options:
    effort: Literal["fast", "default", "thorough"] = pw.option(
        "default", "How many trees to start from, and how long to go on perturbing the best."
    )


@dataclass
class Tally:
    """How far a search has come. A checkpoint keeps it."""

    climbs: int = 1  # From independent starts.
    agreeing: int = 1  # Those of them that reached the best tree so far by themselves.
    idle_climbs: int = 0  # Since the last gain.
    tries: int = 0  # Perturbations.
    idle_tries: int = 0

    @classmethod
    def of(cls, memo: Mapping[str, Any]) -> "Tally":
        if "tally" not in memo and "finalists" in memo:  # From format version 1, and past the starts.
            return cls(1, 1, sys.maxsize, *memo.get("perturbations", (0, 0)))
        return cls(**memo.get("tally", {}))

    def keep_in(self, memo: dict[str, Any]) -> None:
        memo["tally"] = asdict(self)

    def add_climb(self, *, gained: bool, higher: bool, agrees: bool) -> None:
        self.climbs, self.idle_climbs = self.climbs + 1, 0 if gained else self.idle_climbs + 1
        self.agreeing = self.agreeing * (not higher) + agrees

    def add_try(self, *, gained: bool, higher: bool) -> None:
        self.tries, self.idle_tries = self.tries + 1, 0 if gained else self.idle_tries + 1
        self.agreeing *= not higher


@dataclass(frozen=True)
class Effort:
    """All in counts of work, never in seconds, so that a seed gives one result."""

    idle_climbs: int  # Climbs from new starts that may gain nothing in a row.
    most_climbs: int
    idle_tries: int  # The same for perturbations,
    idle_tries_if_agreed: int  # and where all climbs have reached one peak.
    most_tries: int
    negligible: float  # A gain that counts as none.
    wide: bool  # Whether to end with SPR moves that cross deep valleys.
    work_of_try: float  # About what share of a climb a perturbation is.

    @classmethod
    def of(cls, options: Options, n_taxa: int, n_weak: int, new_starts: bool) -> "Effort":
        """The more of the first peak's branches are weak, the more other peaks there tend to be."""
        n_inner, negligible, work = n_taxa - 3, max(0.1, n_taxa / 1000), min(0.6, 30 / n_taxa)
        climbs, tries = min(2 + round(8 * n_weak / n_inner), n_inner), min(8 + n_weak // 3, 40 + n_taxa // 4)
        if options.effort == "fast":
            further = 5 if n_taxa <= _TINY else 3 if n_taxa <= _SMALL else 1 if n_taxa <= _LARGE else 0
            most = 1 + (climbs > 2) * new_starts * further
            tries = min(3 if most > 1 else 5, 1 + n_weak)
            return cls(most, most, tries, tries, tries + 3, negligible, most > 1 and n_taxa <= _TINY, work)
        times = 3 if options.effort == "thorough" else 1
        return cls(
            times * climbs * new_starts,
            times * (_MOST_CLIMBS if n_taxa <= _LARGE else _MOST_CLIMBS // 2),
            min(tries * max(times, 3 * (not new_starts)), 4 * times * n_inner),
            times * min(tries, 1 + n_weak),
            sys.maxsize,
            negligible / times,
            True,
            work,
        )

    @staticmethod
    def parsimony_rounds(options: Options) -> int:
        """For near-identical genomes, those that may save no change in a row."""
        return {"fast": 2, "default": 4, "thorough": 12}[options.effort]

    @staticmethod
    def sweeps(options: Options) -> int:
        """For near-identical genomes, those over all regions that may gain nothing in a row."""
        return {"fast": 1, "default": 2, "thorough": 4}[options.effort]

    def climbs_left(self, tally: Tally) -> int:
        """If none of them gains."""
        return max(0, min(self.idle_climbs - tally.idle_climbs, self.most_climbs - tally.climbs))

    def tries_left(self, tally: Tally) -> int:
        idle = self.idle_tries_if_agreed if 1 < tally.agreeing == tally.climbs else self.idle_tries
        return max(0, min(idle - tally.idle_tries, self.most_tries - tally.tries))

    def work_left(self, tally: Tally) -> float:
        """In climbs, with the last stages."""
        return self.climbs_left(tally) + self.work_of_try * self.tries_left(tally) + 1 + self.wide


@dataclass(frozen=True)
class Reach:
    """The limits of lazy SPR, as `Engine.regraft_subtrees` takes them."""

    radius: int
    cutoff: float
    margin: float
    shortlist: int
    slack: float
    most: int

    @classmethod
    def of(cls, alignment: pw.Alignment, tree: pw.Tree) -> "Reach":
        """The more changes a branch carries, the more a lazy score understates a move, and the deeper the valleys."""
        spread = math.sqrt(alignment.total_weight * float(tree.lengths.clip(max=1.0).mean()))
        return cls(
            10, cutoff=10 + 3 * spread, margin=4 + 0.7 * spread, shortlist=2, slack=1.5 + 2 * spread, most=10
        )

    def widened(self) -> "Reach":
        return Reach(
            2 * self.radius,
            4 * self.cutoff,
            2 * self.margin,
            2 * self.shortlist,
            2 * self.slack,
            3 * self.most,
        )

    def narrowed(self) -> "Reach":
        return replace(self, cutoff=self.cutoff / 2, margin=self.margin / 2, shortlist=1)
