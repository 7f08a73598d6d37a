"""Lists of sites, such as '1-999\\3 1200-.', as all partition files write them."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from phylowidgets.core.data.partition import TO_THE_END, ranges_of, require_sites

from ...core.errors import PhyloError

MOST_RANGES = 10**6
_NUMBER = "[0-9]{1,12}"
_RANGE = re.compile(rf"({_NUMBER}|\.)(?:[-–]({_NUMBER}|\.))?(?:(?:\\\\?|/)({_NUMBER}))?")
_QUOTED = r"'(?:[^']++|'')*+'|" + r'"[^"]*+"'
_ITEM = re.compile(rf"{_QUOTED}|(?:[^\s,]|(?<=[0-9.])\s++(?=[-–\\/])|(?<=[-–\\/])\s++(?=[0-9.]))++")


def read_sites(
    text: str,
    n_sites: int | None = None,
    named: Callable[[str], Iterable[range] | None] = lambda word: None,
) -> tuple[range, ...]:
    """The ranges, from 0. `named` gives those that a word stands for. With no `n_sites`, '.' leaves an end open."""
    ranges: dict[range, None] = {}
    for item in dict.fromkeys(_ITEM.findall(text)):
        found = _RANGE.fullmatch("".join(item.split()))
        meant = [_range(found, n_sites)] if found else named(item)
        if meant is None:
            raise PhyloError(f"{item[:40]!r} is neither sites, such as 1-300 or 1-300\\3, nor an earlier set")
        ranges |= dict.fromkeys(meant)
    if not ranges:
        raise PhyloError("it has no sites")
    return tuple(ranges)


def everything(n_sites: int | None) -> tuple[range, ...]:
    return (range(TO_THE_END if n_sites is None else n_sites),)


def remainder(taken: Iterable[range], n_sites: int | None) -> tuple[range, ...]:
    """The sites that are in none of the ranges."""
    taken = list(taken)
    # Beyond the last number that is written, open ranges repeat with this period.
    period = math.lcm(*(each.step for each in taken if each.stop == TO_THE_END))
    if period > 1000:
        raise PhyloError("the remainder of such strides cannot be told without the number of sites")
    end = n_sites or max((each.start if each.stop == TO_THE_END else each.stop for each in taken), default=0)
    require_sites(end)
    check_size(ended(taken, end))
    free = np.ones(end + period * (n_sites is None), dtype=bool)
    for each in taken:
        free[each.start : each.stop : each.step] = False
    beyond = (range(end + at, TO_THE_END, period) for at in np.flatnonzero(free[end:]).tolist())
    return (*ranges_of(np.flatnonzero(free[:end])), *beyond)


def ended(ranges: Iterable[range], n_sites: int) -> tuple[range, ...]:
    return tuple(range(each.start, min(each.stop, n_sites), each.step) for each in ranges)


def check_size(ranges: Iterable[range]) -> None:
    """Refuses ranges that a few digits describe and that would take minutes to sort."""
    closed = [each for each in ranges if each.stop != TO_THE_END]
    require_sites(sum(map(len, closed)))
    if sum(len(each) for each in closed if 6 % each.step) > MOST_RANGES:
        raise PhyloError(f"Strides other than 2, 3 and 6 take over {MOST_RANGES:,} sites, which is the limit")


def _range(found: re.Match[str], n_sites: int | None) -> range:
    if found[1] == "." and n_sites is None:
        raise PhyloError("'.' is the last site, but the file does not say how many there are")
    end = TO_THE_END if n_sites is None else n_sites
    first, last = (end if word == "." else int(word) for word in (found[1], found[2] or found[1]))
    step = int(found[3] or 1)
    # PAUP* and MrBayes take '3\3' for one site, where its writer may have meant every third.
    if not 1 <= first <= last or not step or (found[3] and not found[2]):
        raise PhyloError(f"{found[0]!r} is not a range that rises from site 1 or later, such as 1-300\\3")
    sites = range(first - 1, last, step)
    if sites[-1] >= end:
        raise PhyloError(f"{found[0]!r} goes past the last site, {end:,}")
    return sites if last == TO_THE_END else range(sites.start, sites[-1] + 1, step)
