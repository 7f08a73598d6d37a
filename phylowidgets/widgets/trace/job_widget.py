"""The progress of a long analysis, with a Stop button."""

from typing import Any

import traitlets

from phylowidgets.runtime.job import Job

from ..base import View
from ..markup import sentence_for
from ..reports import report

_REFRESH_SECONDS = 0.2


class JobWidget(View):
    _progress: Any = traitlets.Any().tag(sync=True)
    _blocking = traitlets.Bool().tag(sync=True)

    def __init__(self, job: Job[Any], **traits: Any) -> None:
        self._job = job
        live = not job.done
        self._refresh()
        super().__init__("job", **traits)
        if live:
            self._follow(lambda: not job.done, self._refresh, _REFRESH_SECONDS)

    @property
    def summary(self) -> str:
        job = self._job
        return f"{job.status}. {sentence_for(job.error)}" if job.error else job.status

    def picture(self) -> dict[str, Any]:
        return report(self._job, "", self.summary)

    def _refresh(self) -> None:
        job = self._job
        counts = {"completed": job.completed, "total": job.total}
        self._progress = {"live": not job.done, "stopping": job.stopping, "status": self.summary, **counts}

    def _act(self, action: str, message: dict[str, Any]) -> None:
        self._job.stop()
