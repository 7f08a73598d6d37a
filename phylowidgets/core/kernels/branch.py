"""The likelihood as a function of one branch's length, and Newton's method on it.

With x and y the partials at the two ends and V the left eigenvectors, a class contributes
Σ_a π_a x_a y_a + Σ_k (Vx)_k (Vy)_k expm1(λ_k r t). Written so, it keeps its digits in single precision even
where t is tiny and x and y disagree. The derivatives are added up over the parts that share the length.
"""

import math

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, subroutine
from .operands import FIRST, SECOND, is_blank, operand, profile_of, scale_of, times
from .partials import combine, hold, set_growth
from .profiles import derivatives_by_lane, tabulate_by_lane
from .reference import by_reference
from .simd import (
    Vector,
    exponent,
    item,
    load,
    log_mantissa,
    maximum,
    power_of_two,
    splat,
    store,
    total,
    widen,
)
from .state import (
    CORRECTION,
    INVARIANT,
    INVARIANT_SCALE,
    N_SITES,
    RESULT,
    WEIGHT,
    Piece,
    State,
    copy_length,
    eigen_of,
    length_at,
    piece_at,
)
from .states import store_four
from .team import leave_sums, pooled_sums
from .upkeep import connect, notice_changes, refresh

SHORTEST, LONGEST = 1e-8, 100.0
_LN2 = 0.6931471805599453
_FLAT = 0.01  # Derivatives below this are rounding: the part has no data on one side of the branch.
_LEAST_VARIABLE = 1e-7  # The chance of a variable site cannot be told from 0 below this.


@inline
def relative(s: State, scale: Vector, top: Vector) -> Vector:
    return power_of_two(maximum(scale - top, s.lowest_exponent))


@inline
def _logarithm(s: State, likelihood: Vector, top: Vector) -> tuple[Vector, Vector]:
    """ln(likelihood × 2^top) as a small part and a whole number of ln 2, which are best summed apart."""
    likelihood = maximum(likelihood, s.lowest_probability**3)
    scale = exponent(likelihood)
    return log_mantissa(likelihood * power_of_two(0.0 - scale)), scale + top


@inline
def weighted_log(s: State, block: int, likelihood: Vector, top: Vector) -> Vector:
    """Each pattern's weight times its log-likelihood, in double precision."""
    small, whole = _logarithm(s, likelihood, top)
    logs = widen(small) + widen(whole) * _LN2
    store(s.sites, 4 * block + RESULT, small + whole * _LN2)
    return logs * widen(load(s.sites, 4 * block + WEIGHT))


@inline
def chance_of(s: State, block: int, likelihood: Vector, top: Vector) -> float:
    """The sum of likelihood × 2^top over a block of constant patterns, whose padding has the weight 0."""
    factor = power_of_two(maximum(top, s.lowest_exponent)) * load(s.sites, 4 * block + WEIGHT)
    return total(widen(likelihood * factor))  # type: ignore[no-any-return]


@inline
def correction(s: State, index: int, constant: float) -> float:
    """What a part's log-likelihood gains by being conditional on its sites not being constant."""
    if constant == 0.0:
        return 0.0
    s.conditions[index, CORRECTION] = math.log(max(1 - constant, _LEAST_VARIABLE))
    return -s.conditions[index, N_SITES] * s.conditions[index, CORRECTION]  # type: ignore[no-any-return]


