"""The model T92."""

import phylowidgets as pw
from phylowidgets import core


def rates(kappa: float) -> list[list[float]]:
    return [[0, 1, kappa, 1], [1, 0, 1, kappa], [kappa, 1, 0, 1], [1, kappa, 1, 0]]


T92 = pw.SubstitutionModel(
    "T92",
    core.DNA,
    [pw.Parameter("kappa", default=2.0)],
    rates,
    tied_frequencies=[("A", "T"), ("C", "G")],
    contains=["K80"],
    summary="DNA; a rate for transitions, and the G+C content",
    citation="Tamura 1992",
)
