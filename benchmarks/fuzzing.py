"""What the fuzzers share: caps on time and memory (POSIX only), and a report of each kind of fault."""

import argparse
import random
import resource
import signal
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any


class TooSlowError(BaseException):
    """Not an Exception, which a reader might take for damage."""


def _too_slow(*_: object) -> None:
    raise TooSlowError


def fuzz(
    about: str,
    inputs: Callable[[random.Random, int], Iterator[Any]],
    outcome: Callable[[Any, random.Random], str],
) -> int:
    """Count the outcomes, and print the first input for each place where anything was raised."""
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--inputs", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=3, help="the cap for one input")
    parser.add_argument("--gigabytes", type=float, default=3, help="the cap for the process")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (int(options.gigabytes * 1e9),) * 2)
    signal.signal(signal.SIGVTALRM, _too_slow)
    warnings.simplefilter("ignore")
    counts, seen = Counter(), set()
    for number, data in enumerate(inputs(random.Random(options.seed), options.inputs)):
        signal.setitimer(signal.ITIMER_VIRTUAL, options.seconds)
        try:
            counts[outcome(data, random.Random(number))] += 1
        except (Exception, TooSlowError) as error:
            counts["faults"] += 1
            last = [
                frame for frame in traceback.extract_tb(error.__traceback__) if frame.name != "_too_slow"
            ][-1]
            if (place := (type(error), last.filename, last.lineno)) not in seen:
                seen.add(place)
                print(f"input {number}: {error!r:.100} at {last.filename}:{last.lineno}\n    {data!r:.400}")
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(f"{dict(counts)} in {time.process_time():.0f} s")
    return int(counts["faults"] > 0)
