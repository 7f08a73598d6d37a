"""Steps on the states of one block of patterns, which lie in consecutive rows.

States are padded to a multiple of four and handled four at a time. Kernels learn their number from the length
of a tuple, `quads`, because that is part of its type: each alphabet gets its own code, with loops unrolled.
"""

from ..arrays import Floats
from .jit import inline
from .simd import Vector, exponent, item, load, maximum, power_of_two, store


@inline
def project(
    matrix: Floats, corner: int, down: int, across: int, rows: Floats, first: int, n_states: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Four rows of a matrix times the states from `rows[first]` on. `down` and `across` are its strides."""
    x = load(rows, first)
    a, b = x * item(matrix, corner), x * item(matrix, corner + down)
    c, d = x * item(matrix, corner + 2 * down), x * item(matrix, corner + 3 * down)
    for state in range(1, n_states):
        x, at = load(rows, first + state), corner + state * across
        a += x * item(matrix, at)
        b += x * item(matrix, at + down)
        c += x * item(matrix, at + 2 * down)
        d += x * item(matrix, at + 3 * down)
    return a, b, c, d


@inline
def load_four(rows: Floats, first: int) -> tuple[Vector, Vector, Vector, Vector]:
    return load(rows, first), load(rows, first + 1), load(rows, first + 2), load(rows, first + 3)


@inline
def store_four(rows: Floats, first: int, values: tuple[Vector, Vector, Vector, Vector]) -> None:
    store(rows, first, values[0])
    store(rows, first + 1, values[1])
    store(rows, first + 2, values[2])
    store(rows, first + 3, values[3])


@inline
def multiply_four(rows: Floats, first: int, values: tuple[Vector, Vector, Vector, Vector]) -> None:
    store(rows, first, load(rows, first) * values[0])
    store(rows, first + 1, load(rows, first + 1) * values[1])
    store(rows, first + 2, load(rows, first + 2) * values[2])
    store(rows, first + 3, load(rows, first + 3) * values[3])


@inline
def rescale(rows: Floats, first: int, n_states: int) -> Vector:
    """Divide the states by the power of two that brings the greatest into [1, 2), and return its exponent."""
    greatest = load(rows, first)
    for state in range(1, n_states):
        greatest = maximum(greatest, load(rows, first + state))
    scale = exponent(greatest)
    factor = power_of_two(0.0 - scale)
    for state in range(n_states):
        store(rows, first + state, load(rows, first + state) * factor)
    return scale
