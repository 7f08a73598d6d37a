"""C10 to C60 (Le, Gascuel and Lartillot 2008): classes of sites that differ in their amino-acid frequencies."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

import phylowidgets as pw
from phylowidgets.core import PROTEIN, Floats, Mixture, Process

COUNTS = (10, 20, 30, 40, 50, 60)


@dataclass(frozen=True)
class Profiles(pw.Term):
    """As in IQ-TREE, +F or +FO adds a class with the model's own frequencies, and makes the weights free."""

    count: int
    has_own_class: bool = False
    name: str = field(init=False)
    summary: str = field(init=False)

    def __post_init__(self) -> None:
        summary = f"Protein; {self.count} classes of sites, each with its published amino-acid frequencies"
        vars(self).update(name=f"C{self.count}", summary=summary)

    @property
    def description(self) -> str:
        weights = "one more class, estimated weights," if self.has_own_class else "their published weights"
        words = f"{self.count} classes of amino-acid profiles (Le, Gascuel and Lartillot 2008) with {weights}"
        return words.removesuffix(",")

    def written(self, family: pw.SubstitutionModel, number: int | None, braces: bool) -> pw.Term | None:
        if family.states != tuple(PROTEIN.states) or not family.reversible:
            raise pw.PhyloError(f"+{self.name} is for a reversible protein model, such as LG.")
        return replace(self, has_own_class=braces) if number is None else None

    def among(self, terms: Sequence[pw.Term]) -> pw.Term:
        return replace(self, has_own_class=any(term.name in ("F", "FO") for term in terms))

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [_shares(self.count)] * self.has_own_class

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        family = model.substitution
        classes = _classes(
            family, tuple(values[parameter.name] for parameter in family.parameters), self.count
        )
        if not self.has_own_class:
            return Mixture.of(classes, _published(self.count)[0])
        own = replace(mixture.processes[0], label="F")
        return Mixture.of([own, *classes], [values[name] for name in _shares(self.count).names])


def alone(word: str, braces: str | None) -> pw.Model | None:
    """In IQ-TREE, "C20" by itself has equal exchangeabilities and gamma rates."""
    is_own = word.upper() in (f"C{count}" for count in COUNTS) and braces is None
    return pw.model(f"Poisson+{word}+G4") if is_own else None


@cache
def _published(count: int) -> tuple[Floats, Floats]:
    """The weights, and the (classes, states) frequencies."""
    text = Path(__file__).with_name("protein_profiles.json").read_text(encoding="utf-8")
    entry = json.loads(text)["profile_mixtures"][f"C{count}"]
    return np.array(entry["weights"]) / sum(entry["weights"]), np.array(entry["profiles"])


@cache
def _shares(count: int) -> pw.Block:
    """share_0 is that of the model's own frequencies."""
    starts = enumerate([0.1, *(0.9 * _published(count)[0]).tolist()])
    return pw.Block(
        [pw.Parameter(f"share_{number}", start, 1e-8, 1.0) for number, start in starts], "simplex"
    )


@lru_cache(maxsize=8)  # Numerical derivatives in the other parameters ask for the same again and again.
def _classes(family: pw.SubstitutionModel, values: tuple[float, ...], count: int) -> list[Process]:
    named = {parameter.name: value for parameter, value in zip(family.parameters, values, strict=True)}
    return [
        replace(family.process(named, profile), label=f"C{count}pi{number}")
        for number, profile in enumerate(_published(count)[1], start=1)
    ]
