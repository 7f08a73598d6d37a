"""The best trees of very many small sets of taxa, such as quartets. An `Engine` for each would cost far more."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..errors import PhyloError
from ..kernels import layout
from ..models.binding import constant_patterns, numbers_for, parts_for
from ..models.mixture import Mixture, Numbers
from ..models.model import Model
from ..threads import thread_map

if TYPE_CHECKING:
    from ..kernels.subtrees import Chains, Sites


def quartet_log_likelihoods(alignment: Alignment, model: Model, quartets: ArrayLike) -> Floats:
    """(quartets, 3): for rows a, b, c, d of the alignment, the log-likelihoods of ab|cd, ac|bd and ad|bc.

    The five lengths of each tree are optimised, and the model is kept; a non-reversible one is symmetrised. Under a
    model of variable sites, a quartet is judged on the sites that vary within it.
    """
    from ..kernels.subtrees import fit_quartets

    rows = np.asarray(quartets, dtype=np.int64)
    if rows.size and not (rows.shape[1:] == (4,) and 0 <= rows.min() <= rows.max() < alignment.n_taxa):
        raise PhyloError(f"A quartet is four rows of the alignment, from 0 to {alignment.n_taxa - 1}.")
    numbers, results = numbers_for(model, alignment).symmetrised(), np.zeros((len(rows), 3))
    parts = parts_for(numbers, alignment)
    # Parts with lengths of their own are fitted one by one.
    alone = [([data], Numbers((mixture,))) for data, mixture in zip(parts, numbers.parts, strict=True)]
    for data, own in alone if numbers.separate else [(list(parts), numbers)]:
        fit_quartets(_chains(data, own), _sites(data, own), np.array(rows).reshape(-1, 4), results)
    return results


def subtree_lengths(
    alignment: Alignment, model: Model, subsets: Ints, distances: Floats, *, threads: int = 1
) -> Floats:
    """For each row of `subsets` (sets, taxa in each), the total length of the most likely tree of those taxa.

    The model is kept, and the pairwise `distances` of all taxa give a tree to start from.
    """
    from ..kernels.subtrees import fit_subsets

    numbers, rows = numbers_for(model, alignment), np.array(subsets, dtype=np.int64)
    if numbers.separate or not numbers.symmetric:
        raise PhyloError(
            "A subtree has one length only under a reversible model with one set of branch lengths."
        )
    n = alignment.n_taxa
    if (
        rows.ndim != 2
        or rows.shape[1] < 3
        or distances.shape != (n, n)
        or not 0 <= rows.min() <= rows.max() < n
    ):
        raise PhyloError(
            f"Give sets of three or more rows from 0 to {n - 1}, and the distances of all {n} taxa."
        )
    parts, lengths = list(parts_for(numbers, alignment)), np.empty(len(rows))
    chains, sites = _chains(parts, numbers), _sites(parts, numbers)
    # The kernels' tolerance is in log units, which would be too loose for weights that add up to 1.
    sites = sites._replace(counts=sites.counts * max(1.0, 100 / alignment.total_weight))
    share = -(-len(rows) // threads)
    thread_map(
        lambda own: fit_subsets(chains, sites, distances, rows[own], lengths[own]),
        [slice(start, start + share) for start in range(0, len(rows), share)],
    )
    return lengths


def _sites(parts: list[Alignment], numbers: Numbers) -> "Sites":
    from ..kernels.subtrees import Sites

    codes, counts, groups = [], [], []
    for index, (data, mixture) in enumerate(zip(parts, numbers.parts, strict=True)):
        own = [(data.patterns.codes, data.patterns.weights)]
        if mixture.variable_only:
            own.append((constant_patterns(data).codes, np.zeros(mixture.n_states)))
        for unseen, (columns, weights) in enumerate(own):
            codes.append(columns)
            counts.append(weights)
            groups.append(np.full(len(weights), 2 * index + unseen))
    return Sites(
        np.ascontiguousarray(np.hstack(codes), dtype=np.uint8), np.concatenate(counts), np.concatenate(groups)
    )


def _chains(parts: list[Alignment], numbers: Numbers) -> "Chains":
    from ..kernels.subtrees import Chains

    if any(mixture.profiles for mixture in numbers.parts):
        raise PhyloError(
            "Small subtrees cannot be fitted with frequencies for each site. Use the mixture that they come from."
        )
    mixtures = [_with_invariant_classes(mixture) for mixture in numbers.parts]
    sizes = np.array([(len(m.rates), 4 * len(layout.quads(m.n_states)), m.variable_only) for m in mixtures])
    (n_classes, k, _), n_codes = sizes.max(axis=0), max(data.alphabet.missing_code for data in parts) + 1
    shapes = [(n_classes, k, k), (n_classes, k, k), (n_classes, k), (n_classes,), (n_codes, k)]
    left, right, decays, shares, masks = (np.zeros((len(parts), *shape)) for shape in shapes)
    for part, (data, mixture, speed) in enumerate(zip(parts, mixtures, numbers.rates, strict=True)):
        classes, n = (
            [(process, rate) for process in mixture.processes for rate in process.rates],
            mixture.n_states,
        )
        for c, (process, rate) in enumerate(classes):
            assert process.eigensystem is not None
            values, right[part, c, :n, :n], left[part, c, :n, :n] = process.eigensystem
            decays[part, c, :n] = values * rate * speed
        shares[part, : len(classes)] = mixture.weights
        masks[part, : data.alphabet.missing_code + 1, :n] = data.alphabet.masks[
            : data.alphabet.missing_code + 1
        ]
    return Chains(sizes, left, right, decays, shares, masks)


def _with_invariant_classes(mixture: Mixture) -> Mixture:
    """Invariant sites as a class of rate 0."""
    processes = (
        replace(
            p, rates=np.append(p.rates, 0.0), weights=np.append(p.weights, p.p_invariant), p_invariant=0.0
        )
        if p.p_invariant > 0
        else p
        for p in mixture.processes
    )
    return replace(mixture, processes=tuple(processes))
