"""The options of the sampler."""

from dataclasses import dataclass

from phylowidgets import option


@dataclass(frozen=True)
class Options:
    generations: int = option(
        20_000,
        "The most generations. One has a move for every branch length, inner branch and parameter.",
        minimum=1,
    )
    stop_early: bool = option(True, "Whether to end as soon as min_ess and max_spread are met.")
    min_ess: float = option(200.0, "The effective sample size that every value and split needs.", minimum=1)
    max_spread: float = option(
        0.01,
        "The average standard deviation of split frequencies that the runs may have.",
        minimum=0,
        maximum=1,
    )
    burn_in: float = option(0.25, "The share of the samples to discard.", minimum=0, maximum=0.9)
    sample_every: int = option(1, "Generations from one sample to the next.", minimum=1)
    runs: int = option(2, "Independent runs, whose agreement is the evidence of convergence.", minimum=2)
    chains: int = option(3, "Chains in each run: one cold, and the others heated.", minimum=1)
    heat: float = option(
        0.15, "Chain i has the likelihood to the power 1 / (1 + i × heat).", minimum=0, maximum=100
    )
    mean_length: float = option(
        0.1, "The mean of the exponential prior on a branch length.", minimum=1e-4, maximum=10
    )
    prior_only: bool = option(False, "Ignore the data, and so sample the prior.")
