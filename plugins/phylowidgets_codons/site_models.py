"""Models in which ω differs among sites (Nielsen and Yang 1998; Yang et al. 2000; Wong et al. 2004)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Mixture, SpecialCase

from .changes import Selection
from .omegas import LEAST, Omegas, above_one, any_omega, below_one, selected_starts, shares, with_share

BETA_CLASSES = 10
_BETA = pw.Block(
    [pw.Parameter("beta_p", 0.4, 0.005, 99.0), pw.Parameter("beta_q", 1.0, 0.005, 99.0)], "positive"
)


@dataclass(frozen=True)
class SiteModel(Omegas):
    def classes(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Each class's share of the sites, and its ω."""
        weights, omegas = map(np.array, self._classes(values))
        return weights / weights.sum(), omegas

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        selection, (weights, omegas) = Selection(mixture.processes[0], model.alphabet), self.classes(values)
        rates = selection.rates(omegas)  # All classes have the same synonymous rate.
        return selection.mixture(
            weights, omegas, rates / (weights @ rates), [f"ω{i}" for i in range(len(omegas))]
        )

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        raise NotImplementedError


class M1a(SiteModel):
    name = "M1a"
    description = "a class of sites with ω below 1 and a neutral class"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [shares(0.7, 0.3), below_one("omega_0")]

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        return [values["p_0"], values["p_1"]], [values["omega_0"], 1.0]

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """Where the two classes have become one."""
        merged = min(values["p_0"], values["p_1"]) < 1e-3 or values["omega_0"] > 0.95
        return [{"p_0": 0.5, "p_1": 0.5, "omega_0": 0.02}] * merged


class M2a(SiteModel):
    name = "M2a"
    description = "classes of sites with ω below 1, at 1 and above 1"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [shares(0.6, 0.3, 0.1), below_one("omega_0"), above_one("omega_2")]

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        return [values[f"p_{i}"] for i in range(3)], [values["omega_0"], 1.0, values["omega_2"]]

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        return selected_starts(values, 3, "omega_2")

    def special_cases(self) -> Sequence[SpecialCase]:
        return [SpecialCase("M1a", {"p_2": LEAST, "omega_2": 1.0}, regular=False, plain=True)]


class M3(SiteModel):
    name = "M3"
    description = "three classes of sites, each with its own ω"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [
            shares(0.5, 0.35, 0.15),
            *(any_omega(f"omega_{i}", w) for i, w in enumerate((0.05, 0.5, 2.5))),
        ]

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        return [values[f"p_{i}"] for i in range(3)], [values[f"omega_{i}"] for i in range(3)]

    def tidied(self, values: Mapping[str, float]) -> Mapping[str, float]:
        order = np.argsort(self.classes(values)[1], kind="stable")
        return {
            f"{word}_{new}": values[f"{word}_{old}"]
            for word in ("p", "omega")
            for new, old in enumerate(order)
        }

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        mean = float(np.dot(*self.classes(values)))
        return [
            {
                "p_0": 0.6,
                "p_1": 0.38,
                "p_2": 0.02,
                "omega_0": mean / 5,
                "omega_1": 2 * mean,
                "omega_2": 2 + 10 * mean,
            },
            {
                "p_0": 0.3,
                "p_1": 0.4,
                "p_2": 0.3,
                "omega_0": mean / 50,
                "omega_1": mean / 2,
                "omega_2": 2.5 * mean,
            },
        ]

    def special_cases(self) -> Sequence[SpecialCase]:
        return [SpecialCase("", {f"omega_{i}": "omega" for i in range(3)}, regular=False, plain=True)]


class M7(SiteModel):
    name = "M7"
    description = f"ω among sites from a beta distribution in {BETA_CLASSES} classes"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [_BETA]

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        return [1.0] * BETA_CLASSES, _beta_medians(values)


class M8a(SiteModel):
    name = "M8a"
    description = f"{M7.description}, and a neutral class"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [shares(0.85, 0.15), _BETA]

    def _classes(self, values: Mapping[str, float]) -> tuple[Sequence[float], Sequence[float]]:
        weights = [values["p_0"] / BETA_CLASSES] * BETA_CLASSES
        return [*weights, values["p_1"]], [*_beta_medians(values), values.get("omega_s", 1.0)]

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """The sites near ω = 1 can be in the class for them, or in the upper end of a U-shaped beta."""
        if values["beta_q"] < 1:
            return [with_share(values, 2, max(values["p_1"], 0.3)) | {"beta_p": 0.7, "beta_q": 5.0}]
        return [with_share(values, 2, values["p_1"] / 3 + 0.01) | {"beta_p": 0.2, "beta_q": 0.4}]


class M8(M8a):
    name = "M8"
    description = f"{M7.description}, and a class with ω above 1"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [*super().blocks(family), above_one("omega_s")]

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        return selected_starts(values, 2, "omega_s")

    def special_cases(self) -> Sequence[SpecialCase]:
        return [
            SpecialCase("M7", {"p_0": 1.0, "p_1": LEAST, "omega_s": 1.0}, regular=False, plain=True),
            SpecialCase("M8a", {"omega_s": 1.0}),
        ]


def _beta_medians(values: Mapping[str, float]) -> list[float]:
    """As in PAML, each of the equally likely slices is represented by its median."""
    from scipy.special import betaincinv

    return list(
        betaincinv(values["beta_p"], values["beta_q"], (np.arange(BETA_CLASSES) + 0.5) / BETA_CLASSES)
    )
