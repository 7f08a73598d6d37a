"""One part's likelihood by repeats, for many states or near-identical sequences. It has no gradient in P."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..interruption import break_off_if_overdue
from ..models.mixture import Mixture
from ..models.process import Process
from ..threads import thread_map
from ..trees.tree import Tree
from .gradients import Gradient
from .pruning import Evaluation
from .repeats import Runs, few_repeats

if TYPE_CHECKING:
    from ..kernels.repeats import Repeats

Chunks: TypeAlias = list[tuple[Ints, "Repeats"]]

FEWEST_STATES = 20
MOST_BYTES = (
    32e6  # For the rows of one class; and for those of all classes, if they are to be kept for the way back.
)
_WORK_PER_THREAD = 2e6  # Multiplications of one class that are worth handing to another thread.


def suits(mixture: Mixture) -> bool:
    return all(process.reversible for process in mixture.processes) and not mixture.variable_only


def chunks_for(data: Alignment, tree: Tree, rows: list[int]) -> Chunks:
    """Some patterns in each, with their repeats; or none, if plain pruning is quicker."""
    if whole := few_repeats(data.patterns, tree, rows):
        return [whole]
    if data.alphabet.n_states < FEWEST_STATES:
        return []
    # As a rule a third of the inner nodes' columns are distinct.
    size = max(64, int(MOST_BYTES / (8 * data.alphabet.n_states * (tree.n_nodes - tree.n_tips))))
    chunks: Chunks = []
    for span in np.split(np.arange(len(data.patterns)), range(size, len(data.patterns), size)):
        repeats = Runs.of(data.patterns.codes, span).on(tree, rows, tree.n_nodes * len(span))
        assert repeats is not None
        chunks.append((span, repeats))
    return chunks


class _Classes:
    """A mixture on a tree. Matrices that are multiples of each other, as in a branch-site model, share eigenvectors."""

    def __init__(self, mixture: Mixture, tree: Tree, lengths: Floats, masks: Floats) -> None:
        from ..kernels.spectral import Branches, Eigensystems

        self._distinct: list[Process] = []
        self._alike: dict[bytes, int] = {}
        # For each process: on the unmarked branches and on those of each mark, the matrix and its multiple.
        self.matrices: list[list[tuple[int, float]]] = []
        self.each: list[tuple[Process, Branches]] = []
        for process in mixture.processes:
            placed, group_of = process.along(tree), np.zeros(len(lengths), dtype=np.int64)
            for group, (_, nodes) in enumerate(placed):
                group_of[nodes] = group
            self.matrices.append([self._find(own) for own, _ in placed])
            matrix_of, factors = (
                np.array(column)[group_of] for column in zip(*self.matrices[-1], strict=True)
            )
            self.each += [
                (process, Branches(matrix_of, lengths * factors * r, group_of)) for r in process.rates
            ]
        values, right, left = map(np.array, zip(*(own.eigensystem for own in self._distinct), strict=True))
        self.systems = Eigensystems(
            (0,) * (mixture.n_states == 4), values, right, left, masks, masks @ left.transpose(0, 2, 1)
        )

    def _find(self, process: Process) -> tuple[int, float]:
        q, leaving = process.rate_matrix, -process.rate_matrix.diagonal()
        key = (leaving / (leaving.max() or 1)).round(8).tobytes()
        if (index := self._alike.get(key)) is not None and leaving.any():
            known = self._distinct[index]
            factor = float(q.trace() / known.rate_matrix.trace())
            if np.abs(q - factor * known.rate_matrix).max() < 1e-14 * leaving.max():
                return index, factor
        self._alike[key] = len(self._distinct)
        self._distinct.append(process)
        return len(self._distinct) - 1, 1.0


class _Slopes(NamedTuple):
    """What the way back gives for one class."""

    times: Floats  # (nodes,)
    matrices: Floats  # (groups, states, states), in the eigenbasis
    root: Floats  # (states,)


class SpectralPart:
    def __init__(self, data: Alignment, tree: Tree, chunks: Chunks, threads: int) -> None:
        self._patterns, self._tree, self._threads = data.patterns, tree, threads
        self._masks, self._chunks = np.array(data.patterns.masks), chunks
        self._n_rows = max(int(repeats.starts[-1]) for _, repeats in self._chunks)
        self._scratch: dict[int, tuple[Floats, Ints]] = {}

    def evaluate(self, mixture: Mixture, lengths: Floats) -> Evaluation:
        return self._passes(mixture, _Classes(mixture, self._tree, lengths, self._masks), None)

    def gradients(self, mixture: Mixture, lengths: Floats) -> list[Gradient]:
        """One for each process."""
        classes, k, weights = (
            _Classes(mixture, self._tree, lengths, self._masks),
            mixture.n_states,
            self._patterns.weights,
        )
        slopes = [
            _Slopes(np.zeros(len(lengths)), np.zeros((1 + len(p.marked), k, k)), np.zeros(k))
            for p, _ in classes.each
        ]
        result = self._passes(mixture, classes, slopes)
        sites = result.category_posteriors[:-1] @ weights
        inverse = np.exp(np.minimum(-result.pattern_log_likelihoods, 300.0))
        in_invariant, gradients, first = (weights * inverse) @ self._patterns.common_states, [], 0
        left, right = classes.systems.left, classes.systems.right
        for process, matrices in zip(mixture.processes, classes.matrices, strict=True):
            own, first = slice(first, first + len(process.rates)), first + len(process.rates)
            factors = np.array([factor for _, factor in matrices])[classes.each[own][0][1].group_of]
            by_time = np.array([each.times for each in slopes[own]]) * factors
            by_matrix = [
                left[index].T @ sum(each.matrices[group] for each in slopes[own]) @ right[index].T / factor
                for group, (index, factor) in enumerate(matrices)
            ]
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

    def _passes(self, mixture: Mixture, classes: _Classes, slopes: list[_Slopes] | None) -> Evaluation:
        weights, nothing = self._patterns.weights, np.empty(0)
        logs, posteriors = np.empty(len(weights)), np.empty((len(classes.each) + 1, len(weights)))
        invariant = self._patterns.common_states @ mixture.invariant
        for span, repeats in self._chunks:
            chunk = _Chunk(self, repeats, classes, wanted_again=slopes is not None)
            with np.errstate(divide="ignore"):
                each = np.vstack(
                    [chunk.to_root() + np.log(mixture.weights)[:, None], np.log(invariant[span])]
                )
                top = np.maximum(each.max(axis=0), -1e300)
                total = (shares := np.exp(each - top)).sum(axis=0)
                logs[span], posteriors[:, span] = top + np.log(total), shares / np.maximum(total, 1e-300)
            if slopes is not None:
                chunk.to_tips(posteriors[:-1, span] * weights[span], slopes)
        value = float(weights[weights > 0] @ logs[weights > 0])
        return Evaluation(value, logs, posteriors, nothing, nothing, nothing)


class _Chunk:
    """Some patterns under all classes. Threads share out the classes, so they change no sum."""

    def __init__(
        self, part: SpectralPart, repeats: "Repeats", classes: _Classes, *, wanted_again: bool
    ) -> None:
        self._part, self._repeats, self._classes, self._systems = part, repeats, classes.each, classes.systems
        n, k = len(classes.each), part._masks.shape[1]
        self._kept = wanted_again and (n == 1 or 24 * k * part._n_rows * n <= MOST_BYTES)
        self._n_workers = min(part._threads, n) if part._n_rows * k * k > _WORK_PER_THREAD else 1

    def to_root(self) -> Floats:
        """(classes, patterns) log-likelihoods."""
        from ..kernels.spectral import LOG_LIFT

        logs = np.empty((len(self._classes), len(self._repeats.of_pattern)))

        def work_on(worker: int) -> None:
            for index, _, at_root, lifts in self._each_class(worker, anew=True):
                with np.errstate(divide="ignore"):
                    by_row = np.log(at_root @ self._classes[index][0].frequencies) - LOG_LIFT * lifts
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
                to_tips(self._repeats, self._systems, branches, rows, own.times, own.matrices)

        thread_map(work_on, range(self._n_workers))

    def _each_class(self, worker: int, *, anew: bool) -> Iterator[tuple[int, Floats, Floats, Ints]]:
        """Its number, its rows, and the partials and the lifts at its root."""
        from ..kernels.spectral import to_root

        part, root = self._part, slice(*self._repeats.starts[-2:])
        for index in range(worker, len(self._classes), self._n_workers):
            break_off_if_overdue()
            if (place := index if self._kept else worker) not in part._scratch:
                shape = 3, part._n_rows, part._masks.shape[1]
                part._scratch[place] = np.empty(shape), np.empty(part._n_rows, dtype=np.int64)
            rows, lifts = part._scratch[place]
            if anew:
                to_root(self._repeats, self._systems, self._classes[index][1], rows, lifts)
            yield index, rows, rows[0, root], lifts[root]
