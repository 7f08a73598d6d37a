"""The phylo-HMM's local distributions, and the chain rule from expected counts back to the parameters.

On a branch, a and b are the parent's bases at sites j − 1 and j, and c and d are the child's. The root is
treated as the child of a node that is always in state 0, so that every node has factors of the same shape.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

_FLOOR = 1e-30  # Keeps logarithms finite where a rate is zero.


class Tables(NamedTuple):
    """A number for each entry of each factor: a probability, its logarithm, or how often it is used."""

    linked: Floats  # (nodes, a, b, c, d): for d given a, b and c
    first: Floats  # (nodes, b, d): for d given b, at a site with no neighbour on its left

    def dot(self, other: "Tables") -> float:
        return float((self.linked * other.linked).sum() + (self.first * other.first).sum())


class Factors:
    """The local distributions of one process on one set of branch lengths."""

    def __init__(self, process: core.Process, lengths: Floats) -> None:
        self.process = process
        # On a branch of length zero, the distribution given a ≠ c would be 0/0.
        self._lengths = np.maximum(lengths, core.MIN_LENGTH)
        self.transitions = np.maximum(process.transitions(self._lengths), _FLOOR)

    @cached_property
    def probabilities(self) -> Tables:
        pairs, (start, chain) = self.transitions.reshape(-1, 4, 4, 4, 4), self._root_chain
        linked = pairs / pairs.sum(axis=4, keepdims=True)
        first = np.einsum("ab,vabcd->vac", chain, pairs)
        linked[-1], first[-1] = chain, start
        return Tables(linked, first)

    @cached_property
    def logs(self) -> Tables:
        return Tables(*map(np.log, self.probabilities))

    def gradient_of_counts(self, value: float, counts: Tables) -> core.Gradient:
        """The gradient of `counts.dot(self.logs)`, with the counts held still."""
        pairs, (start, chain) = self.transitions.reshape(-1, 4, 4, 4, 4), self._root_chain
        totals = pairs.sum(axis=4, keepdims=True)
        in_first = counts.first / self.probabilities.first
        in_pairs = counts.linked / pairs - counts.linked.sum(axis=4, keepdims=True) / totals
        in_pairs += np.einsum("vac,ab->vabc", in_first, chain)[..., None]
        in_pairs[-1] = 0.0
        in_chain = counts.linked[-1, 0, 0] / chain + np.einsum("vac,vabcd->ab", in_first[:-1], pairs[:-1])
        in_start = in_first[-1, 0] - (in_chain * chain).sum(axis=1) / start
        in_frequencies = in_chain / start[:, None] + in_start[:, None]
        return self.gradient(value, in_pairs.reshape(-1, 16, 16), in_frequencies.ravel())

    def gradient(self, value: float, in_transitions: Floats, in_frequencies: Floats) -> core.Gradient:
        """From the gradient in each P(t) to that in Q and in the lengths."""
        return core.Gradient(
            value,
            lengths=np.einsum("vxy,vxy->v", in_transitions, self.transitions @ self.process.rate_matrix),
            rate_matrix=self.process.rate_matrix_gradient(self._lengths, in_transitions),
            frequencies=in_frequencies,
            rates=np.zeros(1),
            weights=np.zeros(1),
            p_invariant=0.0,
        )

    @cached_property
    def _root_chain(self) -> tuple[Floats, Floats]:
        """The root's first base, and each later one given the one before."""
        frequencies = self.process.frequencies.reshape(4, 4)
        start = frequencies.sum(axis=1)
        return start, frequencies / start[:, None]


def factors_of(tree: pw.Tree, model: pw.Model) -> Factors:
    if not tree.has_lengths or tree.lengths.min() < 0:
        raise pw.PhyloError(
            "The tree needs a length of 0 or more on every branch. Give it some, or estimate them with pw.fit."
        )
    return Factors(model.process, tree.lengths)
