"""Arrays in the shape that the vector kernels want. This module does not import numba."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

CACHE_LINE = 64
_CACHED_BYTES = 2**18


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


def bit_planes(codes: NDArray[Any], allowed: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """(planes, rows, columns / 8): whether each code is `allowed` (codes, planes), with the first bit the lowest."""
    planes = np.zeros((allowed.shape[1], len(codes), codes.shape[1] // 8), dtype=np.uint8)
    for first in range(0, len(codes), size := 1 + _CACHED_BYTES // max(1, codes.shape[1])):
        rows = codes[first : first + size]
        left, highest = rows.size, int(rows.max(initial=0))
        # Comparing is many times as quick as looking up. The rare codes of ambiguity come last, if at all.
        for code in (highest, *range(highest)):
            if left and (count := np.count_nonzero(found := rows == code)):
                planes[allowed[code], first : first + size] |= np.packbits(found, axis=1, bitorder="little")
                left -= int(count)
    return planes


def padded(values: ArrayLike, *sizes: int, fill: float = 0) -> NDArray[Any]:
    """A writable copy whose last axes are extended to the sizes given."""
    values = np.asarray(values)
    result = np.full(values.shape[: -len(sizes)] + sizes, fill, dtype=values.dtype)
    result[tuple(map(slice, values.shape))] = values
    return result
