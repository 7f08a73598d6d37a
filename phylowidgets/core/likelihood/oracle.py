"""The likelihood of a tree in plain numpy: the text to read first, and what the kernels are tested against."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm
from scipy.special import logsumexp

from ..arrays import Floats
from ..data.alignment import Alignment
from ..models.binding import constant_patterns
from ..models.mixture import Mixture
from ..models.model import Model
from ..trees.tree import Tree


def plain_site_log_likelihoods(alignment: Alignment, tree: Tree, model: Model) -> Floats:
    """ln P(column | tree, model) for each site, by Felsenstein's pruning."""
    numbers, logs = model.numbers, np.empty(alignment.n_sites)
    data = alignment.divided(model.partition)
    for name, part, mixture, rate in zip(model.parts, data.parts, numbers.parts, numbers.rates, strict=True):
        own = tree.for_part(name) if numbers.separate and name in tree.part_lengths else tree
        own = own.with_lengths(own.lengths * rate)
        sites = data.partition.sites(name) if data.partition else slice(None)
        logs[sites] = (_over_classes if mixture.profiles is None else _site_by_site)(part, own, mixture)
        if mixture.variable_only:
            logs[sites] -= np.log1p(-np.exp(_over_classes(constant_patterns(part), own, mixture)).sum())
    return logs


def _site_by_site(alignment: Alignment, tree: Tree, mixture: Mixture) -> Floats:
    """Each site has the exchangeabilities of the one process, and frequencies of its own."""
    assert mixture.profiles is not None
    (process,), logs = mixture.processes, []
    for site, frequencies in enumerate(mixture.profiles(alignment)[alignment.patterns.of_site]):
        matrix = np.maximum(process.rate_matrix, 0) / process.frequencies * frequencies
        matrix = (matrix - np.diag(matrix.sum(axis=1))) / (frequencies @ matrix.sum(axis=1))
        own = Mixture((replace(process, rate_matrix=matrix, frequencies=frequencies),))
        logs.append(
            _over_classes(
                Alignment(alignment.names, alignment.codes[:, [site]], alignment.alphabet), tree, own
            )
        )
    return np.concatenate(logs)


def _over_classes(alignment: Alignment, tree: Tree, mixture: Mixture) -> Floats:
    by_class, weights, marks = [], [], tree.marks
    for process in mixture.processes:
        matrices = np.array(
            [process.marked.get(marks.get(n, ""), process.rate_matrix) for n in range(tree.n_nodes)]
        )
        # Invariant sites are one more class, with rate 0.
        for rate, weight in [*zip(process.rates, process.weights, strict=True), (0.0, process.p_invariant)]:
            if weight > 0:
                by_class.append(_prune(alignment, tree, matrices * rate, process.frequencies))
                weights.append(weight)
    return np.asarray(logsumexp(by_class, axis=0, b=np.array(weights)[:, None]))


def _prune(alignment: Alignment, tree: Tree, rate_matrices: Floats, root_frequencies: Floats) -> Floats:
    # partials[node][site, a] = P(the data below the node | the node has state a), up to the site's scale.
    partials = [alignment.alphabet.masks[alignment.codes[alignment.row(name)]] for name in tree.names]
    transitions, log_scale = expm(rate_matrices * tree.lengths[:, None, None]), np.zeros(alignment.n_sites)
    for children in tree.children[tree.n_tips :]:  # Children come before their parents.
        product = np.ones_like(partials[0])
        for child in children:
            product = product * (partials[child] @ transitions[child].T)
            greatest = np.where(product.any(axis=1), product.max(axis=1), 1.0)
            product, log_scale = product / greatest[:, None], log_scale + np.log(greatest)
        partials.append(product)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(partials[tree.root] @ root_frequencies) + log_scale)
