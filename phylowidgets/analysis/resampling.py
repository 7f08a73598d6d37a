"""New data from old: sites drawn again, or simulated from a fit."""

from dataclasses import replace

import numpy as np

from phylowidgets.core import Alignment, Floats, Ints, Model, PhyloError, Tree
from phylowidgets.core.simulation import simulate_alignment

_SITES_PER_PATTERN = 8  # Beyond this, a binomial for each pattern is quicker than a draw for each site.


def site_counts(alignment: Alignment) -> Ints:
    """(sites,): how many observations each site stands for."""
    weights = np.ones(alignment.n_sites) if alignment.site_weights is None else alignment.site_weights
    if (weights % 1).any():
        raise PhyloError(
            "The site weights are not whole numbers, so they are no sample to draw from or to imitate. "
            "Use the alignment without weights, or round them."
        )
    return weights.astype(np.int64)


def draw_patterns(
    alignment: Alignment, replicates: int, rng: np.random.Generator, *, n_sites: int | None = None
) -> Floats:
    """(replicates, patterns): how often each pattern comes up when sites are drawn with replacement."""
    counts = alignment.patterns.weights.astype(np.int64)
    n_sites = int(counts.sum()) if n_sites is None else n_sites
    if n_sites > _SITES_PER_PATTERN * len(counts):
        return rng.multinomial(n_sites, counts / counts.sum(), replicates).astype(np.float32)
    pattern_of = np.repeat(np.arange(len(counts)), counts)
    drawn = pattern_of[rng.integers(len(pattern_of), size=(replicates, n_sites))]
    drawn += np.arange(replicates)[:, None] * len(counts)
    flat = np.bincount(drawn.ravel(), minlength=replicates * len(counts))
    return flat.reshape(replicates, -1).astype(np.float32)


def batch_size(alignment: Alignment, most: int) -> int:
    """How many replicates to draw at once, so that they take some tens of megabytes at most."""
    return max(1, min(most, 500_000 // len(alignment.patterns)))


def resampled(alignment: Alignment, rng: np.random.Generator, *, jackknife: bool) -> Alignment:
    """As many sites drawn with replacement, or half of them without."""
    sites = np.repeat(np.arange(alignment.n_sites), site_counts(alignment))
    drawn = rng.choice(sites, -(-len(sites) // 2) if jackknife else len(sites), replace=not jackknife)
    # Real columns and not weights, so that a method that overlooks weights still sees other data.
    return Alignment(alignment.names, alignment.codes[:, np.sort(drawn)], alignment.alphabet)


def simulated_like(alignment: Alignment, tree: Tree, model: Model, rng: np.random.Generator) -> Alignment:
    """Data from the model, of the alignment's size and with its missing data in the same places."""
    missing = np.repeat(alignment.codes >= alignment.alphabet.missing_code, site_counts(alignment), axis=1)
    drawn = simulate_alignment(tree, model, missing.shape[1], rng).select(taxa=alignment.names)
    codes = np.where(missing, alignment.alphabet.missing_code, drawn.codes)
    return replace(drawn, codes=codes, breaks=alignment.breaks if alignment.site_weights is None else ())
