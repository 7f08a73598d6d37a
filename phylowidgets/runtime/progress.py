"""Progress while the caller waits: a live view in a notebook, a line of text elsewhere."""

import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from phylowidgets.core.compilation import in_notebook, on_display
from phylowidgets.core.display import views

from .job import Job


@contextmanager
def showing(job: Job[Any], wanted: bool | None) -> Iterator[None]:
    """With `wanted=None`, progress shows where a person is looking: in a notebook or on a terminal."""
    if wanted is None and threading.current_thread() is not threading.main_thread():
        wanted = False
    if wanted is not False and in_notebook():
        finish = views().watch(job)
        try:
            with on_display():
                yield
        finally:
            finish()
    else:
        with status_line(lambda: job.status, wanted):
            yield


@contextmanager
def status_line(status: Callable[[], str], wanted: bool | None) -> Iterator[None]:
    """Keep `status()` on standard error: rewritten in place on a terminal, a line now and then in a log."""
    stream = sys.stderr
    terminal = stream is not None and stream.isatty()
    if not (terminal if wanted is None else wanted):
        yield
        return
    ended = threading.Event()

    def show(end: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        stream.write(f"\r{status()[:width]:<{width}}{end}" if terminal else f"{status()}\n")
        stream.flush()

    def keep_showing() -> None:
        while not ended.wait(0.2 if terminal else 5.0):
            show("")

    ticker = threading.Thread(target=keep_showing, daemon=True)
    ticker.start()
    try:
        with on_display():
            yield
    finally:
        ended.set()
        ticker.join()
        show("\n")
