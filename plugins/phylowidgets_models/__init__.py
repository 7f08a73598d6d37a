"""The standard substitution models for DNA, protein and binary characters."""

import phylowidgets as pw
from phylowidgets.core import Alphabet

from .binary import BINARY, JC2
from .dna import dna_models, from_code
from .protein import protein_models

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return [*dna_models(), *protein_models(), JC2]


@pw.hookimpl
def phylowidgets_notations() -> list[pw.Notation]:
    return [
        pw.Notation(
            "010203", from_code, summary="DNA; of AC, AG, AT, CG, CT and GT, equal digits share a rate"
        )
    ]


@pw.hookimpl
def phylowidgets_alphabets() -> list[Alphabet]:
    return [BINARY]
