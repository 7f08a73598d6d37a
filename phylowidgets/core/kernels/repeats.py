"""The distinct columns of the tips below each node, found from runs of equal values.

A node's column changes only where that of a child does. So where the sequences have few runs, as near-identical ones do
with their patterns in a good order, the work follows the runs and not the patterns.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from .jit import kernel

END, VALUE = range(2)  # The columns of an array of runs.


class Repeats(NamedTuple):
    parents: Ints  # (nodes,)
    is_first_child: Ints  # (nodes,)
    starts: Ints  # (nodes + 1,): each node's first row
    symbols: Ints  # For each row of a tip, its code
    link_starts: Ints  # (nodes,): where a node's links begin
    links: Ints  # For each row of a node's parent, which of the node's own rows lies below it, from 0
    of_pattern: Ints  # (patterns,): which of the root's rows


@kernel
def number_rows(parents: Ints, runs: Ints, spans: Ints, counts: Ints, used: int) -> bool:
    """Given the tips' runs of rows, put those of the inner nodes after them. Returns whether there was room.

    `spans` (nodes, 2) is where each node's runs lie, and `counts` how many rows it has.
    """
    keys, numbers = (
        np.empty(4 * runs[used - 1, END] + 8, np.int64),
        np.empty(4 * runs[used - 1, END] + 8, np.int32),
    )
    for node in range(len(parents) - 1):
        parent = parents[node]
        a, b, most = spans[parent, 0], spans[node, 0], spans[parent, 1] + spans[node, 1]
        if spans[parent, 1] == 0:
            spans[parent, 0], spans[parent, 1], counts[parent] = b, spans[node, 1], counts[node]
            continue
        most, size = min(most - a - b, runs[spans[node, 1] - 1, END]), 2
        if used + most > len(runs):
            return False
        while size < 2 * most:
            size *= 2
        keys[:size], stop, count, spans[parent, 0] = -1, spans[node, 1], 0, used
        while b < stop:
            key = np.int64(runs[a, VALUE]) * counts[node] + runs[b, VALUE]
            place = (key * 0x9E3779B1 >> 16) & (size - 1)
            while keys[place] >= 0 and keys[place] != key:
                place = (place + 1) & (size - 1)
            if keys[place] < 0:
                keys[place], numbers[place], count = key, count, count + 1
            end = min(runs[a, END], runs[b, END])
            runs[used, END], runs[used, VALUE] = end, numbers[place]
            a, b, used = a + (runs[a, END] == end), b + (runs[b, END] == end), used + 1
        spans[parent, 1], counts[parent] = used, count
    return True


@kernel
def link_rows(parents: Ints, runs: Ints, spans: Ints, link_starts: Ints, links: Ints) -> None:
    for node in range(len(parents) - 1):
        own = spans[node, 0]
        for run in range(spans[parents[node], 0], spans[parents[node], 1]):
            links[link_starts[node] + runs[run, VALUE]] = runs[own, VALUE]
            own += runs[own, END] == runs[run, END]
