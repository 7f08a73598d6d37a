"""The likelihood of a tree in plain numpy: the text to read first, and what the kernels are tested against."""

import numpy as np
from scipy.linalg import expm
from scipy.special import logsumexp

from .alignment import Alignment
from .arrays import Floats
from .model import Model
from .tree import Tree


def plain_site_log_likelihoods(alignment: Alignment, tree: Tree, model: Model) -> Floats:
    """ln P(column | tree, model) for each site, by Felsenstein's pruning."""
    process = model.process
    # Invariant sites are one more category, with rate 0.
    rates, weights = [*process.rates, 0.0], [*process.weights, process.p_invariant]
    by_category = [_prune(alignment, tree, process.rate_matrix * rate, process.frequencies) for rate in rates]
    return np.asarray(logsumexp(by_category, axis=0, b=np.array(weights)[:, None]))


def _prune(alignment: Alignment, tree: Tree, rate_matrix: Floats, root_frequencies: Floats) -> Floats:
    # partials[node][site, a] = P(the data below the node | the node has state a), up to the site's scale.
    partials = [alignment.alphabet.masks[alignment.codes[alignment.row(name)]] for name in tree.names]
    log_scale = np.zeros(alignment.n_sites)
    for children in tree.children[tree.n_tips :]:  # Children come before their parents.
        product = np.ones_like(partials[0])
        for child in children:
            product = product * (partials[child] @ expm(rate_matrix * tree.lengths[child]).T)
            greatest = np.where(product.any(axis=1), product.max(axis=1), 1.0)
            product, log_scale = product / greatest[:, None], log_scale + np.log(greatest)
        partials.append(product)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(partials[tree.root] @ root_frequencies) + log_scale)
