"""Codon models, and tests of positive selection by dN/dS."""

from typing import TYPE_CHECKING

import lazy_loader

import phylowidgets as pw

from . import models
from .analyses import analyses
from .frequencies import FromBases

if TYPE_CHECKING:
    from .many_tests import DnDsGenes, DnDsScan
    from .result import DnDsTest

__all__ = ["DnDsGenes", "DnDsScan", "DnDsTest"]
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"many_tests": __all__[:2], "result": __all__[2:]})[0]


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return list(models.codon_models().values())


@pw.hookimpl
def phylowidgets_terms() -> list[pw.Term]:
    return [FromBases(1), FromBases(3)]


@pw.hookimpl
def phylowidgets_notations() -> list[pw.Notation]:
    return [pw.Notation("branch-site null", models.in_words, summary="Codons; the same as branch-site-null")]


@pw.hookimpl
def phylowidgets_analyses() -> list[pw.Analysis]:
    return analyses()
