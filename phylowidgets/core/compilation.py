"""Whether kernels are being compiled, and a clock that stands still while they are compiled or loaded."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = "Compiling the kernels for this machine, which is done only once"


class _Span:
    """Time within which something holds, however often it is entered and from however many threads."""

    def __init__(self) -> None:
        self._lock, self._depth, self._since, self._total = threading.Lock(), 0, 0.0, 0.0

    def __bool__(self) -> bool:
        return self._depth > 0

    def enter(self) -> None:
        with self._lock:
            self._since = self._since if self._depth else time.perf_counter()
            self._depth += 1

    def leave(self) -> None:
        with self._lock:
            self._total += time.perf_counter() - self._since if self._depth == 1 else 0.0
            self._depth = max(self._depth - 1, 0)

    def time_outside(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


compiling, preparing, _on_display = _Span(), _Span(), _Span()  # Preparing is compiling or loading.
_announced = threading.Event()


def working_time() -> float:
    """Like `time.perf_counter`, without the time that went into preparing kernels."""
    return preparing.time_outside()


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def on_display() -> Iterator[None]:
    """Inside, a display of progress tells of any compilation, so `announce` need not."""
    _on_display.enter()
    try:
        yield
    finally:
        _on_display.leave()


def announce() -> None:
    """Say once why there is a wait. A notebook would show standard error as an alarm."""
    if not (_on_display or _announced.is_set()):
        _announced.set()
        print(f"{NOTICE}.", file=sys.stdout if in_notebook() else sys.stderr)