@subroutine
def tabulate(s: State, first_end: int, second_end: int) -> None:
    """Fill `table` for a branch between two partials: per block, L(0), the scale, then the (Vx)(Vy)."""
    rows, eigen, (a, b) = s.partials, s.eigen, hold(s, first_end, second_end)
    for index in range(len(s.pieces)):
        piece = piece_at(s, index)
        k, out = piece.width, piece.table_row
        for block in range(piece.n_blocks):
            at = piece.first_block + block
            first, second = operand(s, piece, a, block, FIRST), operand(s, piece, b, block, SECOND)
            s.flat[at] = flat = is_blank(s, a, at) | is_blank(s, b, at)
            top = invariant_scale = load(s.sites, 4 * at + INVARIANT_SCALE)
            for category in range(piece.n_classes):
                top = maximum(top, scale_of(s, piece, first, category) + scale_of(s, piece, second, category))
            at_zero = load(s.sites, 4 * at + INVARIANT) * relative(s, invariant_scale, top)
            for category in range(piece.n_classes):
                at_a, at_b = first.row + category * first.step, second.row + category * second.step
                own, weight = (
                    eigen_of(s, piece, category),
                    item(s.class_weights, piece.first_class + category),
                )
                factor = relative(s, load(rows, at_a + k) + load(rows, at_b + k), top) * weight
                if piece.profile_row >= 0:
                    own, to = profile_of(piece, block), out + 2 + category * k
                    at_zero += tabulate_by_lane(s.profiles, own, k, rows, at_a, at_b, factor, s.table, to)
                    continue
                overlap = splat(rows, 0.0)
                for state in range(k):
                    overlap += load(rows, at_a + state) * load(rows, at_b + state) * item(eigen, own + state)
                at_zero += overlap * factor
                if flat:
                    continue
                for mode in range(
                    0, k, 4
                ):  # The eigenvectors add up to 0, but for the first, which is not used.
                    x = times(s, piece, eigen, own + (1 + mode) * k, 0.0, first, category)
                    y = times(s, piece, eigen, own + (1 + mode) * k, 0.0, second, category)
                    products = (
                        x[0] * y[0] * factor,
                        x[1] * y[1] * factor,
                        x[2] * y[2] * factor,
                        x[3] * y[3] * factor,
                    )
                    store_four(s.table, out + 2 + category * k + mode, products)
            store(s.table, out, at_zero)
            store(s.table, out + 1, top)
            out += 2 + piece.n_classes * k


@subroutine
def table_log_likelihood(s: State, length: int) -> float:
    for index in range(len(s.pieces)):
        piece, result, constant = piece_at(s, index), widen(splat(s.table, 0.0)), 0.0
        time = length_at(s, length, piece.length_set)
        growth = set_growth(s, piece, time)
        for block in range(piece.n_blocks):
            top = load(s.table, _table_row(piece, block) + 1)
            likelihood = _block_derivatives(s, piece, block, time, growth)[
                0
            ]  # The compiler drops the others.
            if block < piece.n_observed:
                result += weighted_log(s, piece.first_block + block, likelihood, top)
            else:
                constant += chance_of(s, piece.first_block + block, likelihood, top)
        leave_sums(s, piece.number, total(result) + correction(s, piece.part, constant), 0.0)
    return pooled_sums(s, 0, len(s.sums))[0]


@inline
def _table_row(piece: Piece, block: int) -> int:
    return piece.table_row + block * (2 + piece.n_classes * piece.width)


@inline
def _block_derivatives(
    s: State, piece: Piece, block: int, t: float, growth: int
) -> tuple[Vector, Vector, Vector]:
    """The likelihoods of a block of `table`, and their first two derivatives."""
    k, third, first = piece.width, s.decays.size, _table_row(piece, block)
    value = load(s.table, first)
    once = twice = splat(s.table, 0.0)
    if item(s.flat, piece.first_block + block):
        return value, once, twice
    if piece.profile_row >= 0:
        own, classes = profile_of(piece, block), (piece.first_class, piece.n_classes)
        return derivatives_by_lane(s.profiles, own, k, s.class_rates, classes, t, s.table, first)
    for category in range(piece.n_classes):
        for mode in range(1, k):
            row = category * k + mode
            entry = load(s.table, first + 2 + row)
            value += entry * item(s.growth, growth + row)
            once += entry * item(s.growth, third + growth + row)
            twice += entry * item(s.growth, 2 * third + growth + row)
    return value, once, twice


