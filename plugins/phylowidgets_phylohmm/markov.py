"""The Markov-chain approximation of Siepel and Haussler (2004), as in `phyloFit --markov`."""

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors


class MarkovChain:
    """Σ ln L(x[j − 1], x[j]) − ln L(x[j − 1], missing), where L prunes two columns at once with 16 states."""

    settled = True

    def __init__(self, alignment: pw.Alignment, tree: pw.Tree, threads: int) -> None:
        patterns, missing = alignment.patterns, alignment.alphabet.missing_code
        rows = [alignment.row(name) for name in tree.names]
        blank = len(patterns)  # One more pattern, with no data, stands before the first site of each block.
        columns = np.column_stack([patterns.codes[rows], np.full(len(rows), missing)]).astype(np.uint16)
        before = np.roll(patterns.of_site, 1)
        before[[0, *alignment.breaks]] = blank
        masks = alignment.alphabet.masks[: missing + 1]
        pair_masks = np.einsum("xa,yb->xyab", masks, masks).reshape(-1, 16)

        def pruning_of_pairs(after: Ints | int) -> tuple[core.Pruning, Ints]:
            pairs, of_site = np.unique(before * (blank + 1) + after, return_inverse=True)
            codes = columns[:, pairs // (blank + 1)] * len(masks) + columns[:, pairs % (blank + 1)]
            weights = np.bincount(of_site, alignment.site_weights).astype(float)
            return core.Pruning(tree.parents, codes, pair_masks, weights, threads=threads), of_site

        self._joint, self._joint_of_site = pruning_of_pairs(patterns.of_site)
        self._given, self._given_of_site = pruning_of_pairs(blank)

    def gradient(self, factors: Factors) -> core.Gradient:
        joint, given = self._prune(factors, gradient=True)
        return factors.gradient(
            joint.log_likelihood - given.log_likelihood,
            (joint.transition_gradient - given.transition_gradient)[:, 0],
            joint.root_gradient - given.root_gradient,
        )

    def site_terms(self, factors: Factors) -> Floats:
        """The log-probability of each site given the one before it, not multiplied by any site weight."""
        joint, given = (result.pattern_log_likelihoods for result in self._prune(factors, gradient=False))
        return joint[self._joint_of_site] - given[self._given_of_site]

    def _prune(self, factors: Factors, *, gradient: bool) -> list[core.Evaluation]:
        return [
            pruning.evaluate(factors.transitions[:, None], factors.process.frequencies, gradient=gradient)
            for pruning in (self._joint, self._given)
        ]
