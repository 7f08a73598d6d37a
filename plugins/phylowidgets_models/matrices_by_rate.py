"""LG4M and LG4X (Le, Dang and Gascuel 2012): each of four classes of rate has a matrix of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Mixture, gamma_rates

from .protein import empirical, published

_WEIGHTS, _RATES = (tuple(f"{word}_{number}" for number in range(1, 5)) for word in ("weight", "rate"))


@dataclass(frozen=True)
class _FourMatrices(pw.Term):
    source: str
    aspect = "rates"

    def categories(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The weights and the rates, on any scale."""
        raise NotImplementedError

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        if len(mixture.processes) > 1:
            raise pw.PhyloError(
                f"{self.source} has classes of its own, and takes no others. Use LG with those."
            )
        (weights, rates), term = self.categories(values), model.term("frequencies")
        frequencies = term.frequencies(model.substitution, values) if term else None
        processes = [
            replace(matrix.process({}, frequencies), rates=np.array([rate]), label=matrix.name)
            for matrix, rate in zip(
                _matrices(self.source), rates / np.average(rates, weights=weights), strict=True
            )
        ]
        return Mixture.of(processes, weights)


class _GammaMatrices(_FourMatrices):
    name = "G4"
    aliases = ("G",)
    description = "a matrix for each of 4 categories of gamma-distributed rates"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [pw.Block([pw.Parameter("alpha", 1.0, 0.02, 1e4)], "positive")]

    def categories(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        return np.ones(4), gamma_rates(values["alpha"], 4)


class _FreeMatrices(_FourMatrices):
    name = "R4"
    aliases = ("R",)
    description = "a matrix for each of 4 free rate categories"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        rates = [
            pw.Parameter(name, rate, 1e-6) for name, rate in zip(_RATES, (0.1, 0.5, 1.0, 2.4), strict=True)
        ]
        return [
            pw.Block([pw.Parameter(name, 0.25, 1e-6, 1.0) for name in _WEIGHTS], "simplex"),
            pw.Block(rates, "relative", weights=_WEIGHTS),
        ]

    def in_braces(self, family: pw.SubstitutionModel) -> Sequence[str]:
        return [name for pair in zip(_WEIGHTS, _RATES, strict=True) for name in pair]

    def categories(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        return np.array([values[name] for name in _WEIGHTS]), np.array([values[name] for name in _RATES])

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """Two matrices change places."""
        return [
            {names[to]: values[names[of]] for names in (_WEIGHTS, _RATES) for to, of in (pair, pair[::-1])}
            for pair in combinations(range(4), 2)
        ]


def matrix_mixtures() -> Iterator[pw.SubstitutionModel]:
    for term in (_GammaMatrices("LG4M"), _FreeMatrices("LG4X")):
        entry = published()["matrix_mixtures"][term.source]
        summary = f"Protein; {term.description}"
        # The term puts its four matrices in the place of the family's one.
        yield empirical(
            term.source, entry["components"][0], terms=[term], summary=summary, citation=entry["source"]
        )


@cache
def _matrices(source: str) -> list[pw.SubstitutionModel]:
    components = published()["matrix_mixtures"][source]["components"]
    return [empirical(f"{source}{number}", entry) for number, entry in enumerate(components, start=1)]
