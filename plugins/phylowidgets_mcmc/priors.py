"""The priors on a model's parameters.

Each is a function of independent Exponential(1) variables, the *latents*: divided by their sum they are a flat
Dirichlet, and 1 − exp(−x) is uniform. So one move and one density serve every model, those of plugins included.
"""

import math

import phylowidgets as pw
from phylowidgets import core

_REFERENCE = "reference rate"  # The latent of the rate that the model fixes at 1. No parameter has this name.


class ParameterPrior:
    def __init__(self, model: pw.Model, start: pw.Model) -> None:
        frequencies = [f"pi_{state}" for state in model.substitution.states]
        counted = frequencies if model.frequency_kind == "counted" else []
        self._start, self._fixed = start, start.parameters
        self._free = {p.name: p for p in model.free_parameters if p.name not in counted}
        in_matrix = [p for p in model.substitution.parameters if p.name in self._free]
        self._ratios = [p.name for p in in_matrix if p.lower > 0]
        self._uniform = [p for p in self._free.values() if p.lower <= 0]
        if unbounded := [p.name for p in self._uniform if not math.isfinite(p.upper - p.lower)]:
            raise pw.PhyloError(
                f"{unbounded[0]} may be 0 or less, so its prior is uniform, which needs finite bounds. Give it "
                "some, or fix its value."
            )
        numbers = range(1, model.n_categories + 1)
        self._frequencies, self._weights, self._rates = (
            [name for name in group if name in self._free]
            for group in (frequencies, [f"weight_{i}" for i in numbers], [f"rate_{i}" for i in numbers])
        )
        self.names = list(self._free)

    def start(self) -> dict[str, float]:
        """The latents of the starting model, moved inside the bounds if it is on or beyond one."""
        latents = {name: min(max(self._fixed[name], p.lower), p.upper) for name, p in self._free.items()}
        for p in self._uniform:
            share = (latents[p.name] - p.lower) / (p.upper - p.lower) if p.upper > p.lower else 0.5
            latents[p.name] = -math.log1p(-min(max(share, 0.01), 0.99))
        return latents | ({_REFERENCE: 1.0} if self._ratios else {})

    def values(self, latents: dict[str, float]) -> dict[str, float]:
        """The sampled parameters."""
        values = {name: latents[name] for name in self._free}
        values |= {name: latents[name] / latents[_REFERENCE] for name in self._ratios}
        values |= {
            p.name: p.lower - (p.upper - p.lower) * math.expm1(-latents[p.name]) for p in self._uniform
        }
        for group in (self._frequencies, self._weights):
            total = sum(latents[name] for name in group)
            values |= {name: latents[name] / total for name in group}
        # Free rates have the mean 1, and are sorted: otherwise their labels would swap from run to run.
        categories = sorted((values[r], values[w]) for r, w in zip(self._rates, self._weights, strict=True))
        mean = sum(rate * weight for rate, weight in categories)
        for r, w, (rate, weight) in zip(self._rates, self._weights, categories, strict=True):
            values[r], values[w] = rate / mean, weight
        return values

    def process(self, latents: dict[str, float]) -> core.Process | None:
        """None outside the parameters' bounds, where the prior is zero."""
        values = self.values(latents)
        if not all(p.lower <= values[name] <= p.upper for name, p in self._free.items()):
            return None
        values = self._fixed | values
        rate_matrix, frequencies = self._start.matrix_at(values)
        return core.Process(rate_matrix, frequencies, True, *self._start.site_rates_at(values))

    def model(self, values: dict[str, float]) -> pw.Model:
        return self._start.with_parameters(**values)

    def describe(self) -> dict[str, str]:
        described = {
            ", ".join(self._ratios): "flat Dirichlet, together with the rate that is fixed at 1",
            ", ".join(self._frequencies): "flat Dirichlet",
            ", ".join(self._weights): "flat Dirichlet",
            ", ".join(self._rates): "exponential, then scaled to the mean 1",
            "alpha" if "alpha" in self._free else "": "exponential with mean 1",
            **{p.name: f"uniform from {p.lower:g} to {p.upper:g}" for p in self._uniform},
        }
        return {names: prior for names, prior in described.items() if names}
