"""Sequences that truly evolve by their neighbours: the process that a phylo-HMM only approximates.

Each base changes in continuous time, at a rate that depends on the bases on both sides as they are at that moment.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .models import DINUCLEOTIDES


def context_rates(model: "pw.Model | str") -> Floats:
    """(left, old, right, new): the rate at which a base changes between two neighbours, in the order ACGT.

    A dinucleotide model gives each change a rate for each left neighbour, and one for each right neighbour. Here
    the two effects multiply. If the model describes any such process, this one has the model's rates on average over
    the third base. About one change per site takes one unit of time.
    """
    pairs = _of_dinucleotides(model)
    rates = pairs.rate_matrix.clip(0).reshape(4, 4, 4, 4)
    shares = core.stationary_distribution(pairs.rate_matrix).reshape(4, 4)
    by_left, by_right = np.einsum("lbld->lbd", rates), np.einsum("brdr->brd", rates)
    left, right = shares / shares.sum(axis=0), shares / shares.sum(axis=1, keepdims=True)
    usual = np.sqrt(np.einsum("lb,lbd->bd", left, by_left) * np.einsum("br,brd->bd", right, by_right))
    both = np.einsum("lbd,brd,bd->lbrd", by_left, by_right, 1 / np.where(usual > 0, usual, np.inf))
    return np.asarray(both / np.einsum("lb,br,lbrd->", shares, right, both))


def simulate_process(
    tree: Any, model: "pw.Model | str", *, n_sites: int = 1000, seed: int | None = None
) -> pw.Alignment:
    """An alignment whose bases change at `context_rates`. The last site counts as the first one's neighbour.

    The root is at the equilibrium of that process, unless the model gives it frequencies of its own by +F.
    """
    from .simulation import evolve

    true_process = replace(_of_dinucleotides(model).substitution, simulate=evolve)
    return pw.simulate(tree, replace(pw.model(model), substitution=true_process), n_sites=n_sites, seed=seed)


def _of_dinucleotides(model: "pw.Model | str") -> pw.Model:
    chosen = pw.model(model)
    if chosen.partition or chosen.substitution.states != DINUCLEOTIDES:
        raise pw.PhyloError(
            f"{chosen.name} has no rates for dinucleotides. Use a model that has, such as 'U2S'."
        )
    return chosen
