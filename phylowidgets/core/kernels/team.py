"""How the threads that share an engine add up their sums.

Each runs the same kernel on its own pieces of the patterns, and leaves a sum for each piece. All then add these up in
one order, so all decide alike, and the number of threads changes no digit.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import inline, subroutine
from .simd import item
from .state import State

_LINE = 8  # Numbers in a cache line, which two threads should not both write to.
_SPINS = 2000  # Looks at another thread before this one offers its core to others.


def _counter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]]
    )


@intrinsic  # type: ignore[untyped-decorator]
def _publish(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a number so that a thread that sees it sees all that this one wrote before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(arguments[2], _counter(context, builder, signature, arguments), "release", 8)

    return types.void(array, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _published(typing: Any, array: Any, index: Any) -> Any:
    return types.int64(array, types.int64), lambda c, b, s, a: b.load_atomic(
        _counter(c, b, s, a), "acquire", 8
    )


@intrinsic  # type: ignore[untyped-decorator]
def _call(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.IntType(32), []).as_pointer()), [])

    return types.void(types.int64), generate


@inline
def leave_sums(s: State, piece: int, first: float, second: float) -> None:
    # Two sets take turns, as a thread may be a round ahead of one that is still reading.
    turn = item(s.rounds, _LINE * s.thread) % 2
    s.sums[piece, 2 * turn], s.sums[piece, 2 * turn + 1] = first, second


@subroutine
def pooled_sums(s: State, first_piece: int, stop_piece: int) -> tuple[float, float]:
    """Wait until all threads have left their sums, and add up those of some pieces."""
    done = item(s.rounds, _LINE * s.thread)
    _publish(s.rounds, _LINE * s.thread, done + 1)
    for other in range(len(s.rounds)):
        spins = 0
        while _published(s.rounds, _LINE * other) <= done:
            spins += 1
            if spins > _SPINS:
                _call(s.give_way)
    first = second = 0.0
    for piece in range(first_piece, stop_piece):
        first += item(s.sums, _LINE * piece + 2 * (done % 2))
        second += item(s.sums, _LINE * piece + 2 * (done % 2) + 1)
    return first, second
