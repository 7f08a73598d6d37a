"""Threads that share one engine. Each has its own pieces of the patterns, and its own copy of the tree."""

import ctypes
import sys
from collections.abc import Callable
from concurrent import futures
from copy import deepcopy
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..arrays import Floats
from ..interruption import break_off_if_overdue
from ..kernels import layout
from ..threads import thread_map
from .engine_layout import partial_rows

if TYPE_CHECKING:
    from ..kernels.fitch import Sets
    from ..kernels.state import Piece, State

Result = TypeVar("Result")

# What each thread has a copy of. Of the shared arrays it writes only the rows of its own pieces, if any.
_OWN = [
    *("opposite", "lengths", "seen", "fresh", "sizes", "taxon_sums", "stack", "nodes", "slots", "waiting"),
    *("blank", "listed", "flat", "matrix_lengths"),
]
_OWN_VECTORS = ["growth", "matrices", "carried"]
_GONE = 2**62  # As a thread's count of rounds: nobody need wait for it.


class Team:
    """`states[0]` is the calling thread's. A kernel does the same to every state, so they stay alike."""

    def __init__(self, state: "State", pieces: list["Piece"], threads: int) -> None:
        loads, shares = np.zeros(threads), [list["Piece"]() for _ in range(threads)]
        for piece in pieces:  # In turn, so that stretches of missing data are shared out too.
            shares[thread := int(loads.argmin())].append(piece)
            loads[thread] += piece.n_blocks * piece.n_classes * piece.width**2
        self._rounds = layout.vectors(threads, np.int64)
        state = state._replace(
            rounds=self._rounds, sums=layout.vectors(len(pieces), float), give_way=_give_way()
        )
        sets, self.states = np.arange(state.lengths.shape[1] + 1), []
        for thread, own in enumerate(shares):
            starts = [np.searchsorted([piece.length_set for piece in each], sets) for each in (pieces, own)]
            roomy = _with_room(_copied(state) if thread else state, own)
            self.states.append(
                roomy._replace(thread=thread, set_starts=np.column_stack(starts).astype(np.int64))
            )
        thread_map(_take_pages, self.states)
        # A pool of its own: its threads wait for each other, so none may be queued behind other work.
        self._pool = futures.ThreadPoolExecutor(threads - 1, "phylowidgets engine") if threads > 1 else None

    def run(self, kernel: Callable[..., Result], *arguments: Any, shared: tuple[Floats, ...] = ()) -> Result:
        """The other threads get copies of `arguments`, and then the `shared` ones as they are."""
        break_off_if_overdue()
        first, *others = self.states
        if self._pool is None:
            return kernel(first, *arguments, *shared)
        running, self._rounds[:] = [], 0
        try:
            for state in others:
                state.opposite[:], state.lengths[:] = first.opposite, first.lengths
                running.append(self._pool.submit(self._help, kernel, state, *deepcopy(arguments), *shared))
            result = kernel(first, *arguments, *shared)
            for helper in running:
                helper.result()
        except BaseException:
            self._rounds[:] = _GONE
            futures.wait(running)
            self.forget()
            raise
        return result

    def forget(self) -> None:
        """Everything is to be computed anew."""
        from ..kernels.state import READY

        for state in self.states:
            state.matrix_lengths[:] = -1.0
            state.fresh[state.n_tips :] = state.nodes[:, READY] = 0
            state.slots[:], state.nodes[:] = self.states[0].slots, self.states[0].nodes

    def use_sets(self, sets: "Sets") -> None:
        self.states = [
            state._replace(sets=sets._replace(bits=layout.copied(sets.bits)) if state.thread else sets)
            for state in self.states
        ]
        self.forget()

    def _help(self, kernel: Callable[..., Any], state: "State", *arguments: Any) -> None:
        try:
            kernel(state, *arguments)
        finally:
            self._rounds[state.thread] = _GONE


def _copied(state: "State") -> "State":
    own: dict[str, Any] = {name: getattr(state, name).copy() for name in _OWN}
    own |= {name: layout.copied(getattr(state, name)) for name in _OWN_VECTORS}
    return state._replace(**own)


def _with_room(state: "State", pieces: list["Piece"]) -> "State":
    """With partials and a table for just these pieces. Side by side, threads would take memory from each other."""
    from ..kernels.state import SPARE_PARTIALS

    placed, inner_rows, table_rows, dtype = [], 0, 0, state.sites.dtype
    for piece in pieces:
        placed.append(piece._replace(inner_row=inner_rows, table_row=table_rows))
        inner_rows += partial_rows(piece)
        table_rows += piece.n_blocks * (2 + piece.n_classes * piece.width)
    unpacked = (len(state.slots) - 1 + SPARE_PARTIALS) * inner_rows
    return state._replace(
        pieces=np.array(placed, dtype=np.int64),
        inner_rows=inner_rows,
        unpacked=unpacked,
        partials=layout.vectors(unpacked + state.listed.size, dtype),
        table=layout.vectors(table_rows, dtype),
    )


def _take_pages(state: "State") -> None:
    """The system gives memory only when it is written to. Taken now, the next engine sees it gone."""
    rows = state.partials[: (len(state.slots) - 1) * state.inner_rows]
    for first in range(0, len(rows), 2**20):
        break_off_if_overdue()
        rows[first : first + 2**20 : 64, 0] = 0


@cache
def _give_way() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
