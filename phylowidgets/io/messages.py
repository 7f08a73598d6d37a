"""Puts the name of the file that is being read before errors and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..core.errors import PhyloError, warn

_prefix = ContextVar("prefix", default="")


@contextmanager
def about(name: str | None) -> Iterator[None]:
    token = _prefix.set(f"{name}: " if name else "")
    try:
        yield
    except PhyloError as error:
        raise PhyloError(f"{_prefix.get()}{error}") from None
    finally:
        _prefix.reset(token)


def notice(message: str) -> None:
    """Warn about the file. Without its name, Python would show the warning for only one file of a loop."""
    warn(_prefix.get() + message)
