"""The dinucleotide models of Siepel and Haussler (2004), in which one base changes at a time."""

import json
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import phylowidgets as pw
from phylowidgets.core import DNA, Floats, Ints

DINUCLEOTIDES = tuple(map("".join, product(DNA.states, repeat=2)))
CHANGES = tuple(
    (old, new) for old, new in product(DINUCLEOTIDES, repeat=2) if (old[0] == new[0]) != (old[1] == new[1])
)

_REFERENCE = ("TT", "GT")  # Its rate is 1, like GT's in GTR.
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def dinucleotide_models() -> list[pw.SubstitutionModel]:
    published = json.loads(Path(__file__).with_name("u2s_mammals.json").read_text(encoding="utf-8"))
    return [
        _family("U2S", reversible=False, strand_symmetric=True, contains=["R2S", "U2S_mammals"]),
        _family("U2", reversible=False, strand_symmetric=False, contains=["U2S", "R2", "UNREST"]),
        _family("R2S", reversible=True, strand_symmetric=True, contains=["K81"]),
        _family("R2", reversible=True, strand_symmetric=False, contains=["R2S", "GTR"]),
        pw.SubstitutionModel(
            "U2S_mammals",
            DNA,
            [],
            partial(np.array, published["rates"]),
            reversible=False,
            summary="Dinucleotides; U2S as estimated from non-coding DNA of nine mammals",
            citation="Jojic et al. 2004",
            word_length=2,
            method="phylohmm",
            simulate=_simulate,
        ),
    ]


def other_strand(dinucleotide: str) -> str:
    """The reverse complement."""
    return dinucleotide.translate(_COMPLEMENT)[::-1]


def _family(
    name: str, *, reversible: bool, strand_symmetric: bool, contains: list[str]
) -> pw.SubstitutionModel:
    # Each change maps to the one that names its rate: under strand symmetry, a change of the first base.
    leaders = {}
    for change in CHANGES:
        alike = [change, change[::-1]] if reversible else [change]
        if strand_symmetric:
            alike += [(other_strand(old), other_strand(new)) for old, new in alike]
        leaders[change] = min(alike, key=lambda pair: (pair[0][0] == pair[1][0], pair))
    free = sorted(set(leaders.values()) - {leaders[_REFERENCE]})
    value_at = np.full((16, 16), -1)
    for (old, new), leader in leaders.items():
        position = free.index(leader) if leader in free else len(free)
        value_at[DINUCLEOTIDES.index(old), DINUCLEOTIDES.index(new)] = position
    mirrored = [(state, other_strand(state)) for state in DINUCLEOTIDES if state < other_strand(state)]
    return pw.SubstitutionModel(
        name,
        DNA,
        [pw.Parameter(("_" if reversible else "_to_").join(change)) for change in free],
        partial(_rates, value_at),
        reversible=reversible,
        tied_frequencies=mirrored if reversible and strand_symmetric else (),
        contains=contains,
        summary=f"Dinucleotides; {len(free) + 1} rates, {'' if reversible else 'not '}reversible"
        + ", the same on both strands" * strand_symmetric,
        citation="Siepel and Haussler 2004",
        word_length=2,
        method="phylohmm",
        simulate=_simulate if strand_symmetric else _evolve,
    )


def _rates(value_at: Ints, *values: float) -> Floats:
    return np.asarray(np.array([*values, 1.0, 0.0])[value_at])


def _simulate(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    from .simulation import simulate

    return simulate(tree, model, n_sites, rng)


def _evolve(tree: pw.Tree, model: pw.Model, n_sites: int, rng: np.random.Generator) -> Ints:
    """For U2 and R2: the phylo-HMM's own sequences would not show half of their rates."""
    from .simulation import evolve

    return evolve(tree, model, n_sites, rng)
