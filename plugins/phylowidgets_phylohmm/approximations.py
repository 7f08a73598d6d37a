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

# About what each takes for one node at one site. Exact inference reckons its own tables.
_BYTES = {"trees": 150, "chains": 260, "mean_field": 260, "loopy": 220, "exact": 10}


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
    core.require_memory(
        _BYTES[options.approximation] * tree.n_nodes * (alignment.n_sites + len(alignment.breaks)),
        f"approximation={options.approximation!r}",
        "Use fewer sites, or approximation='markov'.",
    )
    grid = Grid(alignment, tree, options.gap_context)
    match options.approximation:
        case "trees":
            return ProductOfTrees(grid, factors, join_cpg=options.join_cpg, threads=threads)
        case "chains":
            return ProductOfChains(grid, factors)
        case "mean_field":
            return MeanField(grid, factors)
        case "loopy":
            return LoopyBeliefs(grid)
        case "exact":
            return ForwardBackward(grid)
