"""Putting back the constant sites that an alignment of SNPs has lost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing
from .mixed_alphabet import MixedAlphabet

if TYPE_CHECKING:
    from .alignment import Alignment


def with_constant_sites(data: "Alignment", counts: Mapping[str, float] | Sequence[float]) -> "Alignment":
    alphabet = data.alphabet
    if isinstance(alphabet, MixedAlphabet):
        raise PhyloError(
            "The alignment has several kinds of data. Add the sites to one gene, and then join the genes."
        )
    example = f"as in {dict.fromkeys(alphabet.states[:4], 9000)}"
    if not isinstance(counts, Mapping):
        if np.shape(counts) != (alphabet.n_states,):
            raise PhyloError(
                f"Give a count for each of {listing(alphabet.states, 4)} in this order, or by state, {example}."
            )
        counts = dict(zip(alphabet.states, counts, strict=True))
    weights = np.zeros(alphabet.n_states)
    for state, count in counts.items():
        codes = alphabet.encode(str(state))
        if (
            len(codes) != 1
            or codes[0] >= alphabet.n_states
            or not (isinstance(count, Real) and 0 <= count < np.inf)
        ):
            raise PhyloError(
                f"{state!r}: {count!r} is not a state and its number of constant sites, {example}."
            )
        weights[codes[0]] += count
    if not (states := np.flatnonzero(weights)).size:
        return data
    n, own = data.n_sites, np.ones(data.n_sites) if data.site_weights is None else data.site_weights
    return replace(
        data,
        codes=np.hstack([data.codes, np.tile(states, (data.n_taxa, 1))]),
        site_weights=np.append(own, weights[states]),
        breaks=(*data.breaks, *range(n, n + len(states))),
        partition=None,
    )
