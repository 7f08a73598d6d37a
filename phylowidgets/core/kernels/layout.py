"""Arrays in the shape that the vector kernels want. This module does not import numba."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

CACHE_LINE = 64


def lanes(dtype: DTypeLike) -> int:
    return CACHE_LINE // np.dtype(dtype).itemsize


def quads(n_states: int) -> tuple[int, ...]:
    """A tuple with an entry for every four states."""
    return (0,) * -(-n_states // 4)


def vectors(n_rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """(rows, lanes) zeros, each row on one cache line."""
    raw = np.zeros((n_rows + 1) * CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + n_rows * CACHE_LINE].view(dtype).reshape(n_rows, lanes(dtype))


def copied(rows: NDArray[Any]) -> NDArray[Any]:
    """A copy of some `vectors`."""
    result = vectors(len(rows), rows.dtype)
    result[:] = rows
    return result


def bit_plane(codes: NDArray[Any], allowed: ArrayLike) -> NDArray[np.uint8]:
    """For each code in turn, a bit that says whether it is allowed. The first of eight is the lowest."""
    table = (
        np.asarray(allowed).tobytes().ljust(256, b"\0")
    )  # `translate` is quicker than indexing by an array.
    return np.packbits(np.frombuffer(codes.tobytes().translate(table), np.uint8), bitorder="little")


def padded(values: ArrayLike, *sizes: int, fill: float = 0) -> NDArray[Any]:
    """A writable copy whose last axes are extended to the sizes given."""
    values = np.asarray(values)
    result = np.full(values.shape[: -len(sizes)] + sizes, fill, dtype=values.dtype)
    result[tuple(map(slice, values.shape))] = values
    return result
