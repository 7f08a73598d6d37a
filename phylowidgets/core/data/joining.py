"""Putting columns of several alignments, or of several kinds of data, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..memory import require_memory
from .alignment import Alignment
from .alphabet import Alphabet
from .mixed_alphabet import MixedAlphabet


def require_matrix(n_taxa: int, n_sites: int, mend: str) -> None:
    """Refuses a matrix that cannot fit. Blocks of different taxa can describe one far larger than themselves."""
    require_memory(5 * n_taxa * n_sites, f"An alignment of {n_taxa:,} taxa × {n_sites:,} sites", mend)


def combined(blocks: Sequence[tuple[Ints, Alignment]]) -> Alignment:
    """One alignment from pairs of sites and the alignment that fills them. Taxa are matched by name."""
    names = tuple(dict.fromkeys(name for _, block in blocks for name in block.names))
    n_sites = sum(len(sites) for sites, _ in blocks)
    require_matrix(len(names), n_sites, "Leave out the taxa or the genes that have the fewest data.")
    blocks = list(
        zip([sites for sites, _ in blocks], _with_common_symbols([b for _, b in blocks]), strict=True)
    )
    alphabet = MixedAlphabet.of([block.alphabet for _, block in sorted(blocks, key=lambda b: int(b[0][0]))])
    row_of = {name: row for row, name in enumerate(names)}
    codes = np.empty((len(names), n_sites), dtype=np.uint8)
    weights = np.ones(n_sites)
    for sites, block in blocks:
        own = np.empty((len(names), block.n_sites), dtype=np.uint8)
        own[:] = missing_codes(block)
        own[[row_of[name] for name in block.names]] = block.codes
        codes[:, sites] = (
            alphabet.codes_of(block.alphabet)[own] if isinstance(alphabet, MixedAlphabet) else own
        )
        weights[sites] = 1.0 if block.site_weights is None else block.site_weights
    weighted = any(block.site_weights is not None for _, block in blocks)
    return Alignment(names, codes, alphabet, site_weights=weights if weighted else None)


def _with_common_symbols(alignments: Sequence[Alignment]) -> list[Alignment]:
    """Alphabets that differ only in which sets of states have a symbol become one."""
    sets: dict[Alphabet, dict[str, Sequence[str]]] = {}
    for alphabet in dict.fromkeys(each.alphabet for each in alignments):
        if not isinstance(alphabet, MixedAlphabet) and (alphabet.translation or alphabet.is_numbered):
            sets.setdefault(replace(alphabet, ambiguities=()), {}).update(alphabet.ambiguities)

    def widened(alignment: Alignment) -> Alignment:
        own = alignment.alphabet
        if isinstance(own, MixedAlphabet) or not (all_sets := sets.get(replace(own, ambiguities=()))):
            return alignment
        wide = replace(own, ambiguities=tuple(sorted(all_sets.items())))
        table = np.array([list(wide.symbols).index(symbol) for symbol in own.symbols], dtype=np.uint8)
        return replace(alignment, codes=table[alignment.codes], alphabet=wide)

    return [widened(each) for each in alignments] if any(sets.values()) else list(alignments)


def end_to_end(alignments: Sequence[Alignment]) -> Alignment:
    """The alignments one after another, with a break between each two."""
    starts = np.cumsum([0, *(each.n_sites for each in alignments)]).tolist()
    placed = list(zip(starts, alignments, strict=False))
    whole = combined([(np.arange(start, start + each.n_sites), each) for start, each in placed])
    return replace(whole, breaks=tuple(start + at for start, each in placed for at in (0, *each.breaks))[1:])


def columns_by_kind(alignment: Alignment) -> dict[Alphabet, Ints]:
    """The sites of each kind of data in an alignment."""
    alphabet = alignment.alphabet
    if not isinstance(alphabet, MixedAlphabet):
        return {alphabet: np.arange(alignment.n_sites)}
    found = {m: np.flatnonzero(np.isin(alignment.codes[0], alphabet.codes_of(m))) for m in alphabet.members}
    return {member: sites for member, sites in found.items() if sites.size}


def as_charsets(sets: Mapping[str, Sequence[range]]) -> dict[str, tuple[int, ...]]:
    """Sets of ranges as an alignment's `charsets`."""
    size = sum(len(each) for ranges in sets.values() for each in ranges)
    require_memory(
        48 * size, f"Listing the {size:,} sites of the charsets", "Remove the charsets that you do not need."
    )
    return {name: tuple(sorted({site for each in ranges for site in each})) for name, ranges in sets.items()}


def missing_codes(alignment: Alignment) -> Ints:
    """(sites,): a code for missing data that is of each column's own kind."""
    codes = np.empty(alignment.n_sites, dtype=np.uint8)
    for member, sites in columns_by_kind(alignment).items():
        symbol = "?" * member.width
        code = member.symbols.index(symbol) if symbol in member.missing else member.missing_code
        mixed = alignment.alphabet
        codes[sites] = mixed.codes_of(member)[code] if isinstance(mixed, MixedAlphabet) else code
    return codes
