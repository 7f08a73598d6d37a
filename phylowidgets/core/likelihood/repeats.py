"""Sites that are the same within a subtree need its likelihood only once (Kobert, Stamatakis and Flouri 2017)."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Ints
from ..data.patterns import Patterns
from ..trees.tree import Tree

if TYPE_CHECKING:
    from ..kernels.repeats import Repeats

_FEWEST_CELLS = 5e5  # Taxa times patterns. With fewer, plain pruning takes no time to speak of.
_MOST_RUNS = 0.03  # For each cell, in data that count as near-identical.
_WORTHWHILE = 6  # With few states, a row costs about as much as this many patterns of plain pruning.
_MOST_KEPT = 4 * 10**7  # Runs, each of which may take a hundred bytes as a row.
_found: WeakKeyDictionary[Patterns, "Runs | None"] = WeakKeyDictionary()


class Runs(NamedTuple):
    """Each sequence as runs of one code, with its patterns in some order."""

    order: Ints
    ends: list[Ints]
    rows: list[Ints]  # Each run's place among the sequence's `symbols`.
    symbols: list[Ints]

    @classmethod
    def of(cls, codes: Ints, order: Ints) -> "Runs":
        runs = cls(order, [], [], [])
        for sequence in codes:
            ordered = sequence.take(order)
            ends = np.append(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, len(order))
            occurs = np.bincount(values := ordered[ends - 1]) > 0
            runs.ends.append(ends.astype(np.int32))
            runs.rows.append((np.cumsum(occurs, dtype=np.int32) - 1)[values])
            runs.symbols.append(np.flatnonzero(occurs))
        return runs

    def on(self, tree: Tree, taxa: list[int], most_runs: int) -> "Repeats | None":
        """`taxa` are the tips' places among the sequences. None if the inner nodes have more runs than `most_runs`."""
        from ..kernels.repeats import END, VALUE, Repeats, link_rows, number_rows

        parents, n_tips = np.array(tree.parents, dtype=np.int64), len(taxa)
        bounds = np.cumsum([0, *(len(self.ends[taxon]) for taxon in taxa)])
        runs, spans = np.empty((bounds[-1] + most_runs, 2), np.int32), np.zeros((len(parents), 2), np.int64)
        runs[: bounds[-1], END] = np.concatenate([self.ends[taxon] for taxon in taxa])
        runs[: bounds[-1], VALUE] = np.concatenate([self.rows[taxon] for taxon in taxa])
        spans[:n_tips], counts = np.column_stack([bounds[:-1], bounds[1:]]), np.zeros(len(parents), np.int64)
        counts[:n_tips] = [len(self.symbols[taxon]) for taxon in taxa]
        if not number_rows(parents, runs, spans, counts, int(bounds[-1])):
            return None
        starts, link_starts = (np.append(0, np.cumsum(each)) for each in (counts, counts[parents[:-1]]))
        link_rows(parents, runs, spans, link_starts, links := np.empty(link_starts[-1], dtype=np.int32))
        is_first_child = np.zeros(len(parents), dtype=np.uint8)
        is_first_child[np.unique(parents, return_index=True)[1]] = 1
        at_root, symbols = runs[slice(*spans[-1])], np.concatenate([self.symbols[taxon] for taxon in taxa])
        of_pattern = np.repeat(at_root[:, VALUE], np.diff(at_root[:, END], prepend=0)).astype(np.int64)
        return Repeats(parents, is_first_child, starts, symbols, link_starts, links, of_pattern)


def few_repeats(patterns: Patterns, tree: Tree, taxa: list[int]) -> "tuple[Ints, Repeats] | None":
    """For near-identical sequences: an order of the patterns and the repeats in it, if they save most of the work."""
    runs = long_runs(patterns)
    repeats = runs and runs.on(tree, taxa, min(3 * patterns.codes.size // _WORTHWHILE, _MOST_KEPT))
    if runs is None or not repeats or repeats.starts[-1] > patterns.codes.size / _WORTHWHILE:
        return None
    return runs.order, repeats


def long_runs(patterns: Patterns) -> Runs | None:
    """Those of near-identical sequences. They are found once, whatever the tree."""
    if patterns not in _found:
        _found[patterns] = _find_runs(patterns)
    return _found[patterns]


def _find_runs(patterns: Patterns) -> Runs | None:
    """Patterns of one usual code are put together, in the order of their sites. A stretch of N is then a few runs."""
    if patterns.codes.size < _FEWEST_CELLS:
        return None
    order = np.lexsort((np.unique(patterns.of_site, return_index=True)[1], patterns.usual_codes))
    sample = patterns.codes[:: 1 + len(patterns.codes) // 20].take(order, axis=1)
    return Runs.of(patterns.codes, order) if (sample[:, 1:] != sample[:, :-1]).mean() < _MOST_RUNS else None
