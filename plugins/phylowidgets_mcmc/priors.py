"""The priors on a model's parameters.

Each is a function of independent Exponential(1) variables, the *latents*: divided by their sum they are a flat
Dirichlet, and 1 − exp(−x) is uniform. So one move and one density serve every model, those of plugins included.
"""

import math

import phylowidgets as pw
from phylowidgets import core

_REFERENCE = "reference rate"  # The latent of the rate that the model fixes at 1. No parameter has this name.
_PRIORS = {
    "simplex": "flat Dirichlet",
    "relative": "exponential, then scaled to the mean 1",
    "positive": "exponential with mean 1",
}


class ParameterPrior:
    def __init__(self, model: pw.Model, start: pw.Model) -> None:
        self._start, self._fixed = start, start.parameters
        self._free = {p.name: p for p in model.free_parameters if p.name not in model.counted}
        in_matrix = [p for p in model.substitution.parameters if p.name in self._free]
        self._ratios = [p.name for p in in_matrix if p.lower > 0]
        self._uniform = [p for p in self._free.values() if p.lower <= 0]
        if unbounded := [p.name for p in self._uniform if not math.isfinite(p.upper - p.lower)]:
            raise pw.PhyloError(
                f"{unbounded[0]} may be 0 or less, so its prior is uniform, which needs finite bounds. Give it "
                "some, or fix its value."
            )
        self._blocks = [b for blocks in model.blocks.values() for b in blocks if b.names[0] in self._free]
        self._terms = [t for t in model.terms if set(t.in_braces(model.substitution)) <= self._free.keys()]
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
        for block in self._blocks:
            if block.kind in ("simplex", "relative"):
                values |= block.normalised(values)
        for term in self._terms:  # Free rates are sorted: otherwise their labels would swap from run to run.
            values |= term.tidied(values)
        return values

    def process(self, latents: dict[str, float]) -> core.Process | None:
        """None outside the parameters' bounds, where the prior is zero."""
        values = self.values(latents)
        if not all(p.lower <= values[name] <= p.upper for name, p in self._free.items()):
            return None
        return self._start.mixture_at(self._fixed | values).processes[0]

    def model(self, values: dict[str, float]) -> pw.Model:
        return self._start.with_parameters(**values)

    def describe(self) -> dict[str, str]:
        described = {
            ", ".join(self._ratios): "flat Dirichlet, together with the rate that is fixed at 1",
            **{
                ", ".join(block.names): _PRIORS[block.kind] for block in self._blocks if block.kind in _PRIORS
            },
            **{p.name: f"uniform from {p.lower:g} to {p.upper:g}" for p in self._uniform},
        }
        return {names: prior for names, prior in described.items() if names}
