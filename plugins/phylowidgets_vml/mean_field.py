"""One tree under factorised VML: the distributions at its inner nodes, its links, and the bound that they give."""

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .parameters import Counts, better_parameters


class MeanField:
    """The variational state. No update can lower the bound.

    With rate categories, a site has a distribution over them, and each category has its own distributions v.
    """

    def __init__(self, problem: pw.Problem, tree: pw.Tree, model: pw.Model) -> None:
        alignment, self.model = problem.alignment, model
        self._tree, self._patterns = tree, alignment.patterns
        self._parents, self._lengths = np.array(tree.parents), core.usable_lengths(tree)
        self._codes = self._patterns.codes[[alignment.row(name) for name in tree.names]]
        self._masks = np.array(self._patterns.masks[: alignment.alphabet.missing_code + 1])
        self._inner_nodes, self._links = np.arange(tree.n_tips, tree.n_nodes), np.arange(tree.root)
        self._likelihood = core.Likelihood(alignment, tree, threads=problem.threads)
        self._space = core.ParameterSpace(problem.model, model)
        self._point = self._space.start
        self._set_process(model.process)
        n_states = alignment.alphabet.n_states
        shape = model.n_categories, len(self._inner_nodes), len(self._patterns), n_states
        size = float(np.prod(shape, dtype=float))
        core.require_memory(40 * size, "VML on this alignment", "Use fewer rate categories or taxa.")
        self.work = size * (40 + n_states)  # About the multiplications in a round.
        self._fields, self._bounds = np.empty(shape), np.empty((shape[0], shape[2]))
        # Start from the exact marginals. Uniform distributions would be near a symmetric fixed point.
        exact = self._likelihood.evaluate(model.process, self._lengths, marginals=True)
        marginals = exact.marginals.swapaxes(1, 2) + 1e-100
        self._fields[:] = marginals / marginals.sum(axis=2, keepdims=True)
        self._shares = exact.category_posteriors  # (categories + 1, patterns); the invariant class is last
        self.bound = -np.inf

    @property
    def tree(self) -> pw.Tree:
        return self._tree.with_lengths(self._lengths)

    def log_likelihood(self) -> float:
        """The true one, at the present links and model."""
        return self._likelihood.log_likelihood(self._process, self._lengths)

    def update_distributions(self) -> float:
        """The mean-field equations at every inner node, and then for the categories. Returns the bound's gain."""
        self._sweep(self._inner_nodes)
        logs = np.vstack([self._bounds, self._invariant_logs]) + self._log_weights
        total = np.logaddexp.reduce(logs)
        self._shares = np.exp(logs - total)
        previous, self.bound = self.bound, float(total @ self._patterns.weights)
        return self.bound - previous

    def update_links(self, links: Ints | None = None) -> None:
        """Give each link the length that best fits the pair distribution at its ends (equation 18)."""
        links = self._links if links is None else links
        counts, present = self._count(links), self._lengths[links]
        if self._is_jukes_cantor:
            self._lengths[links] = jukes_cantor_lengths(counts[:, 0], present)
        else:
            self._lengths[links] = core.lengths_from_counts(counts, self._process, present)[0]
        self._set_transitions()

    def update_around(self, link: int) -> None:
        """One round on an inner link's two nodes and their links alone. The bound is not kept up."""
        ends = np.array([link, self._parents[link]])
        self._sweep(ends)
        self.update_links(self._links[np.isin(self._links, ends) | np.isin(self._parents[:-1], ends)])

    def update_model(self) -> None:
        """Fit the free parameters, if there are any."""
        if self._space.names:
            weights = self._patterns.weights
            at_root = weights @ self._averaged(self._fields[:, -1:])[0]
            counts = Counts(self._count(self._links), at_root, self._shares @ weights)
            self._point = better_parameters(self._space, self._point, counts, self._lengths[:-1])
            # The model sorts free rates, so its own process could mix up the categories.
            self.model = self._space.model(self._point)
            self._set_process(self._space.process(self._point))

    def ancestral_distributions(self) -> Floats:
        """(inner nodes, sites, states)."""
        return self._averaged(self._fields)[:, self._patterns.of_site]

    def _averaged(self, fields: Floats) -> Floats:
        """Distributions averaged over the rate categories and the invariant class."""
        constant = self._patterns.common_states * self._process.frequencies
        constant *= self._shares[-1, :, None] / (constant.sum(axis=1, keepdims=True) + 1e-300)
        return np.asarray(np.einsum("cp,cnpa->npa", self._shares[:-1], fields) + constant)

    def _set_process(self, process: "core.Process") -> None:
        self._process, self._frequencies = process, np.array(process.frequencies)
        with np.errstate(divide="ignore"):
            self._invariant_logs = np.log(self._patterns.common_states @ process.frequencies)
            self._log_weights = np.log(np.append(process.weights, process.p_invariant))[:, None]
        changes = process.rate_matrix[~np.eye(len(self._frequencies), dtype=bool)]
        self._is_jukes_cantor = process.rates.tolist() == [1.0] and np.ptp(changes) < 1e-12
        self._set_transitions()

    def _set_transitions(self) -> None:
        self._transitions = self._process.transitions(self._lengths[:, None] * self._process.rates)

    def _sweep(self, nodes: Ints) -> None:
        from .kernels import update_fields

        data = self._parents, self._codes, self._masks, self._transitions
        update_fields(nodes, *data, self._frequencies, self._fields, self._bounds)

    def _count(self, links: Ints) -> Floats:
        from .kernels import count_links

        data = self._parents, self._codes, self._masks, self._transitions
        return count_links(links, *data, self._shares * self._patterns.weights, self._fields)


def jukes_cantor_lengths(counts: Floats, present: Floats) -> Floats:
    """Equation 31: a = (K · overlap − 1) / (K − 1). A link without counts keeps its present length."""
    n_states, totals = counts.shape[1], counts.sum(axis=(1, 2))
    a = (n_states * counts.trace(axis1=1, axis2=2) / (totals + 1e-300) - 1) / (n_states - 1)
    lengths = -(1 - 1 / n_states) * np.log(np.maximum(a, 1e-40))
    # At a = 1 the two ends would be tied together for ever.
    return np.where(totals > 0, np.maximum(lengths, core.MIN_LENGTH), present)
