"""Terms and an alphabet such as a plugin would bring, written with public names alone."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import phylowidgets as pw
from phylowidgets import core


@dataclass(frozen=True)
class TwoProfiles(pw.Term):
    """Half-way to C20: a class with the model's frequencies, and one in which they are tilted."""

    name = "TILT"

    def blocks(self, family):
        shares = [pw.Parameter("plain", 0.6, 1e-4, 1.0), pw.Parameter("tilted", 0.4, 1e-4, 1.0)]
        return [pw.Block([pw.Parameter("tilt", 3.0, 1.0, 50.0)], "positive"), pw.Block(shares, "simplex")]

    def apply(self, mixture, model, values):
        (plain,) = mixture.processes
        leaning = plain.frequencies * values["tilt"] ** np.linspace(-1, 1, len(plain.frequencies))
        tilted = model.substitution.process(values, leaning)
        return core.Mixture.of([plain, tilted], [values["plain"], values["tilted"]])

    def special_cases(self):
        return [core.SpecialCase("", {"tilt": 1.0}, regular=False)]


@dataclass(frozen=True)
class OwnFrequencies(pw.Term):
    """Half-way to PMSF: each site leans towards the states that it shows."""

    name = "OWN"
    aspect = "frequencies"

    def apply(self, mixture, model, values):
        return replace(mixture, profiles=leaning)


def leaning(data):
    counts = 5 + data.patterns.masks[data.patterns.codes].mean(axis=0) * 6
    return counts / counts.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Foreground(pw.Term):
    """On the branches marked 1, HKY has another kappa."""

    name = "FG"

    def blocks(self, family):
        return [pw.Block([pw.Parameter("factor", 1.5)], "positive")]

    def apply(self, mixture, model, values):
        (plain,) = mixture.processes
        other = model.base_at({**values, "kappa": values["kappa"] * values["factor"]})
        return core.Mixture((replace(plain, marked={"1": other.rate_matrix}),))

    def special_cases(self):
        return [core.SpecialCase("", {"factor": 1.0})]


DOUBLETS = core.Alphabet(
    "doublets", ["".join(pair) for pair in product("RY", repeat=2)], default_model="DOUBLET"
)
DIGITS = core.Alphabet("digits", "012", default_model="DIGIT")


def register_all():
    pw.register(DOUBLETS)
    pw.register(DIGITS)
    pw.register(pw.SubstitutionModel("DOUBLET", DOUBLETS, [], lambda: np.ones((4, 4))))
    pw.register(pw.SubstitutionModel("DIGIT", DIGITS, [], lambda: np.ones((3, 3)), frequencies="equal"))
    for term in (TwoProfiles(), OwnFrequencies(), Foreground()):
        pw.register(term)


def marked(tree, *nodes):
    return replace(tree, annotations={node: {"mark": "1"} for node in nodes})
