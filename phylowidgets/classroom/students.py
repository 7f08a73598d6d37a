"""A different dataset for each student, with a true tree that only the instructor can work out."""

import csv
import hashlib
import numbers
import unicodedata
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from phylowidgets.core import Alignment, Model, PhyloError, Tree, random_tree
from phylowidgets.core.models.simulation import simulate_alignment
from phylowidgets.host import model as parse_model
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.io import read_text
from phylowidgets.runtime.settings import choose_seed


@dataclass(frozen=True, repr=False)
class StudentData:
    """The `alignment` to hand to a `student`, and the true `tree` and `model` to keep."""

    student: str
    alignment: Alignment
    tree: Tree
    model: Model

    def __repr__(self) -> str:
        return (
            f"<StudentData for {self.student}: {self.alignment.n_taxa} taxa, {self.alignment.n_sites} sites>"
        )

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        from phylowidgets.widgets import report

        values = {"Model": self.model.name, "Sites": self.alignment.n_sites, **self.model.parameters}
        return report(self, f"The truth behind the data of {self.student}", values, self.tree)


def student_data(
    student: str, *, seed: int, n_taxa: int = 8, n_sites: int = 1000, model: ModelLike = "HKY+G4"
) -> StudentData:
    """Simulate one student's alignment on a random tree.

    The same name and seed give the same data, whoever else is in the class. Capitals and spacing in the name do
    not matter. No branch is very short, so that the tree can be found.

    Args:
        seed: the instructor's secret. With it, anyone can compute the true tree.
        model: the parameters that it leaves free are drawn for each student.
    """
    if not isinstance(student, str) or not student.strip():
        raise PhyloError(f"A student is given by a name or a number in text, not {student!r}.")
    if seed is None:
        raise PhyloError("Give a seed, a whole number, so that the true trees can be worked out again.")
    if not isinstance(n_taxa, numbers.Integral) or n_taxa < 4:
        raise PhyloError(f"There is a tree to find only with 4 or more taxa, not {n_taxa!r}.")
    digest = hashlib.sha256(f"{choose_seed(seed)} {_plain_name(student)}".encode()).digest()
    rng = np.random.default_rng(int.from_bytes(digest))
    names = [f"taxon{number:0{len(str(n_taxa))}}" for number in range(1, n_taxa + 1)]
    tree = random_tree(names, rng)
    tree = tree.with_lengths(rng.uniform(0.03, 0.15, tree.n_nodes).round(3))
    valued = _with_drawn_values(parse_model(model), rng)
    # The rows come in the tree's order, which would give it away.
    alignment = simulate_alignment(tree, valued, n_sites, rng).select(taxa=names)
    return StudentData(student, alignment, tree, valued)


def read_key(path: Path) -> list[dict[str, str]]:
    """The rows of a class's key, also after a spreadsheet has saved it with semicolons, tabs or a title."""
    lines = read_text(path).splitlines(keepends=True)
    for start, delimiter in product(range(min(len(lines), 10)), ",;\t"):
        try:
            header, *rows = csv.reader(lines[start:], delimiter=delimiter)
        except csv.Error:
            continue
        columns = [cell.strip().casefold() for cell in header]
        if {"student", "folder", "tree"} <= set(columns):
            filled = (row + [""] * len(columns) for row in rows if any(map(str.strip, row)))
            return [dict(zip(columns, map(str.strip, row), strict=False)) for row in filled]
    raise PhyloError(f"{path} has lost its columns. Run `teach datasets` with the same seed for a new copy.")


def _plain_name(student: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", student).casefold().split())


def _with_drawn_values(model: Model, rng: np.random.Generator) -> Model:
    values = {}
    for parameter in model.free_parameters:
        factor = rng.uniform(0.3, 0.8) if parameter.name == "alpha" else rng.uniform(1.5, 3)
        values[parameter.name] = float(np.clip(parameter.default * factor, parameter.lower, parameter.upper))
    shared = (block for blocks in model.blocks.values() for block in blocks if block.kind == "simplex")
    for block in shared:
        shares = {name: rng.uniform(1, 2) for name in block.names if name in values}
        values |= {name: share / sum(shares.values()) for name, share in shares.items()}
    return model.with_parameters(**values)
