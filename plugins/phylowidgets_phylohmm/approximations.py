"""From an approximation's name to the object that computes it."""

import phylowidgets as pw
from phylowidgets import core

from .exact import ForwardBackward
from .factors import Factors
from .grid import Grid
from .loopy import LoopyBeliefs
from .options import Options
from .posterior import Posterior
from .product_of_chains import MeanField, ProductOfChains
from .product_of_trees import ProductOfTrees
from .site_pairs import SitePairs

# About what each takes for one node at one site. Exact inference reckons its own tables.
_BYTES = {"trees": 150, "chains": 260, "mean_field": 260, "loopy": 220, "exact": 10}


def approximate(
    alignment: pw.Alignment, tree: pw.Tree, factors: Factors, options: Options, threads: int
) -> Posterior | SitePairs:
    """The chosen approximation on one topology, started at `factors`."""
    if options.approximation in ("markov", "pairs"):
        return SitePairs(alignment, tree, threads, conditional=options.approximation == "markov")
    if alignment.site_weights is not None and (alignment.site_weights != 1).any():
        raise pw.PhyloError(
            f"approximation={options.approximation!r} links each site to its neighbours, so it cannot use site "
            "weights or resampled sites. Use approximation='markov' or 'pairs', which can weight each site."
        )
    core.require_memory(
        _BYTES[options.approximation] * tree.n_nodes * (alignment.n_sites + len(alignment.breaks)),
        f"approximation={options.approximation!r}",
        "Use fewer sites, or approximation='markov' or 'pairs'.",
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
        case _:
            return ForwardBackward(grid)
