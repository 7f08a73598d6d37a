"""The handle on a long analysis."""

import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from phylowidgets.core import Displayable, PhyloError

from ..run import StillRunning

# Set on the thread of `start_job`, so that the analysis there reports to its handle.
current_job: ContextVar["Job | None"] = ContextVar("current_job", default=None)


class Job(Displayable):
    """An analysis at work, from `pw.start_job`. Any thread may look at it or stop it.

    Attributes:
        title: what is being done, such as "Standard bootstrap".
        completed, total, unit: how far the present stage has come, as in 30 of 100 "replicates".
    """

    def __init__(self, title: str) -> None:
        self.title, self.completed, self.total, self.unit = title, 0, 0, ""
        self._value: Any = None
        self._error: BaseException | None = None
        self._stop_asked, self._finished = threading.Event(), threading.Event()
        self._started, self._ended = time.perf_counter(), math.inf

    @property
    def done(self) -> bool:
        """Whether it has ended: in full, by being stopped, or with an error."""
        return self._finished.is_set()

    @property
    def stopping(self) -> bool:
        """Whether it has been asked to stop and has not yet done so."""
        return self._stop_asked.is_set() and not self.done

    @property
    def error(self) -> BaseException | None:
        """What it failed with, if it did. `result` raises it."""
        return self._error

    @property
    def seconds(self) -> float:
        """How long it has been running, or ran."""
        return min(time.perf_counter(), self._ended) - self._started

    @property
    def status(self) -> str:
        """One line on where it stands."""
        count = f"{self.completed:,} of {self.total:,} {self.unit}" if self.total else "starting"
        state = ", failed" if self.error else ", stopped" if self._stop_asked.is_set() else ""
        return f"{self.title}: {count}, {self.seconds:.1f} s{', stopping' if self.stopping else state}"

    def stop(self) -> None:
        """Ask it to end. `result` then gives what the finished replicates say."""
        if not self.done:
            self._stop_asked.set()

    def result(self, timeout: float | None = None) -> Any:
        """Wait for the end, and return what the analysis returns. Interrupting the wait stops the job."""
        try:
            ended = self._finished.wait(timeout)
        except KeyboardInterrupt:
            self.stop()
            ended = self._finished.wait()
        if not ended:
            raise StillRunning(f"The job has not ended after {timeout:g} s. Wait longer, or call stop().")
        if self._error:
            raise self._error
        return self._value

    def __repr__(self) -> str:
        return f"<Job: {self.status}>"

    def _end(self) -> None:
        self._ended = time.perf_counter()
        self._finished.set()


def start_job(analysis: Callable[..., Any], /, *arguments: Any, **options: Any) -> Job:
    """Begin an analysis in the background and return at once: `pw.start_job(pw.bootstrap, fit, seed=1)`.

    The `Job` displays live, with a Stop button. `job.stop()` ends it, and `job.result()` waits for it.
    """
    if not callable(analysis):
        raise PhyloError("Give the function and then its arguments, as in pw.start_job(pw.bootstrap, fit).")
    job = Job(getattr(analysis, "__name__", "Analysis"))

    def run() -> None:
        current_job.set(job)
        try:
            job._value = analysis(*arguments, **options)
        except BaseException as error:
            job._error = error
        finally:
            job._end()

    threading.Thread(target=run, name="phylowidgets job", daemon=True).start()
    return job
