"""The likelihood of any tree under any model, with its gradient. Always in double precision."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats
from ..data.alignment import Alignment
from ..data.partition import Partition
from ..errors import PhyloError
from ..models.binding import Valued, constant_patterns, numbers_for, parts_for
from ..models.mixture import Mixture, Numbers
from ..names import match_names
from ..threads import thread_map
from ..trees.tree import Tree
from .gradients import Gradient, Slopes
from .profiled_part import ProfiledPart
from .pruning import Evaluation, Pruning
from .spectral_part import SpectralPart, chunks_for, suits

Result = TypeVar("Result")

_LEAST_VARIABLE = 1e-14  # The chance of a variable site cannot be told from 0 below this.


class Likelihood:
    """The likelihood of one topology for one alignment, as a function of the model and the lengths.

    The tree may be rooted or not and have any number of children at a node. The model may be any of independent
    sites, or its `numbers` or `process`. For a tree that keeps changing, `Engine` is faster.

    Lengths default to the tree's own. They are (nodes,), or (parts, nodes) for a model with separate lengths.
    """

    def __init__(self, alignment: Alignment, tree: Tree, *, threads: int = 1) -> None:
        self.alignment, self.tree, self._threads = alignment, tree, threads
        self._rows = match_names(tree.names, alignment.names, "the tree", "the alignment")
        self._parts: dict[Partition | None, list[_Part]] = {}

    def log_likelihood(self, model: Valued, lengths: Floats | None = None) -> float:
        """The weighted sum over the sites; minus infinity if any is impossible."""
        return self.evaluate(model, lengths).log_likelihood

    def site_log_likelihoods(self, model: Valued, lengths: Floats | None = None) -> Floats:
        """(sites,), not multiplied by any site weights."""
        numbers = numbers_for(model, self.alignment)
        data = self.alignment if numbers.partition is None else self.alignment.divided(numbers.partition)
        return self.evaluate(numbers, lengths).pattern_log_likelihoods[data.patterns.of_site]

    def evaluate(
        self, model: Valued, lengths: Floats | None = None, *, gradient: bool = False, marginals: bool = False
    ) -> Evaluation:
        """Pattern log-likelihoods and category posteriors; on request, gradients in P and ancestral states.

        Under a partitioned model, the patterns are those of `alignment.divided(model.partition)`.
        """
        numbers = numbers_for(model, self.alignment)
        parts = self._each_part(
            numbers,
            self._checked(numbers, lengths),
            lambda part, mixture, times: part.evaluate(
                mixture, times, gradient=gradient, marginals=marginals
            ),
        )
        if numbers.partition is None:
            return parts[0]
        logs, nothing = np.concatenate([part.pattern_log_likelihoods for part in parts]), np.empty(0)
        value = sum(part.log_likelihood for part in parts)
        return Evaluation(value, logs, nothing, nothing, nothing, nothing, _parts=tuple(parts))

    def slopes(self, model: Valued, lengths: Floats | None = None) -> Slopes:
        """The log-likelihood and all of its derivatives, from one pass to the root and one back."""
        numbers = numbers_for(model, self.alignment)
        lengths = self._checked(numbers, lengths)
        gradients = self._each_part(
            numbers, lengths, lambda part, mixture, times: part.gradients(mixture, times)
        )
        in_times = np.array([sum(each.lengths for each in part) for part in gradients])
        value = sum(part[0].log_likelihood for part in gradients)
        return Slopes(
            value, in_times * np.array(numbers.rates)[:, None], (in_times * lengths).sum(axis=1), gradients
        )

    def gradient(self, model: Valued, lengths: Floats | None = None) -> Gradient:
        """`slopes`, for a model that is one `Process`."""
        return self.slopes(numbers_for(model, self.alignment).process, lengths).processes[0][0]

    def _each_part(
        self,
        numbers: Numbers,
        lengths: Floats,
        work: Callable[["_Part | ProfiledPart", Mixture, Floats], Result],
    ) -> list[Result]:
        n_parts = len(numbers.parts)
        # With many parts, each thread takes whole ones. With few, the threads share each in turn.
        n_workers = self._threads if n_parts >= 2 * self._threads else 1
        if numbers.partition not in self._parts:
            threads = self._threads if n_workers == 1 else 1
            parts = parts_for(numbers, self.alignment)
            self._parts[numbers.partition] = [_Part(data, self.tree, self._rows, threads) for data in parts]
        times = lengths * np.array(numbers.rates)[:, None]
        tasks = [
            (part if mixture.profiles is None else part.profiled, mixture, own)
            for part, mixture, own in zip(self._parts[numbers.partition], numbers.parts, times, strict=True)
        ]
        shares = thread_map(lambda first: [work(*task) for task in tasks[first::n_workers]], range(n_workers))
        return [shares[index % n_workers][index // n_workers] for index in range(n_parts)]

    def _checked(self, numbers: Numbers, lengths: Floats | None) -> Floats:
        tree = self.tree
        if numbers.separate and numbers.partition and np.ndim(lengths) < 2:  # type: ignore[arg-type]
            tree = tree if lengths is None else tree.with_lengths(lengths)
            lengths = np.array([tree.part_lengths.get(part, tree.lengths) for part in numbers.partition])
        lengths = tree.lengths if lengths is None else np.asarray(lengths, dtype=float)
        if np.isnan(lengths).any():
            raise PhyloError("The tree lacks branch lengths. Give it some, or estimate them with pw.fit.")
        if lengths.min() < 0:
            raise PhyloError(
                f"The tree has a negative branch length ({lengths.min():g}), for which there is no likelihood. "
                "Estimate the lengths with pw.fit, or use tree.with_lengths(tree.lengths.clip(0))."
            )
        return lengths


class _Counts(NamedTuple):
    """The gradient of a weighted sum of pattern log-likelihoods in what pruning is given."""

    transitions: Floats  # (nodes, classes, states, states)
    root: Floats  # (classes, states)
    classes: Floats  # (classes,): the expected sites in each, which is the gradient in the log of its weight
    invariant: Floats  # (states,): in `Mixture.invariant`


class _Part:
    """One part's patterns on the tree."""

    def __init__(self, data: Alignment, tree: Tree, rows: list[int], threads: int) -> None:
        self._data, self._tree, self._rows, self._threads = data, tree, rows, threads

    def evaluate(self, mixture: Mixture, lengths: Floats, **wanted: bool) -> Evaluation:
        if suits(mixture) and not any(wanted.values()) and self._spectral:
            return self._spectral.evaluate(mixture, lengths)
        transitions = self._transitions(mixture, lengths)
        result = self._prune(mixture, transitions, None, **wanted)
        if len(mixture.processes) == 1:
            result = replace(result, root_gradient=result.root_gradient.sum(axis=0))
        if not mixture.variable_only:
            return result
        correction = np.log(self._chances(mixture, transitions)[1])
        return replace(
            result,
            log_likelihood=float(result.log_likelihood - self._data.total_weight * correction),
            pattern_log_likelihoods=result.pattern_log_likelihoods - correction,
        )

    def gradients(self, mixture: Mixture, lengths: Floats) -> list[Gradient]:
        """One for each process."""
        if suits(mixture) and self._spectral:
            return self._spectral.gradients(mixture, lengths)
        transitions = self._transitions(mixture, lengths)
        value, counts = self._counts(mixture, transitions, self._data.patterns.weights)
        if mixture.variable_only:
            # −N ln(1 − Σ L) has the gradient of a likelihood of the constant sites that went unseen.
            chances, variable = self._chances(mixture, transitions)
            unseen = self._constant._counts(
                mixture, transitions, chances * self._data.total_weight / variable
            )[1]
            value -= self._data.total_weight * float(np.log(variable))
            counts = _Counts(*map(np.add, counts, unseen))
        gradients, first = [], 0
        for process in mixture.processes:
            own, first = slice(first, first + len(process.rates)), first + len(process.rates)
            by_time, by_matrix = np.empty((len(lengths), len(process.rates))), []
            for each, nodes in process.along(self._tree):
                here, slopes = transitions[nodes, own], counts.transitions[nodes, own]
                growth = (here.reshape(-1, mixture.n_states) @ each.rate_matrix).reshape(
                    here.shape
                )  # dP/dt = PQ
                by_time[nodes] = np.einsum("ecab,ecab->ec", slopes, growth)
                by_matrix.append(each.rate_matrix_gradient(lengths[nodes, None] * each.rates, slopes))
            gradients.append(
                Gradient(
                    value,
                    lengths=by_time @ process.rates,
                    rate_matrix=by_matrix[0],
                    frequencies=counts.root[own].sum(axis=0) + process.p_invariant * counts.invariant,
                    rates=lengths @ by_time,
                    weights=counts.classes[own] / process.weights,
                    p_invariant=float(counts.invariant @ process.frequencies),
                    marked=dict(zip(process.marked, by_matrix[1:], strict=True)),
                )
            )
        return gradients

    @cached_property
    def _pruning(self) -> Pruning:
        patterns = self._data.patterns
        return Pruning(
            self._tree.parents,
            patterns.codes[self._rows],
            patterns.masks,
            patterns.weights,
            threads=self._threads,
        )

    @cached_property
    def _spectral(self) -> SpectralPart | None:
        chunks = chunks_for(self._data, self._tree, self._rows)
        return SpectralPart(self._data, self._tree, chunks, self._threads) if chunks else None

    @cached_property
    def profiled(self) -> ProfiledPart:
        return ProfiledPart(self._data, self._tree, self._rows)

    @cached_property
    def _constant(self) -> "_Part":
        return _Part(constant_patterns(self._data), self._tree, self._rows, 1)

    def _chances(self, mixture: Mixture, transitions: Floats) -> tuple[Floats, float]:
        """That of each constant pattern, and that of a variable site."""
        chances = np.exp(self._constant._prune(mixture, transitions).pattern_log_likelihoods)
        return chances, max(1 - float(chances.sum()), _LEAST_VARIABLE)

    def _transitions(self, mixture: Mixture, lengths: Floats) -> Floats:
        k, first = mixture.n_states, 0
        transitions = np.empty((len(lengths), len(mixture.rates), k, k))
        for process in mixture.processes:
            own, first = slice(first, first + len(process.rates)), first + len(process.rates)
            for each, nodes in process.along(self._tree):
                transitions[nodes, own] = each.transitions(lengths[nodes, None] * each.rates)
        return transitions

    def _prune(
        self, mixture: Mixture, transitions: Floats, weights: Floats | None = None, **wanted: bool
    ) -> Evaluation:
        return self._pruning.evaluate(
            transitions,
            np.array([process.frequencies for process in mixture.processes for _ in process.rates]),
            category_weights=mixture.weights,
            invariant=self._data.patterns.common_states @ mixture.invariant,
            weights=weights,
            **wanted,
        )

    def _counts(self, mixture: Mixture, transitions: Floats, weights: Floats) -> tuple[float, _Counts]:
        result = self._prune(mixture, transitions, weights, gradient=True)
        # Capping 1/L matters only to patterns that cannot be invariant, or on a huge tree without +I.
        inverse = np.exp(np.minimum(-result.pattern_log_likelihoods, 300.0))
        return result.log_likelihood, _Counts(
            result.transition_gradient,
            result.root_gradient,
            result.category_posteriors[:-1] @ weights,
            (weights * inverse) @ self._data.patterns.common_states,
        )
