"""Context-dependent evolution: dinucleotide models, and their phylo-HMM (Jojic et al. 2004).

The models U2S, U2, R2S, R2 and U2S_mammals, and the method "phylohmm", work through `pw.fit`, `pw.infer`,
`pw.log_likelihood` and `pw.simulate`. This package adds views of the results, and PHAST's model files.
"""

import phylowidgets as pw

from .comparison import ApproximationComparison, compare_approximations
from .cpg import CpGEffect, cpg_effect
from .method import METHOD
from .models import dinucleotide_models
from .phast import FORMAT, TreeModel, read_mod, write_mod
from .process import context_rates, simulate_process

__all__ = [
    "ApproximationComparison",
    "CpGEffect",
    "TreeModel",
    "compare_approximations",
    "context_rates",
    "cpg_effect",
    "read_mod",
    "simulate_process",
    "write_mod",
]


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return dinucleotide_models()


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [METHOD]


@pw.hookimpl
def phylowidgets_formats() -> list[pw.Format]:
    return [FORMAT]
