"""Files that hold several alignments: choosing one of them, or joining them as genes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.concatenation import concatenated

from ...core.errors import PhyloError
from ...core.names import check_names
from ...host.format import ReadOptions
from ..partitions.schemes import name_key


class Matrix(NamedTuple):
    title: str  # Empty if the file gives none.
    line: int
    read: Callable[[ReadOptions], Alignment]


def chosen_matrix(matrices: Sequence[Matrix], options: ReadOptions) -> Alignment:
    """They are never joined unasked: they may be versions of one alignment, as in TreeBASE, or its replicates."""
    titles = [matrix.title or f"matrix{number}" for number, matrix in enumerate(matrices, 1)]
    choice = options.matrix
    if len(matrices) == 1 and choice in (None, "all"):
        return matrices[0].read(options)
    if choice == "all":
        genes = zip(check_names(titles, "matrix"), matrices, strict=True)
        return concatenated(
            {title: matrix.read(replace(options, partitions=None)) for title, matrix in genes}
        )
    for number, (title, matrix) in enumerate(zip(titles, matrices, strict=True), 1):
        if choice == number or (
            isinstance(choice, str) and name_key(choice) in (name_key(title), str(number))
        ):
            return matrix.read(options)
    found = ", ".join(map(repr, titles[:10])) + ", …" * (len(titles) > 10)
    cause = (
        f"A second alignment starts on line {matrices[1].line}: the file holds {len(matrices)} matrices"
        if choice is None
        else f"There is no matrix {choice!r} among those of the file"
    )
    raise PhyloError(
        f"{cause} ({found}). Choose one with matrix=, by its name or its number from 1, or join them as genes with "
        "matrix='all'."
    )
