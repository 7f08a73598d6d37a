"""The standard models for DNA, protein and numbered characters, with their mixtures and corrections."""

import phylowidgets as pw
from phylowidgets.core import Alphabet

from . import characters, dna, mix, profiles, protein
from .ascertainment import Ascertainment
from .matrices_by_rate import matrix_mixtures
from .pmsf import Pmsf

__all__: list[str] = []


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return [*dna.dna_models(), *protein.protein_models(), *matrix_mixtures(), *characters.character_models()]


@pw.hookimpl
def phylowidgets_terms() -> list[pw.Term]:
    return [*map(profiles.Profiles, profiles.COUNTS), Pmsf(), Ascertainment()]


@pw.hookimpl
def phylowidgets_notations() -> list[pw.Notation]:
    return [
        pw.Notation(
            "010203", dna.from_code, summary="DNA; of AC, AG, AT, CG, CT and GT, equal digits share a rate"
        ),
        pw.Notation("matrix.dat", protein.from_file, summary="Protein; the matrix in a file of PAML's form"),
        pw.Notation("C20", profiles.alone, summary="Protein; Poisson+C20+G4, and likewise C10 to C60"),
        pw.Notation("MIX{…}", mix.read, summary="A mixture of any models, as in MIX{HKY,GTR}"),
        pw.Notation("MK4", characters.with_count, summary="MK or ORDERED for a given number of states"),
    ]


@pw.hookimpl
def phylowidgets_alphabets() -> list[Alphabet]:
    return [characters.BINARY, characters.MULTISTATE]
