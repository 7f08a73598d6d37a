"""Live progress while a cell is busy with a run or another long analysis."""

import threading
import time
from collections.abc import Callable
from typing import Any

from phylowidgets.inference.run import Run

from ..reports import report

_PATIENCE_SECONDS = 0.4
# A widget that is closed before the browser has loaded it leaves an error in the console.
_SHORTEST_LIFE_SECONDS = 1.5


def watch(work: Any) -> Callable[[], None]:
    """Quick work shows nothing. Longer work shows its progress, and leaves one line behind."""
    ended = threading.Event()
    shown: list[tuple[Any, float]] = []

    def show() -> None:
        if ended.wait(_PATIENCE_SECONDS):
            return
        from .job_widget import JobWidget
        from .widget import TraceWidget

        if not ended.is_set():
            widget = (TraceWidget if isinstance(work, Run) else JobWidget)(work, _blocking=True)
            widget.still.display(widget)
            shown.append((widget, time.monotonic() + _SHORTEST_LIFE_SECONDS))

    def finish() -> None:
        ended.set()
        thread.join()
        for widget, earliest in shown:
            widget.still.settle(report(work, "", widget.summary) | {"text/plain": widget.summary})
            closer = threading.Timer(max(0.0, earliest - time.monotonic()), widget.close)
            closer.daemon = True
            closer.start()

    thread = threading.Thread(target=show, name="phylowidgets progress", daemon=True)
    thread.start()
    return finish
