"""The one way to stop work: a token, which the work looks at now and then."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from phylowidgets.core import PhyloError
from phylowidgets.core.compilation import working_time

if TYPE_CHECKING:
    from .job import Job

_current: ContextVar["Token | None"] = ContextVar("token", default=None)
_GRACE = 0.1  # Seconds.


class Stopped(PhyloError):
    """An analysis was stopped before it had anything to show."""


class Token:
    """Whether a piece of work should end: it was asked to, its time is up, or the work around it is ending.

    Attributes:
        job: the background job that analyses under this token report their progress to, if any.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self._parent, self._asked_at = _current.get(), math.inf
        self._deadline = math.inf if time_limit is None else working_time() + time_limit
        self.job: Job[Any] | None = None

    @property
    def asked(self) -> bool:
        return self._asked_at < math.inf or (self._parent is not None and self._parent.stopped)

    @property
    def stopped(self) -> bool:
        return self.asked or working_time() >= self._deadline

    @property
    def overdue(self) -> bool:
        """Whether the work was stopped so long ago that it should not wait for a good place to end."""
        late = working_time() > min(self._asked_at, self._deadline) + _GRACE
        return late or (self._parent is not None and self._parent.overdue)

    def stop(self) -> None:
        self._asked_at = min(self._asked_at, working_time())

    @contextmanager
    def governing(self) -> Iterator[None]:
        """Work that is begun inside, on this thread, ends when this token does."""
        previous = _current.set(self)
        try:
            yield
        finally:
            _current.reset(previous)


def current_job() -> "Job[Any] | None":
    token = _current.get()
    return token.job if token else None


def leave_if_stopped() -> None:
    """End this task if the analysis that it belongs to has been stopped. Call it often in long loops.

    A task in another process never hears of a stop; its result is just not waited for.
    """
    if (token := _current.get()) is not None and token.stopped:
        raise Stopped("The analysis was stopped before it had a result.")
