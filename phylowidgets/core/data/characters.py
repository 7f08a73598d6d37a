"""Changes to the columns of an alignment that SNPs and morphology need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing
from .alphabet import Alphabet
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


def by_number_of_states(data: "Alignment", *, renumber: bool) -> "Alignment":
    from .joining import columns_by_kind, combined

    blocks, by_count = [], dict[int, list[tuple[int, list[str]]]]()
    for alphabet, sites in columns_by_kind(data).items():
        own = data.select(sites=sites)
        if not alphabet.is_numbered:
            blocks.append((sites, own))
            continue
        numbered = alphabet
        for site, column in zip(sites.tolist(), own.codes.T, strict=True):
            count, symbols = _renumbered(alphabet, column.tolist(), renumber)
            by_count.setdefault(count, []).append((site, symbols))
    if not by_count:
        raise PhyloError(
            f"The alignment is {data.alphabet.name}, and has no characters with numbered states."
        )
    charsets = {}
    for count, columns in sorted(by_count.items()):
        rows = ["".join(row) for row in zip(*(symbols for _, symbols in columns), strict=True)]
        states = max((kind.states for kind in columns_by_kind(data) if kind.is_numbered), key=len)
        fitted = replace(numbered, name="multistate", states=states, ambiguities=()).fitted_to(
            [*rows, states[count - 1]]
        )
        charsets[f"{count} states"] = tuple(sorted(site for site, _ in columns))
        block = data.from_sequences(zip(data.names, rows, strict=True), alphabet=fitted)
        blocks.append((np.array([site for site, _ in columns]), block))
    taken = {site for own_sites in charsets.values() for site in own_sites}
    kept = {
        name: rest
        for name, own_sites in data.charsets.items()
        if (rest := tuple(sorted(set(own_sites) - taken)))
    }
    return replace(
        combined(blocks), charsets=charsets | kept, site_weights=data.site_weights, breaks=data.breaks
    )


def _renumbered(alphabet: Alphabet, column: list[int], renumber: bool) -> tuple[int, list[str]]:
    """How many states a character has, and its symbols among those."""
    sets = {
        code: np.flatnonzero(alphabet.masks[code]).tolist()
        for code in set(column)
        if code < alphabet.missing_code
    }
    seen = sorted({state for states in sets.values() for state in states})
    seen = seen if renumber else list(range(max(seen, default=0) + 1))
    spelt = {
        code: "{" + "".join(alphabet.states[seen.index(s)] for s in states) + "}"
        for code, states in sets.items()
    }
    return max(len(seen), 2), [spelt.get(code, "?") for code in column]
