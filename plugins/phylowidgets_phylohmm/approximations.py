"""From an approximation's name to the object that computes it."""

import phylowidgets as pw
from phylowidgets import core

from .exact import ForwardBackward
from .factors import Factors
from .grid import Grid
from .loopy import LoopyBeliefs
from .markov import MarkovChain
from .options import Options
from .posterior import Posterior
from .product_of_chains import MeanField, ProductOfChains
from .product_of_trees import ProductOfTrees

# Each with about the bytes that it takes for one node at one site.
_POSTERIORS = {
    "trees": (ProductOfTrees, 140),
    "chains": (ProductOfChains, 260),
    "mean_field": (MeanField, 260),
    "loopy": (LoopyBeliefs, 220),
    "exact": (ForwardBackward, 10),
}


def approximate(
    alignment: pw.Alignment, tree: pw.Tree, factors: Factors, options: Options, threads: int
) -> Posterior | MarkovChain:
    """The chosen approximation on one topology, started at `factors`."""
    if options.approximation == "markov":
        return MarkovChain(alignment, tree, threads)
    if alignment.site_weights is not None and (alignment.site_weights != 1).any():
        raise pw.PhyloError(
            f"approximation={options.approximation!r} links each site to its neighbours, so it cannot use site "
            "weights or resampled sites. Use approximation='markov', which weights each site given the one before."
        )
    posterior, size = _POSTERIORS[options.approximation]
    core.require_memory(
        size * tree.n_nodes * (alignment.n_sites + len(alignment.breaks)),
        f"approximation={options.approximation!r}",
        "Use fewer sites, or approximation='markov'.",
    )
    return posterior(Grid(alignment, tree, options.gap_context), factors, threads)
