"""One part's likelihood by the kernel for many states. It gives what `_Part` does, but for transition matrices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..models.mixture import Mixture
from ..models.process import Process, share_eigensystems
from ..threads import thread_map
from ..trees.tree import Tree
from .gradients import Gradient
from .pruning import Evaluation

if TYPE_CHECKING:
    from ..kernels.spectral import Branches, Repeats

FEWEST_STATES = 20
MOST_BYTES = 32e6  # For the rows of one class; and for those of all classes, if they are to be kept for the way back.
_WORK_PER_THREAD = 2e6  # Multiplications of one class that are worth handing to another thread.


def suits(mixture: Mixture) -> bool:
    reversible = all(process.reversible for process in mixture.processes)
    return reversible and mixture.n_states >= FEWEST_STATES and not mixture.variable_only


class _Class(NamedTuple):
    process: Process
    branches: "Branches"


class _Slopes(NamedTuple):
    """What the way back gives for one class."""

    times: Floats  # (nodes,)
    matrices: Floats  # (matrices, states, states), in the eigenbasis
    root: Floats  # (states,)


class SpectralPart:
    def __init__(self, data: Alignment, tree: Tree, rows: list[int], threads: int) -> None:
        self._patterns, self._tree, self._threads = data.patterns, tree, threads
        self._masks, codes = np.array(data.patterns.masks), data.patterns.codes[rows]
        # A long alignment is taken in chunks. As a rule a third of the inner nodes' columns are distinct.
        size = max(64, int(MOST_BYTES / (8 * data.alphabet.n_states * (tree.n_nodes - tree.n_tips))))
        spans = [slice(first, first + size) for first in range(0, codes.shape[1], size)]
        self._chunks = [(span, _repeats(tree, codes[:, span], len(self._masks))) for span in spans]
        self._n_rows = max(int(repeats.starts[-1]) for _, repeats in self._chunks)
        self._scratch: dict[int, tuple[Floats, Ints]] = {}

    def evaluate(self, mixture: Mixture, lengths: Floats) -> Evaluation:
        return self._passes(mixture, self._classes(mixture, lengths), None)

    def gradients(self, mixture: Mixture, lengths: Floats) -> list[Gradient]:
        """One for each process."""
        classes, k, weights = self._classes(mixture, lengths), mixture.n_states, self._patterns.weights
        slopes = [_Slopes(np.zeros(len(lengths)), np.zeros(c.branches.left.shape), np.zeros(k)) for c in classes]
        result = self._passes(mixture, classes, slopes)
        sites = result.category_posteriors[:-1] @ weights
        inverse = np.exp(np.minimum(-result.pattern_log_likelihoods, 300.0))
        in_invariant, gradients, first = (weights * inverse) @ self._patterns.common_states, [], 0
        for process in mixture.processes:
            own, first = slice(first, first + len(process.rates)), first + len(process.rates)
            by_time, system = np.array([each.times for each in slopes[own]]), classes[own][0].branches
            rotated = sum(each.matrices for each in slopes[own])
            by_matrix = system.left.transpose(0, 2, 1) @ rotated @ system.right.transpose(0, 2, 1)
            gradients.append(
                Gradient(
                    result.log_likelihood,
                    lengths=process.rates @ by_time,
                    rate_matrix=by_matrix[0],
                    frequencies=sum(each.root for each in slopes[own]) + process.p_invariant * in_invariant,
                    rates=by_time @ lengths,
                    weights=sites[own] / process.weights,
                    p_invariant=float(in_invariant @ process.frequencies),
                    marked=dict(zip(process.marked, by_matrix[1:], strict=True)),
                )
            )
        return gradients

    def _classes(self, mixture: Mixture, lengths: Floats) -> list[_Class]:
        from ..kernels.spectral import Branches

        placed, classes = [process.along(self._tree) for process in mixture.processes], []
        if any(process.marked for process in mixture.processes):
            share_eigensystems([each for own in placed for each, _ in own])
        for process, own in zip(mixture.processes, placed, strict=True):
            matrix_of = np.zeros(len(lengths), dtype=np.int64)
            for number, (_, nodes) in enumerate(own):
                matrix_of[nodes] = number
            values, right, left = map(np.array, zip(*(each.eigensystem for each, _ in own), strict=True))
            rotated = self._masks @ left.transpose(0, 2, 1)
            classes += [
                _Class(process, Branches(matrix_of, lengths * rate, values, right, left, self._masks, rotated))
                for rate in process.rates
            ]
        return classes

    def _passes(self, mixture: Mixture, classes: list[_Class], slopes: list[_Slopes] | None) -> Evaluation:
        weights, nothing = self._patterns.weights, np.empty(0)
        logs, posteriors = np.empty(len(weights)), np.empty((len(classes) + 1, len(weights)))
        invariant = self._patterns.common_states @ mixture.invariant
        for span, repeats in self._chunks:
            chunk = _Chunk(self, repeats, classes, wanted_again=slopes is not None)
            with np.errstate(divide="ignore"):
                each = np.vstack([chunk.to_root() + np.log(mixture.weights)[:, None], np.log(invariant[span])])
                top = np.maximum(each.max(axis=0), -1e300)
                total = (shares := np.exp(each - top)).sum(axis=0)
                logs[span], posteriors[:, span] = top + np.log(total), shares / np.maximum(total, 1e-300)
            if slopes is not None:
                chunk.to_tips(posteriors[:-1, span] * weights[span], slopes)
        value = float(weights[weights > 0] @ logs[weights > 0])
        return Evaluation(value, logs, posteriors, nothing, nothing, nothing)


class _Chunk:
    """Some patterns under all classes. Threads share out the classes, so they change no sum."""

    def __init__(self, part: SpectralPart, repeats: "Repeats", classes: list[_Class], *, wanted_again: bool) -> None:
        self._part, self._repeats, self._classes, k = part, repeats, classes, part._masks.shape[1]
        self._kept = wanted_again and (len(classes) == 1 or 24 * k * part._n_rows * len(classes) <= MOST_BYTES)
        self._n_workers = min(part._threads, len(classes)) if part._n_rows * k * k > _WORK_PER_THREAD else 1

    def to_root(self) -> Floats:
        """(classes, patterns) log-likelihoods."""
        from ..kernels.spectral import LOG_LIFT

        logs = np.empty((len(self._classes), len(self._repeats.of_pattern)))

        def work_on(worker: int) -> None:
            for index, _, at_root, lifts in self._each_class(worker, anew=True):
                with np.errstate(divide="ignore"):
                    by_row = np.log(at_root @ self._classes[index].process.frequencies) - LOG_LIFT * lifts
                logs[index] = by_row[self._repeats.of_pattern]

        thread_map(work_on, range(self._n_workers))
        return logs

    def to_tips(self, sites: Floats, slopes: list[_Slopes]) -> None:
        """`sites` is (classes, patterns): how many are expected in each class."""
        from ..kernels.spectral import to_tips

        def work_on(worker: int) -> None:
            for index, rows, at_root, _ in self._each_class(worker, anew=not self._kept):
                (process, branches), own = self._classes[index], slopes[index]
                counts = np.bincount(self._repeats.of_pattern, sites[index])
                at_root *= (counts / np.maximum(at_root @ process.frequencies, 1e-280))[:, None]
                own.root[:] += at_root.sum(axis=0)
                at_root *= process.frequencies
                to_tips(self._repeats, branches, rows, own.times, own.matrices)

        thread_map(work_on, range(self._n_workers))

    def _each_class(self, worker: int, *, anew: bool) -> Iterator[tuple[int, Floats, Floats, Ints]]:
        """Its number, its rows, and the partials and the lifts at its root."""
        from ..kernels.spectral import to_root

        part, root = self._part, slice(*self._repeats.starts[-2:])
        for index in range(worker, len(self._classes), self._n_workers):
            if (place := index if self._kept else worker) not in part._scratch:
                shape = 3, part._n_rows, part._masks.shape[1]
                part._scratch[place] = np.empty(shape), np.empty(part._n_rows, dtype=np.int64)
            rows, lifts = part._scratch[place]
            if anew:
                to_root(self._repeats, self._classes[index].branches, rows, lifts)
            yield index, rows, rows[0, root], lifts[root]


def _repeats(tree: Tree, codes: Ints, n_codes: int) -> "Repeats":
    from ..kernels.spectral import Repeats, number_repeats

    parents, codes = np.array(tree.parents, dtype=np.int64), np.ascontiguousarray(codes, dtype=np.int64)
    rows = number_repeats(parents, codes, n_codes)
    counts = rows.max(axis=1) + 1
    starts, link_starts = (np.append(0, np.cumsum(each)) for each in (counts, counts[parents[:-1]]))
    symbols, links = np.empty(starts[tree.n_tips], dtype=np.int64), np.empty(link_starts[-1], dtype=np.int32)
    symbols[starts[: tree.n_tips, None] + rows[: tree.n_tips]] = codes
    links[link_starts[:-1, None] + rows[parents[:-1]]] = rows[:-1]
    is_first_child = np.zeros(len(parents), dtype=np.uint8)
    is_first_child[np.unique(parents, return_index=True)[1]] = 1
    return Repeats(parents, is_first_child, starts, symbols, link_starts, links, rows[-1].copy())
