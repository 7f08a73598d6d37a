"""What the engine's kernels work on, and where each piece of the alignment lies in it.

A kernel never holds a branch length as a number, because a branch may have one for each part. It holds the
number of a row of `lengths`: that of an end, or a spare one. Spare partials likewise have the numbers after the ends'.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from .fitch import Sets
from .jit import inline
from .simd import item

WEIGHT, INVARIANT, INVARIANT_SCALE, RESULT = range(4)  # The rows of a block in `State.sites`.
N_SITES, CORRECTION = range(2)  # The columns of `State.conditions`.
SLOT, READY, PINNED = range(3)  # The columns of `State.nodes`.
HOLDER, WORTH = range(2)  # The columns of `State.slots`.
MAX_RADIUS = 30
SPARE_PARTIALS = 3 + MAX_RADIUS  # One for `best_arm`, two for the moves, and one for each step of a path.
SPARE_LENGTHS = 8


class Piece(NamedTuple):
    """Some blocks of patterns of one part: their sizes, and where they begin in the arrays of a `State`."""

    width: int  # The states, padded to a multiple of four.
    n_classes: int
    n_blocks: int
    n_observed: int  # Any blocks after these hold the constant patterns that could not have been sampled.
    length_set: int  # Its column of `lengths`.
    first_class: int
    first_block: int
    tip_row: int  # Within a row of `tips`.
    decay_row: int
    matrix_row: int  # Within an entry of `matrices`.
    profile_row: int  # Where its blocks begin in `profiles`; −1 unless each pattern has its own frequencies.
    part: int
    number: int  # Among the pieces of all threads.
    inner_row: int  # Within a partial of its own thread.
    table_row: int  # Within that thread's table.


class State(NamedTuple):
    """One thread's view. `Team` says which arrays the threads share."""

    quads: tuple[int, ...]  # An entry for every four states; or none, for the kernels that take any parts.
    n_tips: int
    inner_rows: int  # The size of a partial.
    matrix_rows: int  # The size of an entry of `matrices`.
    lowest_exponent: float  # Below this, a class is negligible beside the greatest.
    lowest_probability: float  # Entries of P are raised to this, so that their products stay normal numbers.
    pieces: Ints  # (this thread's pieces, fields of Piece)
    set_starts: Ints  # (sets + 1, 2): where a set of lengths begins among all pieces, and among this thread's
    classes: Ints  # (classes, 2): where the class's matrix begins in `eigen`, and its row in `terms`
    class_weights: Floats  # (classes,)
    class_rates: Floats  # (classes,)
    conditions: Floats  # (parts, 2): the sum of the weights, and ln P(a site could be sampled)
    one_change: Floats  # (sets,): the length of a branch with one expected change in all of a set's sites

    opposite: Ints  # (ends,): the other end of the branch, or −1
    turn: Ints  # (ends,): the next end at the same node
    lengths: Floats  # (ends + spare ones, sets)
    seen: Floats  # (ends, 1 + sets): `opposite` and `lengths` as the partials know them
    fresh: Ints  # (ends,): whether its node faces it, and all behind it is fresh
    sizes: Ints  # (ends,): the taxa on a fresh end's side
    taxon_sums: Ints  # (ends,): the sum over those taxa. See `Constraint.sums`.
    bound_splits: Ints  # The sums of the constraint's splits, in order; empty without one.
    converse: bool  # Whether those must not arise, instead of staying.
    sets: Sets  # For each tip and node, then spare ones. Of no patterns, unless moves are screened by parsimony.
    stack: Ints

    nodes: Ints  # (nodes, 3): its slot or −1, whether that has the partial of its fresh end, and whether it must stay
    slots: Ints  # (slots + 1, 2): its node or −1, and how much it is worth keeping; last, the worth of the last to go
    waiting: Ints  # The stack of `hold`.
    partials: Floats  # (rows, lanes): one for each slot, then the spare ones, then two unpacked blocks
    tips: Ints  # (tips + 1, rows): for each block, a bit for each pattern and state, then those that are missing data
    blank: Ints  # (tips + slots + spare ones + 1, blocks): whether there is only missing data. The last row is False.
    unpacked: int  # The first row of those blocks.
    listed: Ints  # (2, states + 2): the states that occur in each

    sites: Floats  # (4 blocks, lanes): each block's weights, invariant likelihoods, their scales, and results
    table: Floats  # (rows, lanes): one branch's likelihood in the eigenbasis
    flat: Ints  # (blocks,): whether that does not depend on the length, as one side is blank
    eigen: Floats  # For each matrix (states + 1, states): the frequencies, then the left eigenvectors
    terms: Floats  # For each matrix (states, states, states) as vectors: P(t) = I + Σ_k terms[k] expm1(λ_k t)
    decays: Floats  # For each part (classes, states) as vectors: λ times the rate
    growth: Floats  # Three times like `decays`: scratch for expm1(λrt) and its two derivatives
    matrices: Floats  # (2 × cache size) entries, each with (classes, states, states) for each part
    matrix_lengths: Floats  # (2 × cache size, sets): the lengths that each entry is for
    profiles: Floats  # (rows, lanes); see `kernels.profiles`
    carried: Floats  # (3 × states, lanes): scratch for those parts

    thread: int
    rounds: Ints  # (threads, 8): how many times each has left its sums
    sums: Floats  # (all pieces, 8)
    give_way: int  # The address of the system's function that lets another thread run.


@inline
def piece_at(s: State, index: int) -> Piece:
    p, at = s.pieces, 15 * index
    return Piece(
        4 * len(s.quads) if len(s.quads) else item(p, at),  # A constant lets the compiler unroll the loops.
        item(p, at + 1),
        item(p, at + 2),
        item(p, at + 3),
        item(p, at + 4),
        item(p, at + 5),
        item(p, at + 6),
        item(p, at + 7),
        item(p, at + 8),
        item(p, at + 9),
        -1 if len(s.quads) else item(p, at + 10),
        item(p, at + 11),
        item(p, at + 12),
        item(p, at + 13),
        item(p, at + 14),
    )


@inline
def node_of(s: State, end: int) -> int:
    """The inner nodes are numbered from 0."""
    return (end - s.n_tips) // 3


@inline
def behind(s: State, end: int) -> tuple[int, int]:
    """The two subtrees that an inner end's is made of."""
    following = item(s.turn, end)
    return item(s.opposite, following), item(s.opposite, item(s.turn, following))


@inline
def set_row(s: State, end: int) -> int:
    """The row in `sets` of a fresh end, or of a spare partial."""
    if end < s.n_tips:
        return end
    return s.n_tips + max(node_of(s, end), end - 3 * s.n_tips + 4)


@inline
def eigen_of(s: State, piece: Piece, category: int) -> int:
    """Where the frequencies of a class begin in `eigen`. The eigenvectors follow them."""
    return item(s.classes, 2 * (piece.first_class + category))  # type: ignore[no-any-return]


@inline
def length_at(s: State, row: int, length_set: int) -> float:
    return item(s.lengths, row * s.lengths.shape[1] + length_set)  # type: ignore[no-any-return]


@inline
def copy_length(s: State, target: int, source: int) -> None:
    for each in range(s.lengths.shape[1]):
        s.lengths[target, each] = length_at(s, source, each)
