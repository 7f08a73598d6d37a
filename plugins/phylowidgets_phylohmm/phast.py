"""PHAST's tree models: the `.mod` files that phyloFit writes, and that it, phyloP and phastCons read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats

from .models import CHANGES, DINUCLEOTIDES, other_strand

# PHAST's names, and ours.
_MODELS = {
    "JC69": "JC",
    "K80": "K80",
    "F81": "F81",
    "HKY85": "HKY",
    "REV": "GTR",
    "SSREV": "GTR",
    "UNREST": "UNREST",
    **{name: name for name in ("R2", "R2S", "U2", "U2S")},
}
_KNOWN = {
    "ALPHABET",
    "ORDER",
    "SUBST_MOD",
    "BACKGROUND",
    "RATE_MAT",
    "TREE",
    "TRAINING_LNL",
    "NRATECATS",
    "ALPHA",
}
_ROUNDING = 1e-6  # PHAST writes six decimals.


@dataclass(frozen=True, repr=False)
class TreeModel(pw.Saveable, saved_as="phylohmm.tree_model"):
    """What a `.mod` file holds: a tree with lengths, and a model with values.

    Attributes:
        log_likelihood: that of the fit that the file came from, if it says.
    """

    tree: pw.Tree
    model: pw.Model
    log_likelihood: float | None = None

    def __repr__(self) -> str:
        return f"<TreeModel: {self.model.name}, {self.tree.n_tips} taxa>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        facts = {"Model": self.model.name, "Log-likelihood in training": self.log_likelihood or "not given"}
        return pw.report(self, "PHAST tree model", facts, self.tree)


def read_mod(source: Any) -> TreeModel:
    """Read a PHAST `.mod` file from a path, an open file or a file's bytes.

    It may hold U2S, U2, R2S or R2, or a single-site DNA model with or without gamma rates. The rates are
    rescaled to one change per site at equilibrium and the tree to match, which leaves the likelihood as it was.
    """
    text = pw.read_text(source)
    try:
        return _parse(text)
    except pw.PhyloError as error:
        name = source if hasattr(source, "__fspath__") or isinstance(source, str) else "The .mod file"
        raise pw.PhyloError(f"{name}: {error}") from None


def write_mod(fitted: "pw.Fit | TreeModel", target: Any) -> None:
    """Write a fit, or a `TreeModel(tree, model)`, as a PHAST `.mod` file, to a path or an open file."""
    if not isinstance(fitted, pw.Fit | TreeModel):
        raise pw.PhyloError(
            f"Give a fit or a TreeModel(tree, model), and then the path; got {fitted!r} first."
        )
    tree, model = pw.as_tree(fitted.tree), pw.model(fitted.model)
    lines = [
        "ALPHABET: A C G T",
        f"ORDER: {model.substitution.word_length - 1}",
        f"SUBST_MOD: {_phast_name(model)}",
    ]
    if model.heterogeneity:
        lines += [f"NRATECATS: {model.n_categories}", f"ALPHA: {model.parameters['alpha']!r}"]
    if fitted.log_likelihood is not None:
        lines.append(f"TRAINING_LNL: {fitted.log_likelihood:.6f}")
    lines += [
        f"BACKGROUND: {_row(model.frequencies)}",
        "RATE_MAT:",
        *(f"  {_row(row)}" for row in model.rate_matrix),
    ]
    pw.write_text("\n".join([*lines, f"TREE: {_phast_newick(tree)}", ""]), target)


def _parse(text: str) -> TreeModel:
    entries = _entries(text)
    name = _entry(entries, "SUBST_MOD")
    if name not in _MODELS or entries.get("ALPHABET", "A C G T").split() != list("ACGT"):
        raise pw.PhyloError(
            f"Its model is {name}, on {entries.get('ALPHABET', 'A C G T')}. Only {', '.join(_MODELS)} on A C G T can "
            "be read; pw.read_tree reads the tree alone."
        )
    if unknown := sorted(entries.keys() - _KNOWN):
        raise pw.PhyloError(
            f"It has {', '.join(unknown)}, for which there is no model here. Fit one without."
        )
    model = pw.model(_MODELS[name])
    n_states = len(model.substitution.states)
    frequencies = _numbers(entries, "BACKGROUND", n_states)
    rates = _numbers(entries, "RATE_MAT", n_states**2).reshape(n_states, n_states)
    if frequencies.min() < 0 or abs(frequencies.sum() - 1) > 1e-3:
        raise pw.PhyloError(
            f"BACKGROUND must be shares that add up to 1, not to {frequencies.sum():g}. Mend it."
        )
    if np.abs(rates.sum(axis=1)).max() > 1e-3 * np.abs(rates).max():
        raise pw.PhyloError("Each row of RATE_MAT must add up to 0. Mend it, or write the file again.")
    frequencies = np.maximum(frequencies, _ROUNDING)
    frequencies /= frequencies.sum()
    np.fill_diagonal(rates, 0.0)
    n_categories = int(_numbers(entries, "NRATECATS", 1)[0]) if "NRATECATS" in entries else 1
    gamma = f"+G{n_categories}{{{_numbers(entries, 'ALPHA', 1)[0]}}}" if n_categories > 1 else ""
    if model.reversible:
        model = _reversible(_MODELS[name], gamma, rates, frequencies)
    else:
        model = pw.model(name + gamma, rate_matrix=rates)
        if np.abs(model.frequencies - frequencies).max() > 2 * _ROUNDING:
            given = ",".join(map(repr, frequencies.tolist()))
            model = pw.model(f"{name}+F{{{given}}}{gamma}").with_parameters(**model.parameters)
    tree = pw.Tree.from_newick(_entry(entries, "TREE"))
    scale = (frequencies @ rates).sum() / -(frequencies @ model.rate_matrix.diagonal())
    if name in ("JC69", "F81"):  # PHAST has closed forms for these, and ignores the scale of the matrix.
        scale = 1.0
    trained = float(_numbers(entries, "TRAINING_LNL", 1)[0]) if "TRAINING_LNL" in entries else None
    return TreeModel(tree.with_lengths(tree.lengths * scale), model, trained)


def _reversible(name: str, gamma: str, rates: Floats, frequencies: Floats) -> pw.Model:
    """Rounding leaves the file's matrix just outside its model, so the exchangeabilities are averaged."""
    mirror = [DINUCLEOTIDES.index(other_strand(state)) for state in DINUCLEOTIDES]
    if name == "R2S" and np.abs(frequencies - frequencies[mirror]).max() > 2 * _ROUNDING:
        core.warn("PHAST's R2S has other frequencies on each strand, unlike R2S here, so it was read as R2.")
        name = "R2"
    family = pw.model(name).substitution
    # With 2, 3, … as its parameters, the matrix shows which entries share one.
    classes = family.checked_rates(range(2, 2 + len(family.parameters))).astype(int)
    targets = np.broadcast_to(frequencies, rates.shape)
    means = np.bincount(classes.ravel(), rates.ravel()) / np.bincount(classes.ravel(), targets.ravel())
    averaged = means[classes] * frequencies
    if (np.abs(averaged - rates) > _ROUNDING * (10 + 2 * means[classes] + 2 * rates)).any():
        raise pw.PhyloError(
            f"Its RATE_MAT is not that of {name} with its BACKGROUND. Mend SUBST_MOD, or the numbers."
        )
    return pw.model(name + gamma, rate_matrix=averaged)