@inline
def _derivatives(s: State, length_set: int, length: float) -> tuple[float, float]:
    for index in range(s.set_starts[length_set, 1], s.set_starts[length_set + 1, 1]):
        piece = piece_at(s, index)
        growth, slopes, bends = set_growth(s, piece, length), splat(s.table, 0.0), splat(s.table, 0.0)
        constant = constant_once = constant_twice = 0.0
        for own_block in range(piece.n_blocks):
            block = piece.first_block + own_block
            value, once, twice = _block_derivatives(s, piece, own_block, length, growth)
            if own_block >= piece.n_observed:
                top = load(s.table, _table_row(piece, own_block) + 1)
                constant += chance_of(s, block, value, top)
                constant_once += chance_of(s, block, once, top)
                constant_twice += chance_of(s, block, twice, top)
            elif not item(s.flat, block):
                inverse = 1.0 / maximum(value, s.lowest_probability * 1e-3)
                weight = load(s.sites, 4 * block + WEIGHT)
                once *= inverse
                slopes += weight * once
                bends += weight * (twice * inverse - once * once)
        slope, bend = total(widen(slopes)), total(widen(bends))
        if constant > 0:
            variable, n_sites = max(1 - constant, _LEAST_VARIABLE), s.conditions[piece.part, N_SITES]
            slope += n_sites * constant_once / variable
            bend += n_sites * (constant_twice / variable + (constant_once / variable) ** 2)
        leave_sums(s, piece.number, slope, bend)
    return pooled_sums(s, s.set_starts[length_set, 0], s.set_starts[length_set + 1, 0])


@inline
def _newton(s: State, length_set: int, length: float, tolerance: float) -> float:
    """The length that maximises the tabulated likelihood of the parts in one set."""
    alone, one_change = s.lengths.shape[1] > 1, s.one_change[length_set]
    low, high = 0.0, 2 * LONGEST
    for _ in range(40):
        slope, bend = _derivatives(s, length_set, length)
        if alone and abs(slope) + abs(bend) < _FLAT:
            break
        if slope > 0:
            low = length
        else:
            high = length
        step = -slope / bend
        if not bend < 0:
            proposal = 3 * length + one_change if slope > 0 else length / 4
        elif step < 0.7 * length:
            # Newton's step for t·f′(t), which is exact for a Poisson count and never goes below zero.
            proposal = length * length / (length - step)
        else:
            proposal = 2.6 * length + step + (0.3 * one_change if step < 3 * length else 0.0)
        proposal = min(max(proposal, SHORTEST), LONGEST)
        if not slope * (proposal - length) / 2 > tolerance:
            return proposal if bend < 0 else length
        length = proposal if low < proposal < high else (low + high) / 2
    return length


@subroutine
def best_length(s: State, length: int, tolerance: float) -> None:
    """Move a length to where the tabulated likelihood is greatest, to within `tolerance` log units."""
    n_sets = s.lengths.shape[1]
    for each in range(n_sets):
        s.lengths[length, each] = _newton(s, each, length_at(s, length, each), tolerance / n_sets)


@subroutine
def best_arm(
    s: State, arm: int, length: int, a: int, length_a: int, b: int, length_b: int, tolerance: float
) -> None:
    """Optimise the length of one of three arms that meet at a node. It uses the first spare partial."""
    spare = len(s.opposite)
    combine(s, spare, a, length_a, b, length_b)
    tabulate(s, spare, arm)
    best_length(s, length, tolerance)


@subroutine
def tabulate_branch(s: State, end: int) -> None:
    refresh(s, end)
    refresh(s, s.opposite[end])
    tabulate(s, end, s.opposite[end])


@subroutine
def optimise_branch(s: State, end: int, tolerance: float) -> None:
    tabulate_branch(s, end)
    best_length(s, end, tolerance)
    connect(s, end, s.opposite[end], end)


@bare_kernel
def optimise_branches(given: State, ends: Ints, gains: Floats, last: int, tolerance: float) -> float:
    """Optimise branches in turn, noting about what each `gains`; then the log-likelihood, at the branch `last`."""
    s = by_reference(given)
    before = len(s.opposite)
    notice_changes(s)
    for index in range(len(ends)):
        copy_length(s, before, ends[index])
        optimise_branch(s, ends[index], tolerance)
        gains[index] = 0.0
        for each in range(s.lengths.shape[1]):  # A branch's log-likelihood is about −2 N (√t − √best)².
            moved = math.sqrt(length_at(s, ends[index], each)) - math.sqrt(length_at(s, before, each))
            gains[index] += 2 * moved * moved / s.one_change[each]
    if len(ends) == 0 or ends[len(ends) - 1] != last:
        tabulate_branch(s, last)
    return table_log_likelihood(s, last)
