"""The likelihood as a function of one branch's length, and Newton's method on it.

With x and y the partials at the two ends and V the left eigenvectors, a class contributes
Σ_a π_a x_a y_a + Σ_k (Vx)_k (Vy)_k expm1(λ_k r t). Written so, it keeps its digits in single precision even
where t is tiny and x and y disagree. The derivatives are added up over the parts that share the length.
"""

import math

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, subroutine
from .partials import combine, connect, profile_of, refresh, set_growth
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
    Part,
    State,
    copy_length,
    eigen_of,
    length_at,
    part_at,
    rows_of,
)
from .states import project, store_four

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
def tabulate(s: State, a: int, b: int) -> None:
    """Fill `table` for a branch between two partials: per block, L(0), the scale, then the (Vx)(Vy)."""
    rows, eigen = s.partials, s.eigen
    for index in range(len(s.parts)):
        part = part_at(s, index)
        k, out = part.width, part.table_row
        first_a, block_a, category_a = rows_of(s, part, a)
        first_b, block_b, category_b = rows_of(s, part, b)
        for block in range(part.n_blocks):
            site_row = 4 * (part.first_block + block)
            top = invariant_scale = load(s.sites, site_row + INVARIANT_SCALE)
            for category in range(part.n_classes):
                at_a = first_a + block * block_a + category * category_a
                at_b = first_b + block * block_b + category * category_b
                top = maximum(top, load(rows, at_a + k) + load(rows, at_b + k))
            at_zero = load(s.sites, site_row + INVARIANT) * relative(s, invariant_scale, top)
            for category in range(part.n_classes):
                at_a = first_a + block * block_a + category * category_a
                at_b = first_b + block * block_b + category * category_b
                own, weight = eigen_of(s, part, category), item(s.class_weights, part.first_class + category)
                factor = relative(s, load(rows, at_a + k) + load(rows, at_b + k), top) * weight
                if part.profile_row >= 0:
                    own, to = profile_of(part, block), out + 2 + category * k
                    at_zero += tabulate_by_lane(s.profiles, own, k, rows, at_a, at_b, factor, s.table, to)
                    continue
                overlap = splat(rows, 0.0)
                for state in range(k):
                    overlap += load(rows, at_a + state) * load(rows, at_b + state) * item(eigen, own + state)
                at_zero += overlap * factor
                for mode in range(0, k, 4):
                    x = project(eigen, own + (1 + mode) * k, k, 1, rows, at_a, k)
                    y = project(eigen, own + (1 + mode) * k, k, 1, rows, at_b, k)
                    products = (
                        x[0] * y[0] * factor,
                        x[1] * y[1] * factor,
                        x[2] * y[2] * factor,
                        x[3] * y[3] * factor,
                    )
                    store_four(s.table, out + 2 + category * k + mode, products)
            store(s.table, out, at_zero)
            store(s.table, out + 1, top)
            out += 2 + part.n_classes * k


@subroutine
def table_log_likelihood(s: State, length: int) -> float:
    result, corrections = widen(splat(s.table, 0.0)), 0.0
    for index in range(len(s.parts)):
        part, constant = part_at(s, index), 0.0
        time = length_at(s, length, part.length_set)
        growth = set_growth(s, part, time)
        for block in range(part.n_blocks):
            first = part.table_row + block * (2 + part.n_classes * part.width)
            likelihood = _block_derivatives(s, part, block, time, growth)[0]  # The compiler drops the others.
            if block < part.n_observed:
                result += weighted_log(s, part.first_block + block, likelihood, load(s.table, first + 1))
            else:
                constant += chance_of(s, part.first_block + block, likelihood, load(s.table, first + 1))
        corrections += correction(s, index, constant)
    return float(total(result)) + corrections


@inline
def _block_derivatives(
    s: State, part: Part, block: int, t: float, growth: int
) -> tuple[Vector, Vector, Vector]:
    """The likelihoods of a block of `table`, and their first two derivatives."""
    k, third = part.width, s.decays.size
    first = part.table_row + block * (2 + part.n_classes * k)
    if part.profile_row >= 0:
        own, classes = profile_of(part, block), (part.first_class, part.n_classes)
        return derivatives_by_lane(s.profiles, own, k, s.class_rates, classes, t, s.table, first)
    value = load(s.table, first)
    once = twice = splat(s.table, 0.0)
    for category in range(part.n_classes):
        for mode in range(1, k):
            row = category * k + mode
            entry = load(s.table, first + 2 + row)
            value += entry * item(s.growth, growth + row)
            once += entry * item(s.growth, third + growth + row)
            twice += entry * item(s.growth, 2 * third + growth + row)
    return value, once, twice


@inline
def _derivatives(s: State, first_part: int, stop_part: int, length: float) -> tuple[float, float]:
    slopes = bends = splat(s.table, 0.0)
    slope = bend = 0.0
    for index in range(first_part, stop_part):
        part = part_at(s, index)
        growth = set_growth(s, part, length)
        constant = constant_once = constant_twice = 0.0
        for own_block in range(part.n_blocks):
            first, block = (
                part.table_row + own_block * (2 + part.n_classes * part.width),
                part.first_block + own_block,
            )
            value, once, twice = _block_derivatives(s, part, own_block, length, growth)
            if own_block < part.n_observed:
                inverse = 1.0 / maximum(value, s.lowest_probability * 1e-3)
                weight = load(s.sites, 4 * block + WEIGHT)
                once *= inverse
                slopes += weight * once
                bends += weight * (twice * inverse - once * once)
            else:
                top = load(s.table, first + 1)
                constant += chance_of(s, block, value, top)
                constant_once += chance_of(s, block, once, top)
                constant_twice += chance_of(s, block, twice, top)
        if constant > 0:
            variable, n_sites = max(1 - constant, _LEAST_VARIABLE), s.conditions[index, N_SITES]
            slope += n_sites * constant_once / variable
            bend += n_sites * (constant_twice / variable + (constant_once / variable) ** 2)
    return slope + total(widen(slopes)), bend + total(widen(bends))


@inline
def _newton(s: State, length_set: int, length: float, tolerance: float) -> float:
    """The length that maximises the tabulated likelihood of the parts in one set."""
    alone, one_change = s.lengths.shape[1] > 1, s.one_change[length_set]
    low, high = 0.0, 2 * LONGEST
    for _ in range(40):
        slope, bend = _derivatives(s, length_set, length_set + 1 if alone else len(s.parts), length)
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
