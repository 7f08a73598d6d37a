"""Breaking off a long computation in the middle, for work that was asked to stop and cannot wait for its next step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_overdue: ContextVar[Callable[[], bool]] = ContextVar("is_overdue", default=lambda: False)
_has_result: ContextVar[Callable[[], bool]] = ContextVar("has_result", default=lambda: False)


class BrokenOff(KeyboardInterrupt):
    """Like the user's interrupt, it passes through a method's own handling of errors."""


@contextmanager
def interruptible(is_overdue: Callable[[], bool], has_result: Callable[[], bool]) -> Iterator[None]:
    """Computations inside hurry once they are overdue, and break off if there is a result to fall back on."""
    before = _is_overdue.set(is_overdue), _has_result.set(has_result)
    try:
        yield
    finally:
        _is_overdue.reset(before[0])
        _has_result.reset(before[1])


def is_overdue() -> bool:
    return _is_overdue.get()()


def break_off_if_overdue() -> None:
    """Call it between two kernels, each of which takes a small part of a second."""
    if is_overdue() and _has_result.get()():
        raise BrokenOff
