"""Giving each morphological character just the states that it has."""

from dataclasses import replace

import numpy as np

from ..errors import PhyloError
from .alignment import Alignment
from .alphabet import Alphabet
from .joining import columns_by_kind, combined


def by_number_of_states(alignment: Alignment, *, renumber: bool = True) -> Alignment:
    """Characters with numbered states, each with just its own. Charsets such as "3 states" hold those alike.

    Args:
        renumber: a character that has only 0, 2 and 5 gets 0, 1 and 2. If False, as ordered characters need, it has
            all states from 0 to its highest.
    """
    kinds = columns_by_kind(alignment)
    if not (numbered := [kind for kind in kinds if kind.is_numbered]):
        raise PhyloError(
            f"The alignment is {alignment.alphabet.name}, and has no characters with numbered states."
        )
    widest = replace(max(numbered, key=lambda kind: kind.n_states), name="multistate")
    blocks = [(sites, alignment.select(sites=sites)) for kind, sites in kinds.items() if kind not in numbered]
    by_count: dict[int, dict[int, list[str]]] = {}
    for kind in numbered:
        for site, column in zip(
            kinds[kind].tolist(), alignment.select(sites=kinds[kind]).codes.T, strict=True
        ):
            count, symbols = _renumbered(kind, column.tolist(), renumber)
            by_count.setdefault(count, {})[site] = symbols
    for count, columns in by_count.items():
        rows = ["".join(row) for row in zip(*columns.values(), strict=True)]
        fitted = widest.fitted_to([*rows, widest.states[count - 1]])
        block = Alignment.from_sequences(zip(alignment.names, rows, strict=True), alphabet=fitted)
        blocks.append((np.array(list(columns)), block))
    charsets = {f"{count} states": tuple(sorted(by_count[count])) for count in sorted(by_count)}
    taken = set[int]().union(*charsets.values())
    for name, own in alignment.charsets.items():
        charsets |= {name: rest} if (rest := tuple(sorted(set(own) - taken))) else {}
    return replace(
        combined(blocks), charsets=charsets, site_weights=alignment.site_weights, breaks=alignment.breaks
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
