"""The likelihood as a function of one branch's length, and Newton's method on it.

With x and y the partials at the two ends and V the left eigenvectors, a category contributes
Σ_a π_a x_a y_a + Σ_k (Vx)_k (Vy)_k expm1(λ_k r t). Written so, it keeps its digits in single precision even
where t is tiny and x and y disagree.
"""

import math

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline, subroutine
from .partials import State, combine, connect, refresh, rows_of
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
from .states import project, store_four

SHORTEST, LONGEST = 1e-8, 100.0
WEIGHT, INVARIANT, INVARIANT_SCALE, RESULT = range(4)  # The rows of a block in `State.sites`.
_LN2 = 0.6931471805599453


@inline
def relative(s: State, scale: Vector, top: Vector) -> Vector:
    return power_of_two(maximum(scale - top, s.lowest_exponent))


@inline
def logarithm(s: State, likelihood: Vector, top: Vector) -> tuple[Vector, Vector]:
    """ln(likelihood × 2^top) as a small part and a whole number of ln 2, which are best summed apart."""
    likelihood = maximum(likelihood, s.lowest_probability**3)
    scale = exponent(likelihood)
    return log_mantissa(likelihood * power_of_two(0.0 - scale)), scale + top


@inline
def weighted_log(s: State, block: int, likelihood: Vector, top: Vector) -> Vector:
    """Each pattern's weight times its log-likelihood, in double precision."""
    small, whole = logarithm(s, likelihood, top)
    logs = widen(small) + widen(whole) * _LN2
    store(s.sites, 4 * block + RESULT, small + whole * _LN2)
    return logs * widen(load(s.sites, 4 * block + WEIGHT))


@subroutine
def tabulate(s: State, a: int, b: int) -> None:
    """Fill `table` for a branch between two partials: per block, L(0), the scale, then the (Vx)(Vy)."""
    k, rows, eigen, out = 4 * len(s.quads), s.partials, s.eigen, 0
    first_a, block_a, category_a = rows_of(s, a)
    first_b, block_b, category_b = rows_of(s, b)
    for block in range(s.n_blocks):
        top = load(s.sites, 4 * block + INVARIANT_SCALE)
        for category in range(s.n_categories):
            at_a = first_a + block * block_a + category * category_a
            at_b = first_b + block * block_b + category * category_b
            top = maximum(top, load(rows, at_a + k) + load(rows, at_b + k))
        at_zero = load(s.sites, 4 * block + INVARIANT) * relative(
            s, load(s.sites, 4 * block + INVARIANT_SCALE), top
        )
        for category in range(s.n_categories):
            at_a = first_a + block * block_a + category * category_a
            at_b = first_b + block * block_b + category * category_b
            factor = relative(s, load(rows, at_a + k) + load(rows, at_b + k), top) * s.categories[1, category]
            overlap = splat(rows, 0.0)
            for state in range(k):
                overlap += load(rows, at_a + state) * load(rows, at_b + state) * item(eigen, k + state)
            at_zero += overlap * factor
            for mode in range(0, k, 4):
                x = project(eigen, (2 + mode) * k, k, 1, rows, at_a, k)
                y = project(eigen, (2 + mode) * k, k, 1, rows, at_b, k)
                products = (
                    x[0] * y[0] * factor,
                    x[1] * y[1] * factor,
                    x[2] * y[2] * factor,
                    x[3] * y[3] * factor,
                )
                store_four(s.table, out + 2 + category * k + mode, products)
        store(s.table, out, at_zero)
        store(s.table, out + 1, top)
        out += 2 + s.n_categories * k


@subroutine
def _set_growth(s: State, length: float) -> None:
    for category in range(s.n_categories):
        for mode in range(1, 4 * len(s.quads)):
            decay = s.eigen[0, mode] * s.categories[0, category]
            growth = math.expm1(decay * length)
            s.growth[category, mode, 0] = growth
            s.growth[category, mode, 1] = decay * (growth + 1)
            s.growth[category, mode, 2] = decay * decay * (growth + 1)


