"""What the engine's kernels work on, and where each part of the alignment lies in it.

A kernel never holds a branch length as a number, because a branch may have one for each part. It holds the
number of a row of `lengths`: that of an end, or a spare one.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from .jit import inline
from .simd import item

WEIGHT, INVARIANT, INVARIANT_SCALE, RESULT = range(4)  # The rows of a block in `State.sites`.
N_SITES, CORRECTION = range(2)  # The columns of `State.conditions`.
MAX_RADIUS = 30
SPARE_PARTIALS = 3 + MAX_RADIUS  # One for `best_arm`, two for the moves, and one for each step of a path.
SPARE_LENGTHS = 8


class Part(NamedTuple):
    """The sizes of one part, and where it begins in the arrays that all parts share."""

    width: int  # The states, padded to a multiple of four.
    n_classes: int
    n_blocks: int
    n_observed: int  # Any blocks after these hold the constant patterns that could not have been sampled.
    length_set: int  # Its column of `lengths`.
    first_class: int
    first_block: int
    tip_row: int  # Within a tip's partial.
    inner_row: int  # Within any other partial.
    table_row: int
    decay_row: int
    matrix_row: int  # Within an entry of `matrices`.
    profile_row: int  # Where its blocks begin in `profiles`; −1 unless each pattern has its own frequencies.


class State(NamedTuple):
    quads: tuple[int, ...]  # An entry for every four states; or none, for the kernels that take any parts.
    n_tips: int
    tip_rows: int  # The size of a tip's partial.
    inner_rows: int  # The size of any other.
    matrix_rows: int  # The size of an entry of `matrices`.
    lowest_exponent: float  # Below this, a class is negligible beside the greatest.
    lowest_probability: float  # Entries of P are raised to this, so that their products stay normal numbers.
    parts: Ints  # (parts, fields of Part)
    classes: Ints  # (classes, 2): where the class's matrix begins in `eigen`, and its row in `terms`
    class_weights: Floats  # (classes,)
    class_rates: Floats  # (classes,)
    conditions: Floats  # (parts, 2): the sum of the weights, and ln P(a site could be sampled)
    one_change: Floats  # (sets,): the length of a branch with one expected change in all of a set's sites
    opposite: Ints  # (ends,): the other end of the branch, or −1
    turn: Ints  # (ends,): the next end at the same node
    lengths: Floats  # (ends + spare ones, sets)
    seen: Floats  # (ends, 1 + sets): `opposite` and `lengths` as the partials know them
    fresh: Ints  # (ends,): whether the partial is up to date. If one is not, none that depends on it is.
    taxon_sums: (
        Ints  # (ends,): like the partials, sums over the taxa on an end's side. See `Constraint.sums`.
    )
    bound_splits: Ints  # The sums of the constraint's splits, in order; empty without one.
    converse: bool  # Whether those must not arise, instead of staying.
    stack: Ints
    partials: Floats  # (rows, lanes): one for each node, then spare ones for trees that are only being tried
    sites: Floats  # (4 blocks, lanes): each block's weights, invariant likelihoods, their scales, and results
    table: Floats  # (rows, lanes): one branch's likelihood in the eigenbasis
    eigen: Floats  # For each matrix (states + 1, states): the frequencies, then the left eigenvectors
    terms: Floats  # For each matrix (states, states, states) as vectors: P(t) = I + Σ_k terms[k] expm1(λ_k t)
    decays: Floats  # For each part (classes, states) as vectors: λ times the rate
    growth: Floats  # Three times like `decays`: scratch for expm1(λrt) and its two derivatives
    matrices: (
        Floats  # (2 × cache size) entries, each with (classes, states, states) for each part, as vectors
    )
    matrix_lengths: Floats  # (2 × cache size, sets): the lengths that each entry is for
    profiles: Floats  # (rows, lanes); see `kernels.profiles`
    carried: Floats  # (3 × states, lanes): scratch for those parts


@inline
def part_at(s: State, index: int) -> Part:
    p, at = s.parts, 13 * index
    return Part(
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
        item(p, at + 10),
        item(p, at + 11),
        -1 if len(s.quads) else item(p, at + 12),
    )


@inline
def rows_of(s: State, part: Part, end: int) -> tuple[int, int, int]:
    """A part's first row in a partial, and the steps from block to block and from class to class."""
    rows = part.width + 1
    if end < s.n_tips:
        return end * s.tip_rows + part.tip_row, rows, 0
    slot = max((end - s.n_tips) // 3, end - 3 * s.n_tips + 4)  # Its node's, or a spare one.
    first = s.n_tips * s.tip_rows + slot * s.inner_rows + part.inner_row
    return first, part.n_classes * rows, rows


@inline
def eigen_of(s: State, part: Part, category: int) -> int:
    """Where the frequencies of a part's class begin in `eigen`. The eigenvectors follow them."""
    return item(s.classes, 2 * (part.first_class + category))  # type: ignore[no-any-return]


@inline
def length_at(s: State, row: int, length_set: int) -> float:
    return item(s.lengths, row * s.lengths.shape[1] + length_set)  # type: ignore[no-any-return]


@inline
def copy_length(s: State, target: int, source: int) -> None:
    for each in range(s.lengths.shape[1]):
        s.lengths[target, each] = length_at(s, source, each)
