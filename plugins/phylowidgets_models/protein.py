"""Protein models: Poisson, and the published matrices in protein_models.json."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from phylowidgets import SubstitutionModel
from phylowidgets.core import PROTEIN

_ALIASES = {"Dayhoff": ["PAM"], "mtREV": ["mtREV24"], "BLOSUM62": ["BLOSUM"]}


def protein_models() -> Iterator[SubstitutionModel]:
    yield SubstitutionModel(
        "Poisson",
        PROTEIN,
        [],
        partial(np.ones, (20, 20)),
        frequencies="equal",
        summary="Protein; equal rates and frequencies",
        citation="Bishop and Friday 1987",
    )
    published = json.loads(Path(__file__).with_name("protein_models.json").read_text(encoding="utf-8"))
    for name, entry in published["models"].items():
        lower = np.zeros((20, 20))
        lower[np.tril_indices(20, -1)] = entry["lower_triangle"]
        yield SubstitutionModel(
            name,
            PROTEIN,
            [],
            partial(np.array, lower + lower.T),
            frequencies=entry["frequencies"],
            aliases=_ALIASES.get(name, []),
            summary=f"Protein; the rates and frequencies of {entry['source']}",
            citation=entry["source"],
        )