@subroutine
def table_log_likelihood(s: State, length: float) -> float:
    k = 4 * len(s.quads)
    _set_growth(s, length)
    result = widen(splat(s.table, 0.0))
    for block in range(s.n_blocks):
        first = block * (2 + s.n_categories * k)
        likelihood = load(s.table, first)
        for category in range(s.n_categories):
            for mode in range(1, k):
                row = category * k + mode
                likelihood += load(s.table, first + 2 + row) * item(s.growth, 3 * row)
        result += weighted_log(s, block, likelihood, load(s.table, first + 1))
    return float(total(result))


@inline
def _derivatives(s: State, length: float) -> tuple[float, float]:
    k = 4 * len(s.quads)
    _set_growth(s, length)
    slope = bend = splat(s.table, 0.0)
    for block in range(s.n_blocks):
        first = block * (2 + s.n_categories * k)
        value = load(s.table, first)
        once = twice = splat(s.table, 0.0)
        for category in range(s.n_categories):
            for mode in range(1, k):
                row = category * k + mode
                entry = load(s.table, first + 2 + row)
                value += entry * item(s.growth, 3 * row)
                once += entry * item(s.growth, 3 * row + 1)
                twice += entry * item(s.growth, 3 * row + 2)
        inverse, weight = 1.0 / maximum(value, s.lowest_probability * 1e-3), load(s.sites, 4 * block + WEIGHT)
        once *= inverse
        slope += weight * once
        bend += weight * (twice * inverse - once * once)
    return total(widen(slope)), total(widen(bend))


@subroutine
def best_length(s: State, length: float, tolerance: float) -> float:
    """The length that maximises the tabulated likelihood, to within `tolerance` log units."""
    low, high = 0.0, 2 * LONGEST
    for _ in range(40):
        slope, bend = _derivatives(s, length)
        if slope > 0:
            low = length
        else:
            high = length
        step = -slope / bend
        if not bend < 0:
            proposal = 3 * length + s.one_change if slope > 0 else length / 4
        elif step < 0.7 * length:
            # Newton's step for t·f′(t), which is exact for a Poisson count and never goes below zero.
            proposal = length * length / (length - step)
        else:
            proposal = 2.6 * length + step + (0.3 * s.one_change if step < 3 * length else 0.0)
        proposal = min(max(proposal, SHORTEST), LONGEST)
        if not slope * (proposal - length) / 2 > tolerance:
            return proposal if bend < 0 else length
        length = proposal if low < proposal < high else (low + high) / 2
    return length


@subroutine
def best_arm(
    s: State, arm: int, length: float, a: int, length_a: float, b: int, length_b: float, tolerance: float
) -> float:
    """The best length of one of three arms that meet at a node. It uses the first spare partial."""
    spare = len(s.opposite)
    combine(s, spare, a, length_a, b, length_b)
    tabulate(s, spare, arm)
    return best_length(s, length, tolerance)


@subroutine
def tabulate_branch(s: State, end: int) -> None:
    refresh(s, end)
    refresh(s, s.opposite[end])
    tabulate(s, end, s.opposite[end])


@subroutine
def optimise_branch(s: State, end: int, tolerance: float) -> None:
    tabulate_branch(s, end)
    connect(s, end, s.opposite[end], best_length(s, s.lengths[end], tolerance))


@bare_kernel
def optimise_branches(s: State, ends: Ints, moved: Floats, last: int, tolerance: float) -> float:
    """Optimise branches in turn, noting how far each `moved`; then the log-likelihood, at the branch `last`."""
    for index in range(len(ends)):
        before = s.lengths[ends[index]]
        optimise_branch(s, ends[index], tolerance)
        moved[index] = abs(math.sqrt(s.lengths[ends[index]]) - math.sqrt(before))
    if len(ends) == 0 or ends[len(ends) - 1] != last:
        tabulate_branch(s, last)
    return table_log_likelihood(s, s.lengths[last])
