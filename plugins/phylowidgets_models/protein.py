"""Protein matrices: Poisson, the published ones in protein_models.json, GTR20, and one from a file of PAML's."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import combinations, takewhile
from pathlib import Path
from typing import Any

import numpy as np

import phylowidgets as pw
from phylowidgets import SubstitutionModel
from phylowidgets.core import PROTEIN, Floats

_ALIASES = {"Dayhoff": ["PAM"], "mtREV": ["mtREV24"], "BLOSUM62": ["BLOSUM"], "JTTDCMut": ["JTT-DCMut"]}
_UPPER = np.triu_indices(20, 1)
_LARGEST_FILE = 10**6  # Bytes.
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@cache
def published() -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name("protein_models.json").read_text(encoding="utf-8")))


def empirical(name: str, entry: Mapping[str, Any], **about: Any) -> SubstitutionModel:
    """From a "lower_triangle" of exchangeabilities, by rows, and "frequencies"."""
    rates = partial(np.array, _symmetric(entry["lower_triangle"]))
    return SubstitutionModel(name, PROTEIN, [], rates, frequencies=entry["frequencies"], **about)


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
    for name, entry in published()["models"].items():
        summary = f"Protein; the rates and frequencies of {entry['source']}"
        yield empirical(
            name, entry, aliases=_ALIASES.get(name, []), summary=summary, citation=entry["source"]
        )
    start = _symmetric(published()["models"]["LG"]["lower_triangle"])[_UPPER]
    pairs = map("".join, combinations(PROTEIN.states, 2))
    yield SubstitutionModel(
        "GTR20",
        PROTEIN,
        [
            pw.Parameter(pair, rate / start[-1], 1e-5, 1e4)
            for pair, rate in zip(pairs, start[:-1], strict=False)
        ],
        _any_rates,
        contains=["Poisson", "LG"],
        aliases=["PROTGTR"],
        selectable=False,
        summary="Protein; 189 free rates, relative to that of Y and V; counted frequencies",
        citation="Tavaré 1986",
    )


def from_file(word: str, braces: str | None) -> SubstitutionModel | None:
    """PAML's form: the 190 exchangeabilities below the diagonal, the 20 frequencies, and then any notes."""
    if not word.lower().endswith((".dat", ".paml")):
        return None
    path = Path(word).expanduser()
    try:
        found = path.is_file() and path.stat().st_size <= _LARGEST_FILE
    except OSError:
        found = False
    if not found:
        raise pw.PhyloError(
            f"There is no matrix file {word!r}, of up to 1 MB. Check its name and its folder."
        )
    numbers = np.array(list(takewhile(_NUMBER.fullmatch, pw.read_text(path).split())), dtype=float)
    if len(numbers) < 210 or abs(numbers[190:210].sum() - 1) > 0.01 or numbers[190:210].min() <= 0:
        raise pw.PhyloError(
            f"{word} is not a matrix in PAML's form. It must begin with the 190 rates below the diagonal, and then 20 "
            f"frequencies that are above 0 and add up to 1. It begins with {len(numbers)} numbers."
        )
    entry = {"lower_triangle": numbers[:190], "frequencies": numbers[190:210]}
    return empirical(
        re.sub(r"^\W|[^\w.-]", "_", path.name), entry, summary=f"Protein; from the file {path.name}"
    )


def _symmetric(lower_triangle: Sequence[float]) -> Floats:
    lower = np.zeros((20, 20))
    lower[np.tril_indices(20, -1)] = lower_triangle
    return lower + lower.T


def _any_rates(*values: float) -> Floats:
    upper = np.zeros((20, 20))
    upper[_UPPER] = *values, 1.0
    return upper + upper.T
