"""A model reduced to numbers: what a likelihood needs, and the matrix exponential with its derivative."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import PhyloError, listing
from ..trees.tree import Tree


class Eigensystem(NamedTuple):
    """Q = right · diag(values) · left. For a reversible Q it is real, and the zero eigenvalue comes first."""

    values: Floats
    right: Floats
    left: Floats


@dataclass(frozen=True, eq=False)
class Process:
    """A Markov process along the branches, with rates that vary among sites. Get one from `model.process`.

    Each of its categories is a *class* of sites. They share the matrices and differ in rate.
    """

    rate_matrix: Floats  # (states, states)
    frequencies: Floats  # (states,), at the root
    reversible: bool
    rates: Floats  # (categories,), without the invariant class
    weights: Floats  # (categories,); they add up to 1 − p_invariant
    p_invariant: float = 0.0
    marked: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)  # Q on the branches with a mark
    label: str = field(default="", kw_only=True)  # What to call it among the others of a mixture

    def along(self, tree: Tree) -> list[tuple["Process", Ints | slice]]:
        """The process on the unmarked branches and on those of each mark in `marked`, each with its nodes."""
        if not self.marked:
            return [(self, slice(None))]
        marks = tree.marks
        if absent := self.marked.keys() - marks.values():
            raise PhyloError(
                f"The model treats branches marked {listing(sorted(absent))} apart, and the tree has none. Mark "
                "one with tree.mark(['human', 'chimp']), or with #1 in the tree's file."
            )
        nodes: dict[str | None, list[int]] = {mark: [] for mark in self._by_mark}
        for node in range(tree.n_nodes):
            nodes.get(marks.get(node), nodes[None]).append(node)
        return [(each, np.array(nodes[mark], dtype=np.int64)) for mark, each in self._by_mark.items()]

    @cached_property
    def _by_mark(self) -> dict[str | None, "Process"]:
        shared = self.frequencies, self.reversible, self.rates, self.weights, self.p_invariant
        return {mark: Process(q, *shared) for mark, q in [(None, self.rate_matrix), *self.marked.items()]}

    @cached_property
    def eigensystem(self) -> Eigensystem | None:
        """None for the rare matrix that cannot be diagonalised accurately; a reversible one always can."""
        if self.reversible:
            root = np.sqrt(self.frequencies)
            values, vectors = np.linalg.eigh(self.rate_matrix * root[:, None] / root)
            values, vectors = np.minimum(values[::-1], 0.0), vectors[:, ::-1]
            values[0] = 0.0
            return Eigensystem(values, vectors / root[:, None], vectors.T * root)
        values, vectors = np.linalg.eig(self.rate_matrix)
        return Eigensystem(values, vectors, np.linalg.inv(vectors)) if np.linalg.cond(vectors) < 1e5 else None

    def transitions(self, times: ArrayLike) -> Floats:
        """P(t) = exp(Qt), of shape (*times.shape, states, states)."""
        times = np.asarray(times, dtype=float)[..., None]
        if self.eigensystem is None:
            from scipy.linalg import expm

            return np.asarray(np.maximum(expm(self.rate_matrix * times[..., None]), 0.0))
        values, right, left = self.eigensystem
        n_states = len(values)
        # I + U expm1(Λt) U⁻¹ keeps its digits on short branches, and is exactly I at t = 0.
        terms = (right.T[:, :, None] * left[:, None, :]).reshape(n_states, -1)
        change = (np.expm1(values * times).reshape(-1, n_states) @ terms).real
        change = change.reshape(*times.shape[:-1], n_states, n_states)
        return np.asarray(np.maximum(change + np.eye(n_states), 0.0))

    def rate_matrix_gradient(self, times: Floats, transition_gradient: Floats) -> Floats:
        """The gradient in Q's entries, given the gradient in those of each P(t).

        For a log-likelihood, its diagonal is the expected time in each state, and its product with Q holds
        the expected numbers of jumps.
        """
        n_states = len(self.frequencies)
        times, slopes = np.reshape(times, (-1, 1)), transition_gradient.reshape(-1, n_states, n_states)
        if self.eigensystem is None:
            from scipy.linalg import expm_frechet

            parts = [
                expm_frechet(self.rate_matrix.T * t, t * w)[1] for t, w in zip(times, slopes, strict=True)
            ]
            return np.asarray(np.sum(parts, axis=0))
        values, right, left = self.eigensystem
        rotated, growth = right.T @ slopes @ left.T, np.expm1(values * times)
        # Each term is weighted by (exp(λk t) − exp(λl t)) / (λk − λl), or by its limit where λk = λl.
        gaps = values[:, None] - values
        equal = np.abs(gaps) < 1e-7
        apart = np.einsum("ekl,ek->kl", rotated, growth) - np.einsum("ekl,el->kl", rotated, growth)
        together = np.einsum("ekl,ek->kl", rotated, times * (growth + 1))
        return np.asarray(
            (left.T @ np.where(equal, together, apart / np.where(equal, 1, gaps)) @ right.T).real
        )

    def symmetrised(self) -> "Process":
        """The reversible process with the same equilibrium, and the same flow between each pair of states.

        It has the one matrix of the unmarked branches on all branches.
        """
        if self.reversible:
            return replace(self, marked={}) if self.marked else self
        equilibrium = stationary_distribution(self.rate_matrix)
        flow = equilibrium[:, None] * self.rate_matrix
        rate_matrix = (flow + flow.T) / (2 * equilibrium[:, None])
        return replace(self, rate_matrix=rate_matrix, frequencies=equilibrium, reversible=True, marked={})


def stationary_distribution(rate_matrix: Floats) -> Floats:
    """The π with πQ = 0."""
    return np.linalg.solve(rate_matrix.T + 1.0, np.ones(len(rate_matrix)))
