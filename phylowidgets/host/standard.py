"""The alphabets and terms that are always there. They are registered as any plugin's are."""

from phylowidgets.core import DNA, PROTEIN, Alphabet, Term
from phylowidgets.core.data.genetic_codes import CODES, codon_alphabet
from phylowidgets.core.models.standard_terms import FreeRates, Frequencies, Gamma, Invariant

from .hooks import hookimpl


@hookimpl
def phylowidgets_alphabets() -> list[Alphabet]:
    return [DNA, PROTEIN, *map(codon_alphabet, CODES)]


@hookimpl
def phylowidgets_terms() -> list[Term]:
    frequencies = [Frequencies("counted"), Frequencies("optimised"), Frequencies("equal"), Frequencies("own")]
    return [*frequencies, Invariant(), Gamma(), FreeRates()]
