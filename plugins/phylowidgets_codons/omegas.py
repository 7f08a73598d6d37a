"""What the site and branch models share: a term that gives ω, and its parameters."""

from collections.abc import Mapping

import phylowidgets as pw

LEAST = 1e-6  # For ω and for the share of a class. As in PAML, ω is at most 999.
MOST = 999.0
_IDLE = 1e-4


class Omegas(pw.Term):
    """It belongs to its model, so it is written only to fix values, as in M1a{2}+OMEGA{0.7,0.3,0.1}."""

    aliases = ("OMEGA",)

    def spelt(self, family: pw.SubstitutionModel, fixed: Mapping[str, float]) -> str:
        braces = super().spelt(family, fixed).removeprefix(f"+{self.name}")
        return braces and f"+OMEGA{braces}"

    def is_idle(self, values: Mapping[str, float]) -> bool:
        return any(
            value < _IDLE
            for name, value in values.items()
            if name.startswith(("p_0", "p_1", "p_2", "omega_"))
        )


def revived(model: pw.Model) -> pw.Model:
    """A fit's model as a place to start from, with no class and no ω so near 0 that it could not grow."""
    values = {n: max(v, 0.02) if n.startswith(("p_", "omega_")) else v for n, v in model.parameters.items()}
    return model.with_parameters(**model.normalised(values))


def shares(*defaults: float) -> pw.Block:
    return pw.Block(
        [pw.Parameter(f"p_{i}", share, LEAST, 1.0) for i, share in enumerate(defaults)], "simplex"
    )


def below_one(name: str) -> pw.Block:
    """It is often 0, which a fit reaches at once only if that is its bound."""
    return pw.Block([pw.Parameter(name, 0.1, 0.0, 1.0)])


def above_one(name: str) -> pw.Block:
    return pw.Block([pw.Parameter(name, 3.0, 1.0, MOST)])


def any_omega(name: str, default: float) -> pw.Block:
    return pw.Block([pw.Parameter(name, default, LEAST, MOST)])


def with_share(values: Mapping[str, float], count: int, share: float) -> dict[str, float]:
    """The shares of `count` classes, with a new one for the last, and none of the others too small to grow."""
    others = [values[f"p_{i}"] for i in range(count - 1)]
    others = [max(each / sum(others), 0.02) for each in others]
    return {
        f"p_{i}": each for i, each in enumerate([*((1 - share) * p / sum(others) for p in others), share])
    }


def selected_starts(values: Mapping[str, float], count: int, omega: str) -> list[dict[str, float]]:
    """The class with ω > 1 can be many sites under weak selection or a few under strong. Each is a place to start."""
    weak, strong = (with_share(values, count, share) | {omega: w} for share, w in ((0.15, 2.0), (0.01, 15.0)))
    if "omega_0" in values:
        weak["omega_0"] = strong["omega_0"] = min(max(values["omega_0"], 0.01), 0.7)
    if values[omega] < 1.05 or values[f"p_{count - 1}"] < 1e-3:
        return [weak, strong]
    return [strong if values[omega] < 6 else weak]