def _entries(text: str) -> dict[str, str]:
    before, *parts = re.split(r"(?m)^[ \t]*([A-Z_]+):", text)
    if before.strip() or not parts:
        raise pw.PhyloError("It is not a PHAST model, which starts with a line such as 'ALPHABET: A C G T'.")
    entries = dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    if 2 * len(entries) < len(parts):
        raise pw.PhyloError("It has an entry twice, and so more than one model. Give each its own file.")
    return entries


def _entry(entries: dict[str, str], key: str) -> str:
    if not entries.get(key):
        raise pw.PhyloError(f"It has no {key}. Is it cut off?")
    return entries[key]


def _numbers(entries: dict[str, str], key: str, count: int) -> Floats:
    try:
        numbers = np.array([float(word) for word in _entry(entries, key).split()])
    except ValueError as error:
        raise pw.PhyloError(f"{key} must hold numbers only ({error}).") from None
    if len(numbers) != count or not np.isfinite(numbers).all():
        found = np.isfinite(numbers).sum()
        raise pw.PhyloError(f"{key} must hold {count} finite number(s), and it has {found}. Is it cut off?")
    return numbers


def _phast_name(model: pw.Model) -> str:
    """The most special of PHAST's models that can hold this one."""
    if model.free_parameters:
        raise pw.PhyloError(
            f"{model.name} has parameters without values. Write a fit, or give them in braces."
        )
    family = model.substitution
    states = family.states
    changes = {(states[old], states[new]) for old, new in np.argwhere(model.rate_matrix > 0)}
    possible = states == tuple("ACGT") or (states == DINUCLEOTIDES and changes <= set(CHANGES))
    if not possible or model.invariant or model.heterogeneity == "R":
        raise pw.PhyloError(
            f"A .mod file cannot hold {model.name}: only DNA models in which one base changes at a time, without "
            "+I or +R. fit.save keeps any model."
        )
    if family.word_length == 2:
        name = family.name.removesuffix("_mammals")
        return name if name in _MODELS else "R2" if family.reversible else "U2"
    own = {
        "JC": "JC69" if model.frequency_kind == "equal" else "F81",
        "F81": "F81",
        "HKY": "HKY85",
        "K80": "HKY85",
    }
    return own.get(family.name, "REV" if family.reversible else "UNREST")


def _phast_newick(tree: pw.Tree) -> str:
    """PHAST reads only binary trees with plain names, so branches of length 0 resolve the rest."""
    if not tree.has_lengths or tree.lengths.min() < 0:
        raise pw.PhyloError(
            "A .mod file needs a length of 0 or more on every branch. Estimate them with pw.fit."
        )
    if odd := [name for name in tree.names if not re.fullmatch(r"[\w.|-]+", name, re.ASCII)]:
        raise pw.PhyloError(
            f"PHAST cannot read the name {odd[0]!r}. Use only letters, digits, '_', '.', '|' and '-'."
        )
    parents, lengths = tree.parents.tolist(), tree.lengths.tolist()
    for node, children in enumerate(tree.children):
        for child in children[1:-1]:
            parents.append(node)
            lengths.append(0.0)
            node = parents[child] = parents[children[-1]] = len(parents) - 1
    return pw.Tree.from_parents(tree.names, parents, lengths).to_newick(comments=False)


def _row(values: Iterable[float]) -> str:
    return " ".join(f"{value:19.12e}" for value in values)


FORMAT = pw.Format(
    name="phast",
    summary="The tree of a PHAST .mod file; phylowidgets_phylohmm.read_mod reads its model too",
    recognises=re.compile(r"(ALPHABET|ORDER|SUBST_MOD|BACKGROUND):").match,
    read_trees=lambda text: [pw.Tree.from_newick(_entry(_entries(text), "TREE"))],
)
