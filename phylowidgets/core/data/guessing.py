"""Telling DNA from protein in short genes, where the other genes have a say."""

from collections.abc import Mapping

import numpy as np

from .alignment import Alignment
from .alphabet import DNA, PROTEIN, Alphabet

_ENOUGH_LETTERS = 6  # A quarter of protein is A, C, G or T, so this many of them alone are hardly chance.


def doubtful_genes(genes: Mapping[str, Alignment]) -> dict[str, Alphabet]:
    """The genes that could well be of the one kind that all clear genes are, but are not, each with that kind."""
    doubtful = [name for name, gene in genes.items() if _is_doubtful(gene)]
    clear = {genes[name].alphabet for name in genes.keys() - doubtful}
    if clear not in ({DNA}, {PROTEIN}):
        return {}
    return {name: usual for name in doubtful for usual in clear if genes[name].alphabet != usual}


def _is_doubtful(gene: Alignment) -> bool:
    if gene.alphabet not in (DNA, PROTEIN):
        return False
    known = gene.codes < gene.alphabet.missing_code
    bases = np.isin(gene.codes, gene.alphabet.encode("ACGT")).sum()
    if gene.alphabet == PROTEIN:
        return bool(bases >= 0.7 * known.sum())
    return bool(bases < 0.7 * known.sum() or known.sum(axis=1).max() < _ENOUGH_LETTERS)
