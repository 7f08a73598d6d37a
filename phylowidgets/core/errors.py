"""The one error and the one warning, and help in wording them."""

import difflib
import linecache
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOT_THE_USERS = (
    "phylowidgets",
    "traitlets",
    "ipywidgets",
    "IPython",
    "contextlib",
    "concurrent",
    "functools",
)
_withheld = ContextVar[list[str] | None]("withheld", default=None)


class PhyloError(Exception):
    """A problem that the user can mend. The message names the cause and what to do."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the user's own lines that led here, and the message."""
        lines = [
            f"Line {number}: {linecache.getline(frame.f_code.co_filename, number).strip()}"
            for frame, number in traceback.walk_tb(self.__traceback__)
            if not frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS)
        ]
        return [*lines, f"{type(self).__name__}: {self}"]


class PhyloWarning(UserWarning):
    """The result is valid, but there is something about it that the user should know."""


def warn(message: str) -> None:
    """Issue a `PhyloWarning` that points at the user's line, not at ours."""
    if (withheld := _withheld.get()) is not None:
        withheld.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("phylowidgets", "traitlets")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PhyloWarning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[list[str]]:
    """On this thread, `warn` only adds to the list that this gives. `warnings` has no filter for one thread."""
    token = _withheld.set(messages := list[str]())
    try:
        yield messages
    finally:
        _withheld.reset(token)


def with_present_silence(work: Callable[[], None]) -> Callable[[], None]:
    """For another thread, whose warnings are then withheld if this one's are."""
    withheld = _withheld.get()

    def run() -> None:
        _withheld.set(withheld)
        work()

    return run


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of, ignoring case."""
    by_key = {choice.casefold(): choice for choice in choices}
    key = word.casefold()
    swapped = [other for other in by_key if sorted(other) == sorted(key)]
    close = swapped or difflib.get_close_matches(key, by_key, n=1, cutoff=0.5)
    return by_key[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence to end an error with: the nearest choice, or else the choices."""
    choices = list(choices)
    match = nearest(str(word), choices)
    return f"Did you mean {match!r}?" if match else f"The choices are {listing(choices, most=12)}."


def listing(items: Iterable[object], most: int = 5) -> str:
    """'a', 'b', 'c' and 4 more."""
    quoted = [repr(item) for item in items]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most} more"
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]])) or "none"
