"""The standard substitution models for DNA and protein."""

import phylowidgets as pw

from .dna import dna_models
from .protein import protein_models

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return [*dna_models(), *protein_models()]
