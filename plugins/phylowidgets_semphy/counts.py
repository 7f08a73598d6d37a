"""The E-step: for pairs of nodes i and j, S_ij(c, a, b), the expected number of sites of rate category c that
have a at i and b at j.

Invariant sites are left out: they would add the same to the weight of every edge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

_NODES_PER_BLOCK = 16
_NEGLIGIBLE = 1e-9  # Smaller marginals would make subnormal products in single precision, which are slow.


class PairCounts(NamedTuple):
    """The counts of some pairs of nodes. If a pair comes twice, the later holds."""

    first: Ints  # (pairs,)
    second: Ints  # (pairs,), later nodes than `first`
    counts: Floats  # (pairs, categories, states, states)
    work: float  # About how many multiplications they took.


class _Posterior(NamedTuple):
    transitions: Floats  # (categories, nodes, states, states)
    site_counts: Floats  # (categories, patterns): expected
    below: Floats  # (categories, nodes, patterns, states): the paper's U, up to a factor
    messages: Floats  # the paper's u, up to the same factor
    marginals: Floats  # P(state | pattern, category)


def branch_counts(
    likelihood: "core.Likelihood", process: "core.Process", lengths: Floats
) -> tuple[float, Floats]:
    """The log-likelihood, and the exact counts (nodes, categories, parent's state, node's state) on each branch."""
    evaluation = likelihood.evaluate(process, lengths, gradient=True)
    return evaluation.log_likelihood, evaluation.transition_gradient * process.transitions(
        np.outer(lengths, process.rates)
    )


def exact_counts(problem: pw.Problem, tree: pw.Tree, model: pw.Model) -> Iterator[PairCounts]:
    """All pairs, a first node at a time. Time O(nodes² × patterns × states³)."""
    from .kernels import add_pair_counts

    posterior, parents = _posterior(problem, tree, model), np.array(tree.parents)
    n_categories, n_nodes, n_patterns, n_states = posterior.below.shape
    for node in range(tree.root):
        counts = np.zeros((n_categories, n_nodes, n_states, n_states))

        def fill(categories: range, node: int = node, counts: Floats = counts) -> None:
            for c in categories:
                transitions, site_counts, below, messages, marginals = (part[c] for part in posterior)
                add_pair_counts(
                    node, parents, transitions, site_counts, below, messages, marginals, counts[c]
                )

        n_workers = min(problem.threads, n_categories)
        core.thread_map(fill, [range(worker, n_categories, n_workers) for worker in range(n_workers)])
        later = np.arange(node + 1, n_nodes)
        work = 20 * counts[:, later].size * n_patterns * (1 if node < tree.n_tips else n_states)
        yield PairCounts(np.full_like(later, node), later, counts[:, later].swapaxes(0, 1), work)


def approximate_counts(problem: pw.Problem, tree: pw.Tree, model: pw.Model) -> Iterator[PairCounts]:
    """All pairs, as if nodes that no branch joins were independent given the data: a product of matrices."""
    posterior = _posterior(problem, tree, model)
    n_categories, n_nodes, n_patterns, k = posterior.marginals.shape
    weighted = (
        posterior.marginals.astype(np.float32)
        * np.sqrt(posterior.site_counts, dtype=np.float32)[:, None, :, None]
    )
    weighted *= weighted > _NEGLIGIBLE
    rows = weighted.swapaxes(2, 3).reshape(n_categories, n_nodes * k, n_patterns)
    for start in range(0, n_nodes - 1, _NODES_PER_BLOCK):
        products = rows[:, start * k : (start + _NODES_PER_BLOCK) * k] @ rows[:, start * k :].swapaxes(1, 2)
        by_pair = products.reshape(n_categories, -1, k, n_nodes - start, k).transpose(1, 3, 0, 2, 4)
        first, second = np.triu_indices(len(by_pair), 1, n_nodes - start)
        yield PairCounts(start + first, start + second, by_pair[first, second], products.size * n_patterns)
    likelihood = core.Likelihood(problem.alignment, tree, threads=problem.threads)
    counts = branch_counts(likelihood, model.process, tree.lengths)[1][:-1]
    yield PairCounts(np.arange(tree.root), tree.parents[:-1], counts.swapaxes(2, 3), 0.0)


def _posterior(problem: pw.Problem, tree: pw.Tree, model: pw.Model) -> _Posterior:
    from .kernels import pass_messages

    alignment, process, patterns = problem.alignment, model.process, problem.alignment.patterns
    shape = len(process.rates), tree.n_nodes, len(patterns), len(process.frequencies)
    core.require_memory(
        36 * np.prod(shape, dtype=float) + 80 * tree.n_nodes**2,
        "Structural EM on this alignment",
        "Use fewer rate categories or taxa, or method='ml'.",
    )
    evaluation = core.Likelihood(alignment, tree, threads=problem.threads).evaluate(process)
    posterior = _Posterior(
        process.transitions(np.outer(process.rates, tree.lengths)),
        evaluation.category_posteriors[:-1] * patterns.weights,
        *(np.empty(shape) for _ in range(3)),
    )
    tips = patterns.masks[patterns.codes[[alignment.row(name) for name in tree.names]]]
    for transitions, _, *wanted in zip(*posterior, strict=True):
        pass_messages(np.array(tree.parents), tips, transitions, np.array(process.frequencies), *wanted)
    return posterior
