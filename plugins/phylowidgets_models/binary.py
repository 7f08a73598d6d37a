"""Characters with two states, such as the presence of a gene or the allele of a SNP."""

import numpy as np

from phylowidgets import SubstitutionModel
from phylowidgets.core import Alphabet, Floats

BINARY = Alphabet(
    "binary",
    "01",
    missing="-?N",
    synonyms=((".", "-"), ("~", "-")),
    aliases=("restriction",),
    summary="Characters with the states 0 and 1",
    default_model="JC2",
)


def _one_rate() -> Floats:
    return np.ones((2, 2))


JC2 = SubstitutionModel(
    "JC2",
    BINARY,
    [],
    _one_rate,
    frequencies="equal",
    aliases=["CFN"],
    summary="Binary; one rate; equal frequencies",
    citation="Neyman 1971",
)
