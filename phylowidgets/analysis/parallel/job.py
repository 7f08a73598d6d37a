"""The handle on a long analysis."""

import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from phylowidgets.core import PhyloError

from ..stoppable import Stoppable

# Set on the thread of `start_job`, so that the analysis there reports to its handle.
current_job: ContextVar["Job | None"] = ContextVar("current_job", default=None)


class Job(Stoppable[Any]):
    """An analysis at work, from `pw.start_job`. Any thread may look at it or stop it.

    Attributes:
        title: what is being done, such as "Standard bootstrap".
        completed, total, unit: how far the present stage has come, as in 30 of 100 "replicates".
    """

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title, self.completed, self.total, self.unit = title, 0, 0, ""

    @property
    def status(self) -> str:
        """One line on where it stands."""
        count = f"{self.completed:,} of {self.total:,} {self.unit}" if self.total else "starting"
        state = ", failed" if self.error else ", stopped" if self._stop_asked.is_set() else ""
        return f"{self.title}: {count}, {self.seconds:.1f} s{', stopping' if self.stopping else state}"

    def __repr__(self) -> str:
        return f"<Job: {self.status}>"


def start_job(analysis: Callable[..., Any], /, *arguments: Any, **options: Any) -> Job:
    """Begin an analysis in the background and return at once: `pw.start_job(pw.bootstrap, fit, seed=1)`.

    The `Job` displays live, with a Stop button. `job.stop()` ends it, and `job.result()` waits for it.
    """
    if not callable(analysis):
        raise PhyloError("Give the function and then its arguments, as in pw.start_job(pw.bootstrap, fit).")
    job = Job(getattr(analysis, "__name__", "Analysis"))

    def run() -> None:
        current_job.set(job)
        job._carry_out(lambda: analysis(*arguments, **options))

    threading.Thread(target=run, name="phylowidgets job", daemon=True).start()
    return job
