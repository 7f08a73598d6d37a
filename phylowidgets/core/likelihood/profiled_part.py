"""The likelihood of one part on one tree, where each pattern has frequencies of its own."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.alignment import Alignment
from ..models.mixture import Mixture
from ..models.profiles import profiles_of
from ..trees.tree import Tree
from .gradients import Gradient
from .pruning import Evaluation


class ProfiledPart:
    """The rate matrices count as given: there is a gradient in the lengths and in the classes' rates and weights."""

    def __init__(self, data: Alignment, tree: Tree, rows: list[int]) -> None:
        self._data, self._tree, self._codes = data, tree, data.patterns.codes[rows]

    def evaluate(
        self, mixture: Mixture, lengths: Floats, *, marginals: bool = False, **_: bool
    ) -> Evaluation:
        return self._prune(mixture, lengths, back=marginals, marginals=marginals)[0]

    def gradients(self, mixture: Mixture, lengths: Floats) -> list[Gradient]:
        (process,), patterns = mixture.processes, self._data.patterns
        result, by_time = self._prune(mixture, lengths, back=True, marginals=False)
        inverse = np.exp(np.minimum(-result.pattern_log_likelihoods, 300.0))
        return [
            Gradient(
                result.log_likelihood,
                lengths=by_time @ process.rates,
                rate_matrix=np.zeros_like(process.rate_matrix),
                frequencies=np.zeros_like(process.frequencies),
                rates=lengths @ by_time,
                weights=result.category_posteriors[:-1] @ patterns.weights / process.weights,
                p_invariant=float(patterns.weights * inverse @ self._if_invariant(mixture)),
            )
        ]

    def _if_invariant(self, mixture: Mixture) -> Floats:
        return np.asarray(
            (self._data.patterns.common_states * profiles_of(mixture, self._data).frequencies).sum(axis=1)
        )

    def _prune(
        self, mixture: Mixture, lengths: Floats, *, back: bool, marginals: bool
    ) -> tuple[Evaluation, Floats]:
        from ..kernels.profile_pruning import prune_profiles

        (process,), patterns, tree = mixture.processes, self._data.patterns, self._tree
        n_classes, n = len(process.rates), len(patterns)
        logs, posteriors = np.empty(n), np.empty((n_classes + 1, n))
        by_time = np.zeros((tree.n_nodes * back, n_classes))
        states = np.zeros(((tree.n_nodes - tree.n_tips) * marginals, mixture.n_states, n))
        given: list[Any] = [
            tree.parents,
            self._codes,
            patterns.masks,
            lengths[:, None] * process.rates,
            process.weights,
        ]
        given += [
            *profiles_of(mixture, self._data),
            process.p_invariant * self._if_invariant(mixture),
            patterns.weights,
        ]
        # All writable, since numba would compile the kernel again for each mixture of read-only arrays.
        prune_profiles(
            *(
                np.require(each, requirements=["C", "W"])
                for each in [*given, logs, posteriors, by_time, states]
            )
        )
        counted, nothing = patterns.weights > 0, np.empty(0)
        value = float(patterns.weights[counted] @ logs[counted])
        return Evaluation(value, logs, posteriors, nothing, nothing, states), by_time
