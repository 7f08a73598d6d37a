"""Characters whose states are numbered: the presence of a gene, the allele of a SNP, or morphology."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Alphabet

_GAPS = ((".", "-"), ("~", "-"))
BINARY = Alphabet(
    "binary",
    "01",
    missing="-?N",
    synonyms=_GAPS,
    aliases=("restriction",),
    summary="Characters with the states 0 and 1",
    default_model="JC2",
)
MULTISTATE = Alphabet(
    "multistate",
    "0123456789ABCDEFGHIJKLMNOPQRSTUV",
    missing="-?X",
    synonyms=_GAPS,
    aliases=("morphology", "morph", "standard"),
    summary="Characters with states from 0 to the highest in the data, and sets of them such as {01}",
    default_model="MK+G4+ASC",
    elastic=True,
)
_SUMMARIES = {
    "MK": "Numbered states, as many as the data have; one rate; equal frequencies",
    "ORDERED": "Numbered states, as many as the data have; each changes only into its neighbours",
}


def character_models() -> Iterator[pw.SubstitutionModel]:
    one_rate = partial(np.ones, (2, 2))
    yield pw.SubstitutionModel(
        "JC2",
        BINARY,
        [],
        one_rate,
        frequencies="equal",
        aliases=["CFN"],
        summary="Binary; one rate; equal frequencies",
        citation="Neyman 1971",
    )
    summary = "Binary; one rate; counted frequencies"
    yield pw.SubstitutionModel("GTR2", BINARY, [], one_rate, contains=["JC2"], summary=summary)
    for kind in _SUMMARIES:
        yield _family(kind, None)


def with_count(word: str, braces: str | None) -> pw.SubstitutionModel | None:
    """MK4 is MK for the states 0 to 3."""
    if (found := re.fullmatch(r"(MK|ORDERED)([0-9]{1,3})", word.upper())) is None:
        return None
    if not 2 <= int(found[2]) <= MULTISTATE.n_states:
        raise pw.PhyloError(f"{found[1]} takes 2 to {MULTISTATE.n_states} states, not {found[2]}.")
    return _family(found[1], int(found[2]))


@lru_cache(maxsize=128)
def _family(kind: str, count: int | None) -> pw.SubstitutionModel:
    """Without a count it has two states, until it meets data."""
    k = count or 2
    return pw.SubstitutionModel(
        f"{kind}{count or ''}",
        MULTISTATE.fitted_to([MULTISTATE.states[k - 1]]),
        [],
        partial(np.array, np.ones((k, k)) if kind == "MK" else np.eye(k, k=1) + np.eye(k, k=-1)),
        frequencies="equal",
        adapt=None if count else partial(_adapted, kind),
        selectable=kind == "MK",
        summary=_SUMMARIES[kind],
        citation="Lewis 2001",
    )


def _adapted(kind: str, alphabet: Alphabet) -> pw.SubstitutionModel | None:
    return (
        _family(kind, alphabet.n_states)
        if alphabet.states == MULTISTATE.states[: alphabet.n_states]
        else None
    )
