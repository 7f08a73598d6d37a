"""The options of each strategy. They stand apart so that listing the methods imports none of them."""

from dataclasses import dataclass
from typing import Literal

from phylowidgets import option


@dataclass(frozen=True)
class ExactOptions:
    criterion: Literal["likelihood", "parsimony"] = option("likelihood", "What the trees are ranked by.")
    margin: float = option(
        2.0,
        "Trees share one set of model parameters; those within this many log units of the best get their own.",
        minimum=0,
    )


@dataclass(frozen=True)
class StepwiseOptions:
    orders: int = option(3, "How many orders of the taxa to try.", minimum=1)
    jumble: bool = option(True, "Whether the first order is random too, or that of the alignment.")
    local_radius: int = option(
        1, "How many nodes a subtree may pass after each insertion: 1 is NNI, and 0 none.", minimum=0
    )
    global_radius: int | None = option(None, "The same after the last insertion; by default any.", minimum=0)


@dataclass(frozen=True)
class HillClimbOptions:
    moves: Literal["nni", "spr", "tbr"] | None = option(
        None, "The neighbourhood to search; by default 'spr'."
    )
    preset: Literal["phyml", "phyml_spr", "raxml"] | None = option(
        None, "Follow the recipe of a program, in place of trying every one of the moves."
    )
    start_tree: Literal["bionj", "parsimony", "random"] | None = option(
        None, "Where to begin if no start is given; by default the preset's choice, or else 'bionj'."
    )
    radius: int | None = option(
        None, "How many nodes a subtree may pass; by default any, or 10 for 'raxml'.", minimum=1
    )


@dataclass(frozen=True)
class IqpnniOptions:
    removal: float = option(0.3, "The share of the leaves to remove in each iteration.", minimum=0, maximum=1)
    representatives: int = option(4, "How many leaves stand for a subtree in the quartets.", minimum=1)
    confidence: float = option(
        0.95, "How sure the stopping rule must be that no better tree will come.", minimum=0.5, maximum=0.999
    )
    min_iterations: int | None = option(None, "By default twice the number of taxa.", minimum=1)
    max_iterations: int = option(1000, "It ends here, with a warning, if the rule asks for more.", minimum=1)


@dataclass(frozen=True)
class GeneticOptions:
    population: int = option(6, "How many trees live in each generation.", minimum=2)
    recombination: float = option(0.1, "The share of offspring that have two parents.", minimum=0, maximum=1)
    patience: int | None = option(
        None,
        "It ends after so many generations without a gain of 0.1; by default 20 for each taxon.",
        minimum=1,
    )
    max_generations: int = option(100_000, "It ends here at the latest.", minimum=1)


@dataclass(frozen=True)
class AnnealingOptions:
    hottest: float | None = option(
        None, "The first temperature, in log units; by default the median effect of a move.", minimum=1e-3
    )
    coldest: float = option(0.2, "The last temperature, in log units.", minimum=1e-3)
    temperatures: int = option(30, "How many temperatures to pass through.", minimum=2)
    proposals: int | None = option(None, "Moves to try at each; by default 10 for each taxon.", minimum=1)


@dataclass(frozen=True)
class PuzzleOptions:
    puzzlings: int = option(1000, "How many trees to puzzle together from the quartets.", minimum=1)


@dataclass(frozen=True)
class ParsimonyOptions:
    orders: int = option(10, "How many random orders of the taxa to build a tree from.", minimum=1)
    moves: Literal["nni", "spr", "tbr"] = option("tbr", "The neighbourhood to search.")
    max_trees: int = option(100, "How many equally short trees to collect.", minimum=1)
