"""Two approximations that prune each pair of neighbouring columns on its own, with 16 states."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .factors import Factors


class _Term(NamedTuple):
    factor: float
    pruning: core.Pruning
    of_site: Ints


class SitePairs:
    """A sum over the sites of terms in L(x, y), the likelihood of two columns; L(x, ·) has the second missing.

    The conditional form is the Markov chain of Siepel and Haussler (2004), as in `phyloFit --markov`:
    ln L(x[j − 1], x[j]) − ln L(x[j − 1], ·).

    The other is the composite likelihood ½ Σ ln L(x[j − 1], x[j]). Each site is in two pairs, hence the half: if the
    sites are independent, it is the true log-likelihood. A site's term is the mean of the one above and ln L(x[j], ·).
    """

    settled = True

    def __init__(self, alignment: pw.Alignment, tree: pw.Tree, threads: int, *, conditional: bool) -> None:
        patterns, missing = alignment.patterns, alignment.alphabet.missing_code
        rows = [alignment.row(name) for name in tree.names]
        blank = len(patterns)  # One more pattern, with no data, stands before the first site of each block.
        columns = np.column_stack([patterns.codes[rows], np.full(len(rows), missing)]).astype(np.uint16)
        before = np.roll(patterns.of_site, 1)
        before[[0, *alignment.breaks]] = blank
        masks = alignment.alphabet.masks[: missing + 1]
        pair_masks = np.einsum("xa,yb->xyab", masks, masks).reshape(-1, 16)

        def term(factor: float, first: Ints, second: Ints | int) -> _Term:
            pairs, of_site = np.unique(first * (blank + 1) + second, return_inverse=True)
            codes = columns[:, pairs // (blank + 1)] * len(masks) + columns[:, pairs % (blank + 1)]
            weights = np.bincount(of_site, alignment.site_weights).astype(float)
            return _Term(
                factor, core.Pruning(tree.parents, codes, pair_masks, weights, threads=threads), of_site
            )

        own, share = patterns.of_site, 1.0 if conditional else 0.5
        self._terms = [term(share, before, own), term(-share, before, blank)]
        if not conditional:
            self._terms.append(term(share, own, blank))

    def gradient(self, factors: Factors) -> core.Gradient:
        results = list(self._prune(factors, gradient=True))
        value, in_transitions, in_root = (
            sum(term.factor * getattr(result, name) for term, result in results)
            for name in ("log_likelihood", "transition_gradient", "root_gradient")
        )
        return factors.gradient(value, np.asarray(in_transitions)[:, 0], np.asarray(in_root))

    def site_terms(self, factors: Factors) -> Floats:
        """Each site's term, not multiplied by any site weight."""
        results = self._prune(factors, gradient=False)
        return np.asarray(
            sum(term.factor * result.pattern_log_likelihoods[term.of_site] for term, result in results)
        )

    def _prune(self, factors: Factors, *, gradient: bool) -> Iterator[tuple[_Term, core.Evaluation]]:
        transitions, root = factors.transitions[:, None], factors.process.frequencies
        for term in self._terms:
            yield term, term.pruning.evaluate(transitions, root, gradient=gradient)
