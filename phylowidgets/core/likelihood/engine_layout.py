"""Where an alignment's patterns lie in an engine: their order, their blocks, and the pieces that threads share out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Ints
from ..data.alignment import Alignment
from ..kernels import layout
from ..models.binding import constant_patterns
from ..models.mixture import Mixture, Numbers

if TYPE_CHECKING:
    from ..kernels.state import Piece

_PIECE_WORK = 5e4  # Multiplications along one branch that are worth a thread's while.
_MOST_PIECES = 48
_STRETCH = 1024  # Sites among which those of many states are sorted.


def pattern_order(data: Alignment) -> Ints:
    """That of the sites, so that a taxon's missing stretch fills whole blocks.

    With many states, patterns of the same usual state come together, so that a tip has few states in a block.
    """
    patterns = data.patterns
    site = np.unique(patterns.of_site, return_index=True)[1]
    if data.alphabet.n_states <= 4:
        return np.argsort(site)
    return np.lexsort((site, patterns.usual_codes, site // _STRETCH))


def lane_codes(data: Alignment, mixture: Mixture, order: Ints, lanes: int) -> Ints:
    """(taxa, lanes of all blocks): the patterns and then any constant ones, each padded with missing data."""
    groups = [
        data.patterns.codes[:, order],
        *([constant_patterns(data).codes] if mixture.variable_only else []),
    ]
    missing = data.alphabet.missing_code
    return np.hstack(
        [layout.padded(codes, -(-codes.shape[1] // lanes) * lanes, fill=missing) for codes in groups]
    )


def tip_bits(data: Alignment, codes: Ints, width: int, lanes: int) -> Ints:
    """(taxa + 1, blocks, width + 1): see `State.tips`. The last taxon has only missing data."""
    masks = data.alphabet.masks > 0
    codes = np.vstack([codes, np.full_like(codes[:1], data.alphabet.missing_code)])
    allowed = np.column_stack([layout.padded(masks, width), masks.all(axis=1)])
    planes = layout.bit_planes(codes, allowed).view(f"<u{lanes // 8}")
    return np.moveaxis(planes, 0, -1).astype(np.uint16, order="C")


def lay_out(parts: Sequence[Alignment], numbers: Numbers, lanes: int) -> list["Piece"]:
    """Each part as one piece, and a last one whose beginnings are the sizes of the whole."""
    from ..kernels.state import Piece

    laid, starts = [], np.zeros(6, dtype=int)
    for index, (data, mixture) in enumerate(zip(parts, numbers.parts, strict=True)):
        k, classes = 4 * len(layout.quads(mixture.n_states)), len(mixture.rates)
        observed = -(-len(data.patterns) // lanes)
        blocks = observed + mixture.variable_only * -(-mixture.n_states // lanes)
        laid.append(
            Piece._make(
                [k, classes, blocks, observed, index * numbers.separate, *starts.tolist(), index, index, 0, 0]
            )
        )
        if mixture.profiles is None:
            laid[-1] = laid[-1]._replace(profile_row=-1)
        starts += (
            classes,
            blocks,
            blocks * (k + 1),
            -(-classes * k // lanes),
            classes * k * k // lanes,
            0 if mixture.profiles is None else blocks * (3 + k) * k,
        )
    return [*laid, Piece._make([0, 0, 0, 0, 0, *starts.tolist(), 0, 0, 0, 0])]


def cut_into_pieces(parts: Sequence["Piece"], lanes: int) -> list["Piece"]:
    """The cuts depend on the data alone. A part's constant patterns stay in its last piece."""
    works = [lanes * part.n_blocks * part.n_classes * part.width**2 for part in parts]
    size, pieces = max(_PIECE_WORK, sum(works) / _MOST_PIECES), list["Piece"]()
    for part, work in zip(parts, works, strict=True):
        k, count = part.width, min(max(1, 2 * int(work / size / 2)), part.n_observed)
        starts = [part.n_observed * each // count for each in range(count)]
        for first, stop in zip(starts, [*starts[1:], part.n_blocks], strict=True):
            pieces.append(
                part._replace(
                    n_blocks=stop - first,
                    n_observed=min(stop, part.n_observed) - first,
                    first_block=part.first_block + first,
                    tip_row=part.tip_row + first * (k + 1),
                    profile_row=-1 if part.profile_row < 0 else part.profile_row + first * (3 + k) * k,
                    number=len(pieces),
                )
            )
    return pieces


def partial_rows(piece: "Piece") -> int:
    return piece.n_blocks * piece.n_classes * (piece.width + 1)


def class_table(parts: Sequence["Piece"], numbers: Numbers, lanes: int) -> tuple[Ints, int, int]:
    """`State.classes`, and the sizes of `eigen` and `terms`."""
    table, eigen_at, terms_at = [], 0, 0
    for part, mixture in zip(parts, numbers.parts, strict=True):
        for process in mixture.processes:
            table += [(eigen_at, terms_at)] * len(process.rates)
            eigen_at, terms_at = eigen_at + (part.width + 1) * part.width, terms_at + part.width**3 // lanes
    return np.array(table, dtype=np.int64), eigen_at, terms_at
