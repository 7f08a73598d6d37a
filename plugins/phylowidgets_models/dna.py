"""DNA models: those between JC and GTR, named as in IQ-TREE, and UNREST."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from phylowidgets import Parameter, SubstitutionModel
from phylowidgets.core import DNA, Floats

_PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")
_PAIR_AT = np.array([[0, 0, 1, 2], [0, 0, 3, 4], [1, 3, 0, 5], [2, 4, 5, 0]])


class _Named(NamedTuple):
    names: str  # The name, then its aliases.
    citation: str


# Pairs with the same digit share a rate, and the rate of GT is 1. Each scheme has two names: with equal
# frequencies, and with counted ones.
_POSADA = "Posada 2008"
_SCHEMES = {
    "000000": (_Named("JC JC69", "Jukes and Cantor 1969"), _Named("F81", "Felsenstein 1981")),
    "010010": (_Named("K80 K2P", "Kimura 1980"), _Named("HKY HKY85", "Hasegawa, Kishino and Yano 1985")),
    "010020": (_Named("TNe TrNef TNef", "Tamura and Nei 1993"), _Named("TN93 TN TrN", "Tamura and Nei 1993")),
    "012210": (_Named("K81 K3P TPM1", "Kimura 1981"), _Named("K81u K3Pu K81uf TPM1u TPM1uf", "Kimura 1981")),
    "010212": (_Named("TPM2", _POSADA), _Named("TPM2u TPM2uf", _POSADA)),
    "012012": (_Named("TPM3", _POSADA), _Named("TPM3u TPM3uf", _POSADA)),
    "012230": (_Named("TIMe TIMef TIM1e TIM1ef", _POSADA), _Named("TIM TIM1", _POSADA)),
    "010232": (_Named("TIM2e TIM2ef", _POSADA), _Named("TIM2", _POSADA)),
    "012032": (_Named("TIM3e TIM3ef", _POSADA), _Named("TIM3", _POSADA)),
    "012314": (_Named("TVMe TVMef", _POSADA), _Named("TVM", _POSADA)),
    "012345": (_Named("SYM", "Zharkikh 1994"), _Named("GTR REV", "Tavaré 1986")),
}


def dna_models() -> Iterator[SubstitutionModel]:
    for scheme in _SCHEMES:
        yield _reversible(scheme, counted=False)
        yield _reversible(scheme, counted=True)
    changes = ["".join(pair) for pair in permutations(DNA.states, 2)]
    yield SubstitutionModel(
        "UNREST",
        DNA,
        [Parameter(change, 2.0 if change in ("AG", "GA", "CT", "TC") else 1.0) for change in changes[:-1]],
        _unrestricted,
        reversible=False,
        contains=["GTR"],
        summary="DNA; a rate for each of the 12 changes, relative to T→G; not reversible",
        citation="Yang 1994",
    )


def from_code(word: str, braces: str | None) -> SubstitutionModel | None:
    """Six digits for AC, AG, AT, CG, CT and GT, as in IQ-TREE and PhyML. The frequencies are counted."""
    if not re.fullmatch(r"[0-9]{6}", word):
        return None
    order = list(dict.fromkeys(word))
    return _reversible("".join(str(order.index(digit)) for digit in word), counted=True)


def _reversible(scheme: str, *, counted: bool) -> SubstitutionModel:
    groups = {digit: [p for p, d in zip(_PAIRS, scheme, strict=True) if d == digit] for digit in scheme}
    free = [digit for digit in groups if digit != scheme[-1]]
    parameters = [
        Parameter(
            "kappa" if scheme == "010010" else "_".join(groups[d]),
            2.0 if groups[d][0] in ("AG", "CT") else 1.0,
        )
        for d in free
    ]
    value_at = np.array([[*free, scheme[-1]].index(digit) for digit in scheme])[_PAIR_AT]
    known = _SCHEMES[scheme][counted] if scheme in _SCHEMES else _Named(scheme, "")
    name, *aliases = known.names.split()
    return SubstitutionModel(
        name,
        DNA,
        parameters,
        partial(_exchangeabilities, value_at),
        frequencies="counted" if counted else "equal",
        contains=[
            named.names.split()[0]
            for simpler, both in _SCHEMES.items()
            for named in both[: 1 + counted]
            if len(set(zip(scheme, simpler, strict=True))) == len(groups) and named.names.split()[0] != name
        ],
        aliases=aliases,
        summary=f"DNA; rates {', '.join('='.join(group) for group in groups.values())}; "
        f"{'counted' if counted else 'equal'} frequencies",
        citation=known.citation,
    )


def _exchangeabilities(value_at: np.ndarray, *values: float) -> Floats:
    return np.asarray(np.array([*values, 1.0])[value_at])


def _unrestricted(*values: float) -> Floats:
    rates = np.zeros((4, 4))
    rates[~np.eye(4, dtype=bool)] = [*values, 1.0]
    return rates
