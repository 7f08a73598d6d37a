"""Checks of the settings that all long work shares: seeds, threads, time limits and counts."""

import numbers
import secrets
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.core.threads import available_cores

_MOST_DEFAULT_THREADS = 4


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
        raise PhyloError(f"time_limit is a number of seconds, 0 or more, not {time_limit!r}.")


def choose_seed(seed: int | None) -> int:
    """The seed given, or a new one."""
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise PhyloError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def choose_threads(threads: int | None) -> int:
    if threads is None:
        return min(available_cores(), _MOST_DEFAULT_THREADS)
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise PhyloError(f"threads must be a whole number, 1 or more, not {threads!r}.")
    return int(threads)


def check_count(value: Any, name: str, *, least: int = 1, most: float = 10**7) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise PhyloError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if int(value) > most:
        raise PhyloError(f"{name} can be at most {most:,}, not {value:,}. Ask for fewer.")
    return int(value)
