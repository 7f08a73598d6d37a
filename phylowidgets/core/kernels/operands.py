"""Reading one block of a partial, and sending it along a branch.

Tips are kept as bits, and a block in which a whole subtree has only missing data is not kept at all. Either is unpacked
for a moment. With many states, few of them occur in a tip's block, and only those columns of a matrix are read.
"""

from typing import NamedTuple

from ..arrays import Floats
from .jit import inline
from .profiles import VECTORS, carry
from .simd import Vector, from_bits, item, load, store
from .state import Piece, State, length_at
from .states import load_four, project

FIRST, SECOND = range(2)  # Which of two operands.
_ALL_STATES = -1


class Operand(NamedTuple):
    row: int  # Of its first class, in `State.partials`.
    step: int  # From class to class.
    n_listed: int
    which: int


@inline
def is_blank(s: State, place: int, block: int) -> bool:
    """A partial's *place* is its row in `State.blank`."""
    return item(s.blank, place * s.blank.shape[1] + block)  # type: ignore[no-any-return]


@inline
def first_row(s: State, piece: Piece, place: int, block: int) -> int:
    """Of a partial that is no tip's."""
    return (place - s.n_tips) * s.inner_rows + piece.inner_row + block * piece.n_classes * (piece.width + 1)


@inline
def operand(s: State, piece: Piece, place: int, block: int, which: int) -> Operand:
    k, rows = piece.width, s.partials
    if place >= s.n_tips and not is_blank(s, place, piece.first_block + block):
        return Operand(first_row(s, piece, place, block), k + 1, _ALL_STATES, which)
    at = min(place, s.n_tips) * s.tips.shape[1] + piece.tip_row + block * (k + 1)
    row, missing, n_listed = s.unpacked + which * s.listed.shape[1], item(s.tips, at + k), 0
    for state in range(k):
        store(rows, row + state, from_bits(rows, item(s.tips, at + state)))
    store(rows, row + k, 0.0)
    if k == 4:
        return Operand(row, 0, _ALL_STATES, which)
    store(rows, row + k + 1, from_bits(rows, missing))
    for state in range(k):
        s.listed[which, n_listed] = state
        n_listed += item(s.tips, at + state) & ~missing != 0
    return Operand(row, 0, n_listed, which)


@inline
def scale_of(s: State, piece: Piece, x: Operand, category: int) -> Vector:
    return load(s.partials, x.row + category * x.step + piece.width)


@inline
def times(
    s: State, piece: Piece, matrix: Floats, corner: int, row_sum: float, x: Operand, category: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Four rows of a matrix, which each add up to `row_sum`, times one class of an operand."""
    k = piece.width
    if k == 4 or x.n_listed == _ALL_STATES:
        return project(matrix, corner, k, 1, s.partials, x.row + category * x.step, k)
    missing = load(s.partials, x.row + k + 1)
    a = b = c = d = missing * row_sum
    for position in range(x.n_listed):
        state = item(s.listed, x.which * s.listed.shape[1] + position)
        known, at = load(s.partials, x.row + state) - missing, corner + state
        a += known * item(matrix, at)
        b += known * item(matrix, at + k)
        c += known * item(matrix, at + 2 * k)
        d += known * item(matrix, at + 3 * k)
    return a, b, c, d


@inline
def profile_of(piece: Piece, block: int) -> int:
    """Where a block begins in `profiles`."""
    return piece.profile_row + block * (VECTORS + piece.width) * piece.width


@inline
def carry_by_lane(s: State, piece: Piece, block: int, category: int, x: Operand, length: int) -> None:
    """In a part with profiles, this comes before `message`."""
    if piece.profile_row >= 0:
        time = length_at(s, length, piece.length_set) * s.class_rates[piece.first_class + category]
        k, own, at = piece.width, profile_of(piece, block), x.row + category * x.step
        carry(s.profiles, own, k, time, s.lowest_probability, s.partials, at, s.carried, x.which * k)


@inline
def message(s: State, piece: Piece, entry: int, category: int, state: int, x: Operand) -> tuple[Vector, ...]:
    """Four states of P times an operand. P begins at the row `entry` of `matrices`."""
    k = piece.width
    if piece.profile_row >= 0:
        return load_four(s.carried, x.which * k + state)
    corner = (entry + piece.matrix_row) * s.matrices.shape[1] + (category * k + state) * k
    return times(s, piece, s.matrices, corner, 1.0, x, category)
