"""Codon frequencies from those of the bases, and Muse and Gaut's way to use them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Mixture

from .changes import changes

_RAREST = 1e-6  # Stands in for the frequency of an absent base: Q must stay diagonalisable.


@dataclass(frozen=True)
class FromBases(pw.Term):
    """+F3X4, with base frequencies for each codon position, or +F1X4, with one set for all three."""

    sets: int
    name: str = field(init=False)
    summary: str = field(init=False)
    aspect = "frequencies"

    def __post_init__(self) -> None:
        vars(self).update(name=f"F{self.sets}X4", summary=self.description.capitalize())

    @property
    def description(self) -> str:
        return "codon frequencies from the counted base frequencies" + " at each codon position" * (
            self.sets > 1
        )

    def written(self, family: pw.SubstitutionModel, number: int | None, braces: bool) -> pw.Term | None:
        if not family.alphabet.translation:
            raise pw.PhyloError(
                f"+{self.name} is for models of codons, such as M0. For {family.name}, use +F."
            )
        return super().written(family, number, braces)

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return _blocks(self.sets)

    def frequencies(self, family: pw.SubstitutionModel, values: Mapping[str, float]) -> Floats:
        rows = [[values[name] for name in block.names] for block in _blocks(self.sets)]
        return np.asarray(
            np.array(rows * (3 // self.sets))[range(3), changes(family.alphabet).bases].prod(axis=1)
        )

    def from_data(self, alignment: pw.Alignment, family: pw.SubstitutionModel) -> Mapping[str, float]:
        counted = (
            _by_position(alignment.frequencies, family).reshape(self.sets, -1, 4).mean(axis=1).clip(_RAREST)
        )
        return {
            name: float(value)
            for block, row in zip(_blocks(self.sets), counted, strict=True)
            for name, value in zip(block.names, row / row.sum(), strict=True)
        }


@dataclass(frozen=True)
class TargetBase(pw.Term):
    """Turns Goldman and Yang's rates, which go by the new codon's frequency, into ones that go by the new base's.

    With +F, a rate is also multiplied by how much commoner the new codon is than its bases would make it.
    """

    name = "MG94"
    description = "rates in proportion to the frequency of the new base"

    def spelt(self, family: pw.SubstitutionModel, fixed: Mapping[str, float]) -> str:
        return ""

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        (process,), kinds = mixture.processes, changes(model.alphabet)
        of_bases = _bases_behind(process.frequencies, model.substitution)
        unchanged = np.where(kinds.differ, 1.0, of_bases[range(3), kinds.bases]).prod(axis=2)
        matrix = process.rate_matrix * kinds.possible / unchanged
        np.fill_diagonal(matrix, -(leaving := matrix.sum(axis=1)))
        return Mixture((replace(process, rate_matrix=matrix / (process.frequencies @ leaving)),))


def _bases_behind(of_codons: Floats, family: pw.SubstitutionModel) -> Floats:
    """(positions, bases): those whose products the codons' frequencies are, or else their sums.

    The sums would miss the first, as they lack the stop codons. No code has a stop one change from CCC.
    """
    near = [[family.states.index("CCC"[:at] + base + "CCC"[at + 1 :]) for base in "ACGT"] for at in range(3)]
    of_bases = of_codons[near] / of_codons[near].sum(axis=1, keepdims=True)
    products = of_bases[range(3), changes(family.alphabet).bases].prod(axis=1)
    return (
        of_bases
        if np.allclose(products / products.sum(), of_codons, rtol=1e-9, atol=0)
        else _by_position(of_codons, family)
    )


def _by_position(of_codons: Floats, family: pw.SubstitutionModel) -> Floats:
    return np.array([np.bincount(bases, of_codons, 4) for bases in changes(family.alphabet).bases.T])


@cache
def _blocks(sets: int) -> list[pw.Block]:
    return [
        pw.Block(
            [pw.Parameter(f"pi_{base}{position}", 0.25, _RAREST / 10, 1.0) for base in "ACGT"],
            "simplex",
            counted=True,
        )
        for position in ("123" if sets > 1 else [""])
    ]
