"""Finds what is valid in an alignment but limits what a tree from it can mean."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from phylowidgets.core import Alignment, Alphabet, Floats, Ints, Model, PhyloError
from phylowidgets.core.data.mixed_alphabet import MixedAlphabet
from phylowidgets.core.errors import listing
from phylowidgets.core.models.binding import parts_for

_ROWS_AT_ONCE = 256
_SAMPLED_SITES = 4000
_TOO_MANY_TO_MISS = (
    30  # Differences that two sequences should have had in a gene. By chance, some would show.
)
FEWEST_SNPS = 20  # Fewer sites may all vary by chance.
_found: WeakKeyDictionary[Alignment, str] = WeakKeyDictionary()  # Model selection fits one alignment often.


def data_notice(alignment: Alignment) -> str:
    """One notice for all that is awkward; empty if nothing is."""
    if alignment not in _found:
        patterns, alphabet = alignment.patterns, alignment.alphabet
        counted = patterns.weights > 0
        codes, weights = (
            patterns.codes if counted.all() else patterns.codes[:, counted],
            patterns.weights[counted],
        )
        informative = codes.min(axis=1) < alphabet.missing_code
        names = [name for name, kept in zip(alignment.names, informative, strict=True) if kept]
        sentences = []
        if empty := [name for name, kept in zip(alignment.names, informative, strict=True) if not kept]:
            sentences.append(f"No data in {listing(empty)}: kept in the tree, at a place that means nothing.")
        codes = codes if informative.all() else codes[informative]
        sentences += _identical(names, codes)
        if n_empty := int((alignment.codes.min(axis=0) >= alphabet.missing_code).sum()):
            sentences.append(f"Only gaps at {n_empty:,} of the sites: they are kept, and do no harm.")
        absent = [
            state for code, state in enumerate(alphabet.states) if not any(code in row for row in codes)
        ]
        if (
            absent and alphabet.n_states == 4
        ):  # A short protein often lacks an amino acid, and no harm is done.
            sentences.append(f"No {' or '.join(absent)} occurs: its rates cannot be estimated.")
        if len(names) > 1 and not isinstance(alphabet, MixedAlphabet):
            sentences += _unmeasurable_pairs(names, codes, weights, alphabet)
        _found[alignment] = " ".join(sentences)
    # Equal alignments may be cut into other genes, so that sentence is not kept.
    return " ".join(filter(None, [_found[alignment], *_identical_in_one_gene(alignment)]))


def snp_notice(alignment: Alignment, model: Model) -> str:
    """For data that seem to have lost their constant sites, under a model that does not allow for that."""
    suspects = [
        name
        for (name, part), data in zip(model.parts.items(), parts_for(model, alignment), strict=True)
        if "conditioning" not in part.features
        and data.has_data.sum() > 1
        and data.total_weight >= FEWEST_SNPS
        and not _has_constant_site(data)
    ]
    where = f" in {_parts(suspects)}" if model.partition else ""
    return (
        f"No site is constant{where}. If only variable sites were kept, as with SNPs or morphology, the branches come "
        "out far too long: add +ASC to the model, or put the others back with alignment.with_constant_sites."
    ) * bool(suspects)


def _has_constant_site(data: Alignment) -> bool:
    known = data.patterns._code_counts[:, : data.alphabet.missing_code]
    same = ((known > 0).sum(axis=1) == 1) & (known.sum(axis=1) > 1)
    return bool(data.patterns.weights[same].any())


def check_parts(alignment: Alignment) -> list[str]:
    """Refuse parts that cannot be fitted together. Returns notices of those that say nothing about the tree."""
    if alignment.partition is None:
        return []
    names, present = (
        np.array(list(alignment.partition), dtype=object),
        np.array([p.has_data for p in alignment.parts]),
    )
    if (empty := names[~present.any(axis=1)]).size:
        raise PhyloError(
            f"There are only gaps and missing data in {_parts(empty)}, so no model can be fitted there. Check the "
            "ranges, or leave those sites out of the alignment."
        )
    linked = present[present.sum(axis=1).argmax()]
    while (wider := present[(present & linked).any(axis=1)].any(axis=0)).sum() > linked.sum():
        linked = wider
    if (apart := ~(present & linked).any(axis=1)).any():
        taxa = np.array(alignment.names, dtype=object)
        raise PhyloError(
            f"No taxon that has data in {_parts(names[apart])} has any in {_parts(names[~apart])}, so no one tree "
            f"can join them. Check that the names are spelt alike: {listing(taxa[present[apart].any(axis=0)], 2)} "
            f"against {listing(taxa[linked], 2)}."
        )
    few = names[present.sum(axis=1) < min(4, alignment.n_taxa)]
    return [
        f"Fewer than four taxa have data in {_parts(few)}: kept, but that says nothing of the topology."
    ] * bool(few.size)


def _parts(names: Iterable[str]) -> str:
    names = list(names)
    return f"the part{'s' * (len(names) > 1)} {listing(names)}"


def equal_rows(codes: Ints) -> list[list[int]]:
    by_row: dict[bytes, list[int]] = {}
    for number, row in enumerate(codes):
        by_row.setdefault(row.tobytes(), []).append(number)
    return [group for group in by_row.values() if len(group) > 1]


def _identical(names: list[str], codes: Ints) -> list[str]:
    groups = [listing([names[row] for row in group], 4) for group in equal_rows(codes)]
    if not groups:
        return []
    return [f"Identical sequences ({_some(groups, len(groups))}): all kept, in an order that means nothing."]


def _identical_in_one_gene(alignment: Alignment) -> list[str]:
    """Taxa that are the same in a gene, although the gene's speed and their distance in the others forbid it."""
    missing, found = alignment.alphabet.missing_code, []
    sample = alignment.codes[:, :: 1 + alignment.n_sites // _SAMPLED_SITES]

    def distances(ones: Ints, others: Ints) -> Floats:
        shared = (ones < missing) & (others < missing)
        return np.asarray((shared & (ones != others)).sum(axis=-1) / shared.sum(axis=-1).clip(1))

    for gene, sites in (alignment.charsets or alignment.partition or {}).items():
        codes = alignment.codes[:, list(sites)]
        taxa = np.flatnonzero((codes < missing).any(axis=1))
        codes = codes[taxa]
        if not (groups := equal_rows(codes)):
            continue
        whole = sample[taxa]
        speed = distances(codes[1:], codes[:-1]).sum() / (distances(whole[1:], whole[:-1]).sum() or np.inf)
        for group in groups:
            due = speed * distances(whole[group], whole[group[0]]).max() * (codes[group[0]] < missing).sum()
            if due >= _TOO_MANY_TO_MISS:
                found.append(f"{listing([alignment.names[row] for row in taxa[group]], 4)} in {gene!r}")
    return [
        f"Sequences that are identical in one gene, but far apart in the others ({_some(found, len(found))}): check "
        "for a wrong label or a contamination, since one such sequence can decide the tree."
    ] * bool(found)


def _unmeasurable_pairs(names: list[str], codes: Ints, weights: Floats, alphabet: Alphabet) -> list[str]:
    """Pairs that share no site, or that differ as much as unrelated sequences would."""
    n_states, missing = alphabet.n_states, alphabet.missing_code
    chance = 1 - 1 / n_states
    suspects = _suspects(codes, weights, n_states, chance)
    codes, weights = codes[suspects], weights.astype(np.float32)  # It is twice as quick, and exact enough.
    examples: dict[str, list[str]] = {"apart": [], "saturated": []}
    counts = dict.fromkeys(examples, 0)
    for first in range(0, len(suspects), _ROWS_AT_ONCE):
        rows, later = codes[first : first + _ROWS_AT_ONCE], codes[first:]
        shared = ((rows < n_states) * weights) @ (later < n_states).T
        same = sum(((rows == state) * weights) @ (later == state).T for state in range(n_states))
        saturated = (shared > 0) & (shared - same >= chance * shared)
        apart = shared == 0
        if apart.any():  # An ambiguity code, as for a heterozygous site, is data too.
            apart = ((rows < missing) * weights) @ (later < missing).T == 0
        for kind, found in [("apart", apart), ("saturated", saturated)]:
            pairs = np.argwhere(np.triu(found, 1))
            counts[kind] += len(pairs)
            examples[kind] += [listing(names[i] for i in suspects[pair + first]) for pair in pairs[:3]]
    wording = {
        "apart": "Sequences with no site in common ({}): only other taxa can relate them.",
        "saturated": "Sequences as different as random ones ({}): check that they are aligned and on one strand.",
    }
    if alphabet.is_numbered:  # Morphologists choose characters that differ, and have no strands.
        counts["saturated"] = 0
    return [wording[kind].format(_some(examples[kind], count)) for kind, count in counts.items() if count]


def _suspects(codes: Ints, weights: Floats, n_states: int, chance: float) -> Ints:
    """The rows that could be in such a pair. Two full rows that are both near the consensus cannot be."""
    some = codes[
        :: 1 + len(codes) // _ROWS_AT_ONCE
    ]  # The bound holds for any sequence in the consensus's place.
    consensus = np.argmax([(some == state).sum(axis=0) for state in range(n_states)], axis=0).astype(
        codes.dtype
    )
    covered = np.array([weights.sum() - weights[row >= n_states].sum() for row in codes])
    differing = np.array([weights[(row < n_states) & (row != consensus)].sum() for row in codes])
    # A pair differs at no more than differing_i + differing_j sites, of at least covered_i + covered_j − all.
    risk = differing - chance * (covered - weights.sum() / 2)
    return np.flatnonzero(risk + risk.max() >= -1e-9)


def _some(examples: list[str], count: int) -> str:
    return "; ".join(examples[:3]) + (f"; {count - 3:,} more like these" if count > 3 else "")
