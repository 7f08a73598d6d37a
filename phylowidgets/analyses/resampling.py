"""New data from old: sites or genes drawn again, or sites simulated from a fit."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from phylowidgets.core import Alignment, Floats, Ints, Model, PhyloError, Tree, suggest
from phylowidgets.core.data.mixed_alphabet import MixedAlphabet
from phylowidgets.core.models.simulation import simulate_alignment

Unit: TypeAlias = Literal["sites", "genes", "genes_and_sites"]

UNITS = {"sites": "sites", "genes": "whole genes", "genes_and_sites": "genes, and sites within them"}
_MOST_REDRAWS = 200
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


def check_unit(unit: str, alignment: Alignment) -> None:
    if unit not in UNITS:
        raise PhyloError(f"resample={unit!r} is not a choice. {suggest(unit, UNITS)}")
    if unit != "sites" and len(alignment.parts) < 2:
        raise PhyloError(
            "The genes that are resampled are the parts of the fit's model, and it has only one. Fit a model from "
            "pw.partitioned, with a part for each gene."
        )


def draw_patterns(
    alignment: Alignment,
    replicates: int,
    rng: np.random.Generator,
    *,
    unit: Unit = "sites",
    n_sites: Ints | None = None,
) -> Floats:
    """(replicates, patterns): how often each pattern comes up when sites are drawn with replacement.

    Sites are drawn within each part: as many as it has, or as `n_sites` (parts,) says.
    """
    patterns = alignment.patterns
    counts = [patterns.weights[span].astype(np.int64) for span in patterns.spans]
    if unit == "sites":
        sizes = [own.sum() for own in counts] if n_sites is None else n_sites
        return np.hstack(
            [_draw(own, replicates, int(size), rng) for own, size in zip(counts, sizes, strict=True)]
        )
    copies = rng.multinomial(len(counts), np.full(len(counts), 1 / len(counts)), replicates).T
    drawn = [
        np.outer(times, own) if unit == "genes" else rng.multinomial(times * own.sum(), own / own.sum())
        for own, times in zip(counts, copies, strict=True)
    ]
    return np.hstack(drawn).astype(np.float32)


def _draw(counts: Ints, replicates: int, n_sites: int, rng: np.random.Generator) -> Floats:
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


def draw_sites(
    alignment: Alignment, rng: np.random.Generator, *, jackknife: bool, unit: Unit = "sites"
) -> Ints:
    """The sites of one replicate, in order: as many drawn with replacement, or half of them without."""

    def draw(items: Ints) -> Ints:
        return rng.choice(items, -(-len(items) // 2) if jackknife else len(items), replace=not jackknife)

    partition, counts = alignment.partition, site_counts(alignment)
    parts = [partition.sites(name) for name in partition] if partition else [np.arange(alignment.n_sites)]
    parts = [np.repeat(sites, counts[sites]) for sites in parts]
    if unit != "sites":
        parts = [parts[position] for position in draw(np.arange(len(parts)))]
    return np.sort(np.concatenate(parts if unit == "genes" else [draw(sites) for sites in parts]))


def simulated_like(alignment: Alignment, tree: Tree, model: Model, rng: np.random.Generator) -> Alignment:
    """Data from the model, of the alignment's size and with its parts and its missing data in the same places.

    A site with a weight becomes as many sites, so the result goes with `model.on_sites(imitated_sites(alignment))`.
    """
    sites = imitated_sites(alignment)
    model = model.on_sites(sites)
    like = (
        replace(alignment, site_weights=None, charsets={}, partition=None)
        .select(sites=sites)
        .divided(model.partition)
    )
    drawn, codes = _masked_draw(like, tree, model, rng), like.codes.copy()
    for name, part, own in zip(model.parts, model.parts.values(), drawn, strict=True):
        # With its gaps, a variable column may look constant. The real ones do not, so it is drawn again.
        for _ in range(_MOST_REDRAWS if "conditioning" in part.features else 0):
            if not (constant := own.patterns.common_states[own.patterns.of_site].any(axis=1)).any():
                break
            other = _masked_draw(like, tree, model, rng)[list(model.parts).index(name)]
            own = replace(own, codes=np.where(constant, other.codes, own.codes))
        whole = like.alphabet
        where = model.partition.sites(name) if model.partition else slice(None)
        codes[:, where] = (
            whole.codes_of(own.alphabet)[own.codes] if isinstance(whole, MixedAlphabet) else own.codes
        )
    breaks = alignment.breaks if alignment.site_weights is None else ()
    return replace(like, codes=codes, breaks=breaks, charsets=dict(model.partition or {}))


def _masked_draw(like: Alignment, tree: Tree, model: Model, rng: np.random.Generator) -> list[Alignment]:
    """New data for each part, in its alphabet and with its missing data."""
    drawn = (
        simulate_alignment(tree, model, like.n_sites, rng).select(taxa=like.names).divided(model.partition)
    )
    return [
        replace(given, codes=np.where(given.codes >= given.alphabet.missing_code, given.codes, new.codes))
        for given, new in zip(like.parts, drawn.parts, strict=True)
    ]


def imitated_sites(alignment: Alignment) -> Ints:
    """Each site as often as it counts."""
    return np.repeat(np.arange(alignment.n_sites), site_counts(alignment))
