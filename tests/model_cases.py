"""One seeded problem for each shape that a model can have. They need `own_terms.register_all()`."""

from dataclasses import replace

import numpy as np
from cases import random_model
from own_terms import marked

import phylowidgets as pw
from phylowidgets import core

PARTS = {"first": range(0, 150, 2), "second's <b>": range(1, 150, 2), "third": range(150, 240)}


def _each(*models, **how):
    return lambda: pw.partitioned(PARTS, dict(zip(PARTS, models, strict=True)), **how)


SHAPES = {
    "proportional": _each("HKY+G4", "GTR+FO+I", "K80+R2"),
    "equal": _each("HKY+G4", "JC", "F81+I+G2", lengths="equal"),
    "separate": _each("HKY+G4", "K80", "F81+I", lengths="separate"),
    "linked": _each("HKY+G4", "HKY+G4", "HKY+I", link=["substitution", "rates", "frequencies"]),
    "several kinds": _each("HKY+G4", "LG+I", "DIGIT+G2"),
    "mixture": lambda: pw.model("MIX{HKY,F81+FO:2}+I+G2"),
    "variable sites": lambda: pw.model("HKY+G4+ASC"),
    "site profiles": lambda: pw.model("HKY+OWN+I+G2").with_parameters(kappa=3),
    "marked branches": lambda: pw.model("HKY+FG+G2"),
    "wide symbols": lambda: pw.model("DOUBLET+G2"),
    "codons": lambda: pw.model("M1a+FQ").for_alphabet(core.codon_alphabet(2)),
    "codon branches": lambda: pw.model("branch-site"),
    "codon parts": _each("MGK+G2", "M0+F", "M2a"),
    "all in parts": _each("HKY+TILT+G2", "K80+ASC", "ORDERED3+ASC+G2"),
    "rooted parts": _each("UNREST", "HKY+G2", "JC"),
}


def shaped_case(shape, seed, *, n_taxa=7):
    """(alignment, tree, model with values). In a partitioned case, one taxon lacks the last part."""
    rng = np.random.default_rng(seed)
    model = random_model(SHAPES[shape](), rng)
    tree = core.random_tree([f"t{i}" for i in range(n_taxa)], rng, mean_length=0.1)
    tree = tree.with_lengths(tree.lengths + 0.03)
    if not model.reversible:
        tree = tree.root_on_branch(0)
    if model.numbers.separate:
        tree = replace(
            tree, part_lengths={p: tree.lengths * rng.uniform(0.3, 2, tree.n_nodes) for p in PARTS}
        )
    if "marked branches" in model.features:
        tree = marked(tree, 1, tree.n_tips)
    data = pw.simulate(tree, "HKY{3}+FQ+G2{1}" if shape == "site profiles" else model, n_sites=240, seed=seed)
    codes = data.codes.copy()
    if model.partition and "conditioning" not in model.features:
        own = model.parts["third"].alphabet
        missing = data.alphabet.codes_of(own)[own.missing_code] if own != data.alphabet else own.missing_code
        codes[2, 150:] = missing
    return replace(data, codes=codes).select(taxa=rng.permutation(tree.names).tolist()), tree, model
