"""Rows whose columns hold different kinds of data, such as DNA genes beside proteins."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from phylowidgets.core.data.alignment import Alignment, check_lengths
from phylowidgets.core.data.alphabet import INVALID, SET_OF_STATES, Alphabet, as_alphabet, detect_alphabet
from phylowidgets.core.data.guessing import doubtful_genes
from phylowidgets.core.data.joining import combined
from phylowidgets.core.data.partition import Partition

from ...core.arrays import Ints
from ...core.errors import PhyloError, silenced
from ..messages import notice


def alignment_by_parts(
    names: Sequence[str],
    sequences: Sequence[str],
    partition: Partition,
    spell: Callable[[str, Alphabet], str] | None,
) -> Alignment:
    """Each part is read in the alphabet that the partition gives it, or else in the one that its letters show.

    `spell` turns a row's own marks into the symbols of an alphabet.
    """
    check_lengths(names, sequences)
    partition = partition.within(len(sequences[0]))
    columns = {name: partition.sites(name) for name in partition}
    if (loose := np.setdiff1d(np.arange(len(sequences[0])), np.concatenate(list(columns.values())))).size:
        columns[""] = loose
    coding = "ascii" if all(map(str.isascii, sequences)) else "utf-32-le"
    text = "".join(sequences).encode(coding, "replace")
    matrix = np.frombuffer(text, dtype="u1" if coding == "ascii" else "<u4").reshape(len(names), -1)

    def block(name: str, alphabet: Alphabet | str | None) -> Alignment:
        rows = [row.tobytes().decode(coding) for row in matrix[:, columns[name]]]
        with silenced():
            chosen = as_alphabet(alphabet or detect_alphabet(rows))
        rows = [spell(row, chosen) for row in rows] if spell else rows
        return _encoded(
            names, rows, chosen.fitted_to(rows) if chosen.elastic else chosen, name, columns[name]
        )

    blocks = {name: block(name, partition.alphabets.get(name)) for name in columns}
    for name, usual in doubtful_genes(blocks).items():
        if name not in partition.alphabets:
            with suppress(PhyloError):
                blocks[name] = block(name, usual)
            if name and blocks[name].has_data.any():
                notice(
                    f"The part {name!r} could be DNA or protein, and was read as {blocks[name].alphabet.name}. To "
                    "decide, give its kind of data or its model in the partition file."
                )
    return combined([(columns[name], blocks[name]) for name in columns])


def _encoded(names: Sequence[str], rows: list[str], alphabet: Alphabet, part: str, sites: Ints) -> Alignment:
    where = f"the part {part!r}" if part else "the sites that are in no part"
    if alphabet.width > 1:
        raise PhyloError(f"Cannot read {where} as {alphabet.name}. Give alphabet= for the whole file.")
    codes = np.array([alphabet.encode(row) for row in rows])
    if codes.max() == INVALID:
        taxon, site = divmod(int(codes.argmax()), len(sites))
        raise PhyloError(
            f"{names[taxon]!r} has {SET_OF_STATES.sub('{', rows[taxon])[site]!r} at site {sites[site] + 1}, in "
            f"{where}, which is not a {alphabet.name} symbol. Correct the symbol, or the ranges and kinds of "
            "data of the parts."
        )
    return Alignment(tuple(names), codes, alphabet)
