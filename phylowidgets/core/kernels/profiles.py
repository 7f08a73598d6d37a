"""The engine's steps for a part in which each pattern has its own frequencies, and so its own rate matrix.

Making P(t) for each pattern would cost more than using it, so a partial goes through the eigenbasis instead:
P(t) x = x + diag(1/π) Vᵀ diag(expm1(λt)) V x. Each block of patterns has rows for π, 1/π, λ and then V.
"""

from ..arrays import Floats
from .jit import inline, subroutine
from .simd import Vector, exponentials, item, load, maximum, splat, store
from .states import store_four

INVERSES, VALUES, VECTORS = 1, 2, 3  # Where they begin, in multiples of the number of states.


@inline
def project_by_lane(
    matrix: Floats, corner: int, down: int, across: int, rows: Floats, first: int, n_states: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """`states.project`, with another matrix in each lane."""
    a = b = c = d = splat(rows, 0.0)
    for state in range(n_states):
        x, at = load(rows, first + state), corner + state * across
        a += x * load(matrix, at)
        b += x * load(matrix, at + down)
        c += x * load(matrix, at + 2 * down)
        d += x * load(matrix, at + 3 * down)
    return a, b, c, d


@subroutine
def carry(
    profiles: Floats, own: int, k: int, time: float, least: float, rows: Floats, at: int, out: Floats, to: int
) -> None:
    """Put P(time) times a partial at `out[to]`, no entry below `least`. It uses the third k rows of `out`."""
    for mode in range(0, k, 4):
        store_four(
            out, 2 * k + mode, project_by_lane(profiles, own + (VECTORS + mode) * k, k, 1, rows, at, k)
        )
    for mode in range(k):
        change = exponentials(load(profiles, own + VALUES * k + mode) * time)[1]
        store(out, 2 * k + mode, load(out, 2 * k + mode) * change)
    for state in range(0, k, 4):
        store_four(out, to + state, project_by_lane(profiles, own + VECTORS * k + state, 1, k, out, 2 * k, k))
    for state in range(k):
        change = load(out, to + state) * load(profiles, own + INVERSES * k + state)
        store(out, to + state, maximum(load(rows, at + state) + change, least))


@inline
def tabulate_by_lane(
    profiles: Floats, own: int, k: int, rows: Floats, a: int, b: int, factor: Vector, table: Floats, to: int
) -> Vector:
    """Put one class's (Vx)(Vy) into the table, and return its likelihood at the length 0."""
    overlap = splat(rows, 0.0)
    for state in range(k):
        overlap += load(rows, a + state) * load(rows, b + state) * load(profiles, own + state)
    for mode in range(0, k, 4):
        x = project_by_lane(profiles, own + (VECTORS + mode) * k, k, 1, rows, a, k)
        y = project_by_lane(profiles, own + (VECTORS + mode) * k, k, 1, rows, b, k)
        products = x[0] * y[0] * factor, x[1] * y[1] * factor, x[2] * y[2] * factor, x[3] * y[3] * factor
        store_four(table, to + mode, products)
    return overlap * factor


@inline
def derivatives_by_lane(
    profiles: Floats,
    own: int,
    k: int,
    rates: Floats,
    classes: tuple[int, int],
    t: float,
    table: Floats,
    first: int,
) -> tuple[Vector, Vector, Vector]:
    """The likelihoods of a block of the table, and their two derivatives. `classes` is a first and a count."""
    value = load(table, first)
    once = twice = splat(table, 0.0)
    for category in range(classes[1]):
        for mode in range(1, k):
            decay = load(profiles, own + VALUES * k + mode) * item(rates, classes[0] + category)
            whole, change = exponentials(decay * t)
            entry = load(table, first + 2 + category * k + mode)
            value += entry * change
            once += entry * decay * whole
            twice += entry * decay * decay * whole
    return value, once, twice
