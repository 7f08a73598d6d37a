"""Maximum-likelihood trees for many small subsets of the taxa, each on its own site patterns.

A subset's tree hangs from its tip 0. Tips are 0 to m − 1 and inner nodes m to 2m − 3; `children[0, 0]` is the
node next to tip 0, and a branch has the number of the node below it. Partials are (classes, states, patterns).
So few taxa need no rescaling.

Patterns come in groups: 2 × part for those that were seen, and 2 × part + 1 for the constant ones that could not
have been. `starts` has the first pattern of each group.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..trees.lengths import MIN_LENGTH
from .jit import kernel, subroutine

_LONGEST = 10.0  # As for a saturated pairwise distance.
_TOLERANCE = 1e-4
_TINY = 1e-300


CLASSES, STATES, CONDITIONED = range(3)  # The columns of `Chains.sizes`.


class Chains(NamedTuple):
    """Reversible processes with Q = right · diag(λ) · left, padded to the most classes and states of any part."""

    sizes: Ints  # (parts, 3); the states are a multiple of four
    left: Floats  # (parts, classes, states, states)
    right: Floats
    decays: Floats  # (parts, classes, states): rate × λ
    shares: Floats  # (parts, classes)
    masks: Floats  # (parts, codes, states)


class Sites(NamedTuple):
    codes: Ints  # (taxa, patterns)
    counts: Floats  # (patterns,)
    groups: Ints  # (patterns,), rising


class _Subset(NamedTuple):
    chains: Chains
    starts: Ints  # (2 × parts + 1,)
    counts: Floats
    partials: (
        Floats  # For each node, those below it and those above its branch, in the eigenbasis. Then scratch.
    )


@kernel
def fit_quartets(chains: Chains, sites: Sites, quartets: Ints, results: Floats) -> None:
    """Add the log-likelihoods of each quartet's three trees to `results`."""
    slots = np.zeros(len(sites.counts) * chains.masks.shape[1] * 2, dtype=np.int64)
    children = np.zeros((6, 2), dtype=np.int64)
    children[0, 0], children[5, 1] = 5, 4
    for row in range(len(quartets)):
        subset = _prepare(chains, sites, quartets[row], slots)
        for partner in range(1, 4):
            children[5, 0], children[4, 0], children[4, 1] = partner, partner % 3 + 1, (partner + 1) % 3 + 1
            lengths = np.zeros(6)
            lengths[1:] = 0.1
            results[row, partner - 1] += _fit_lengths(subset, children, lengths, -math.inf)


@kernel
def fit_subsets(chains: Chains, sites: Sites, distances: Floats, subsets: Ints, weights: Floats) -> None:
    """Put the total length of each subset's ML tree in `weights`.

    Topologies are searched by NNI from a distance tree, which for four leaves tries all three.
    """
    m, slots = subsets.shape[1], np.zeros(len(sites.counts) * chains.masks.shape[1] * 2, dtype=np.int64)
    for row in range(len(subsets)):
        subset = _prepare(chains, sites, subsets[row], slots)
        children, lengths = _distance_tree(distances, subsets[row])
        best = _fit_lengths(subset, children, lengths, -math.inf)
        # Each inner branch has two interchanges; stop when all have been tried since the last gain.
        move, n_moves, untried = 0, 2 * (m - 2), 2 * (m - 2)
        while untried > 0:
            node, side = m + move // 2, move % 2
            move, untried = (move + 1) % n_moves, untried - 1
            for parent in range(m, 2 * m - 2):
                if children[parent, 0] == node or children[parent, 1] == node:
                    other, other_lengths = children.copy(), lengths.copy()
                    sibling = 1 if children[parent, 0] == node else 0
                    other[parent, sibling], other[node, side] = (
                        children[node, side],
                        children[parent, sibling],
                    )
                    value = _fit_lengths(subset, other, other_lengths, best)
                    if value > best + _TOLERANCE:
                        best, children, lengths, untried = value, other, other_lengths, n_moves
                    break
        weights[row] = 0.0
        for length in lengths:
            weights[row] += length


@kernel
def _prepare(chains: Chains, sites: Sites, taxa: Ints, slots: Ints) -> _Subset:
    """The patterns of some taxa, and the partials of their tips."""
    examples, counts = _compress(sites, taxa, chains.masks.shape[1], slots)
    (n_parts, n_classes, n_states), m = chains.decays.shape, len(taxa)
    starts = np.zeros(2 * n_parts + 1, dtype=np.int64)
    for p in range(len(counts)):
        group = sites.groups[examples[p]]
        starts[group + 1] += 1
        # The sites that vary among all taxa are a fair sample only of those that vary among these too.
        if chains.sizes[group // 2, CONDITIONED] and _may_be_constant(
            chains.masks[group // 2], sites.codes, taxa, examples[p]
        ):
            counts[p] = 0.0
    for group in range(2 * n_parts):
        starts[group + 1] += starts[group]
    partials = np.empty((4 * m - 1, n_classes, n_states, len(counts)))
    subset = _Subset(chains, starts, counts, partials)
    for tip in range(m):
        for p in range(len(counts)):
            part, code = sites.groups[examples[p]] // 2, sites.codes[taxa[tip], examples[p]]
            for c in range(n_classes):
                for state in range(n_states):
                    partials[-1, c, state, p] = chains.masks[part, code, state]
        _transform(subset, chains.left, 0.0, partials[-1], partials[tip])
    return subset


@subroutine
def _may_be_constant(masks: Floats, codes: Ints, taxa: Ints, pattern: int) -> bool:
    for state in range(masks.shape[1]):
        allowed = 1.0
        for taxon in taxa:
            allowed *= masks[codes[taxon, pattern], state]
        if allowed:
            return True
    return False


@kernel
def _compress(sites: Sites, taxa: Ints, n_codes: int, slots: Ints) -> tuple[Ints, Floats]:
    """One of the alignment's patterns for each that is distinct on these taxa, and their weights.

    Each taxon splits the groups so far by its code. `slots` is all zeros, before and after.
    """
    codes, site_counts, groups = sites.codes, sites.counts, sites.groups.copy()
    keys, examples, n_groups = groups.copy(), groups.copy(), 0
    for taxon in taxa:
        n_groups = 0
        for p in range(len(groups)):
            key = groups[p] * n_codes + codes[taxon, p]
            if slots[key] == 0:
                keys[n_groups], examples[n_groups] = key, p
                n_groups += 1
                slots[key] = n_groups
            groups[p] = slots[key] - 1
        for group in range(n_groups):
            slots[keys[group]] = 0
    counts = np.zeros(n_groups)
    for p in range(len(groups)):
        counts[groups[p]] += site_counts[p]
    return examples, counts


@kernel
def _distance_tree(distances: Floats, taxa: Ints) -> tuple[Ints, Floats]:
    """Join the two clusters whose paths from tip 0 run together farthest, until one is left."""
    m = len(taxa)
    children, lengths = np.zeros((2 * m - 2, 2), dtype=np.int64), np.zeros(2 * m - 2)
    together, joined = np.zeros((2 * m - 2, 2 * m - 2)), np.zeros(2 * m - 2, dtype=np.int64)
    for i in range(m):
        for j in range(m):
            to_both = distances[taxa[0], taxa[i]] + distances[taxa[0], taxa[j]]
            together[i, j] = (to_both - distances[taxa[i], taxa[j]]) / 2
    for node in range(m, 2 * m - 2):
        depth = -math.inf
        for i in range(1, node):
            for j in range(1, i):
                if joined[i] + joined[j] == 0 and together[i, j] > depth:
                    depth, children[node, 0], children[node, 1] = together[i, j], i, j
        together[node, node] = lengths[node] = depth
        for child in children[node]:
            joined[child], lengths[child] = 1, together[child, child] - depth
            for other in range(node):
                together[node, other] += together[child, other] / 2
                together[other, node] = together[node, other]
    children[0, 0] = 2 * m - 3
    for node in range(1, 2 * m - 2):
        lengths[node] = min(max(lengths[node], 1e-3), 2.0)
    return children, lengths


@kernel
def _fit_lengths(subset: _Subset, children: Ints, lengths: Floats, rival: float) -> float:
    """Optimise the branches in turn, and return the log-likelihood. Give up if `rival` is out of reach."""
    n_nodes, m, top = len(lengths), len(lengths) // 2 + 1, children[0, 0]
    partials, counts = subset.partials, subset.counts
    below, above, scratch = partials[:n_nodes], partials[n_nodes:], partials[2 * n_nodes :]
    sums, stack = np.empty((3, len(counts))), np.empty(2 * n_nodes, dtype=np.int64)
    value = -math.inf
    for sweep in range(200):
        # A walk round the tree. An entry is 2 × node + side on the way down, and −node on the way back.
        # The first walk only fills in the partials.
        stack[0], size = 0, 1
        while size > 0:
            size -= 1
            if stack[size] < 0:
                node = -stack[size]
                a, b = children[node, 0], children[node, 1]
                _join(subset, below[a], lengths[a], below[b], lengths[b], scratch, below[node])
                continue
            parent, side = stack[size] // 2, stack[size] % 2
            node, sibling = children[parent, side], children[parent, 1 - side]
            if sweep > 0:
                outside = below[0]
                if parent > 0:
                    outside, beyond = above[node], below[0] if parent == top else above[parent]
                    _join(subset, beyond, lengths[parent], below[sibling], lengths[sibling], scratch, outside)
                lengths[node] = _best_length(subset, outside, below[node], lengths[node], scratch[0], sums)
            if node >= m:
                stack[size], stack[size + 1], stack[size + 2] = -node, 2 * node + 1, 2 * node
                size += 3
        _multiply(below[0], below[top], scratch[0])
        _derivatives(subset, scratch[0], lengths[top], sums)
        previous, value = value, _conditioning(subset, sums)[0]
        for p in range(len(counts)):
            value += counts[p] * math.log(max(sums[0, p], _TINY))
        if value - previous < max(_TOLERANCE, (rival - value) / 10):
            break
    return value


@subroutine
def _best_length(
    subset: _Subset, outside: Floats, inside: Floats, t: float, table: Floats, sums: Floats
) -> float:
    """Newton's method on the curve A ln t − B t, kept within an interval that holds the maximum."""
    _multiply(outside, inside, table)
    low, high, counts = 0.0, _LONGEST, subset.counts
    for _ in range(30):
        _derivatives(subset, table, t, sums)
        _, slope, bend = _conditioning(subset, sums)
        for p in range(len(counts)):
            inverse = 1 / max(sums[0, p], _TINY)
            first = sums[1, p] * inverse
            slope += counts[p] * first
            bend += counts[p] * (sums[2, p] * inverse - first * first)
        if abs(slope) < 1e-9:  # No site says anything about this branch.
            break
        low, high = (t, high) if slope > 0 else (low, t)
        previous, t = t, t - slope / bend
        # The curve's peak lies far out where it is nearly straight. There the plain step is safer.
        if slope < 0 or bend * previous + 2 * slope < 0:
            t = previous + previous * slope / (-bend * previous - slope)
        if not (bend < 0 and low <= t <= high):
            t = 4 * previous + 1e-3 if slope > 0 else previous / 4
            if not low < t < high:
                t = (low + high) / 2
        t = max(t, MIN_LENGTH)
        if abs(slope * (t - previous)) < 0.1 * _TOLERANCE or (bend < 0 and abs(t - previous) < 0.1 * t):
            break
    return t


@subroutine
def _derivatives(subset: _Subset, table: Floats, t: float, sums: Floats) -> None:
    """Each pattern's likelihood, Σ share · table · exp(decay · t), and its first two derivatives in t."""
    chains = subset.chains
    for part in range(len(chains.sizes)):
        start, stop = subset.starts[2 * part], subset.starts[2 * part + 2]
        values, firsts, seconds = sums[0, start:stop], sums[1, start:stop], sums[2, start:stop]
        for p in range(len(values)):
            values[p] = firsts[p] = seconds[p] = 0.0
        for c in range(chains.sizes[part, CLASSES]):
            for k in range(chains.sizes[part, STATES]):
                decay, terms = chains.decays[part, c, k], table[c, k, start:stop]
                factor = chains.shares[part, c] * math.exp(decay * t)
                for p in range(len(values)):
                    term = terms[p] * factor
                    values[p] += term
                    firsts[p] += term * decay
                    seconds[p] += term * decay * decay


@subroutine
def _conditioning(subset: _Subset, sums: Floats) -> tuple[float, float, float]:
    """−N ln P(a site is variable), over the parts that are conditioned on that, and its two derivatives."""
    value = slope = bend = 0.0
    for part in range(len(subset.chains.sizes)):
        if subset.chains.sizes[part, CONDITIONED]:
            n_sites, variable, first, second = 0.0, 1.0, 0.0, 0.0
            for p in range(subset.starts[2 * part], subset.starts[2 * part + 1]):
                n_sites += subset.counts[p]
            for p in range(subset.starts[2 * part + 1], subset.starts[2 * part + 2]):
                variable, first, second = variable - sums[0, p], first + sums[1, p], second + sums[2, p]
            variable = max(variable, 1e-14)
            value -= n_sites * math.log(variable)
            slope += n_sites * first / variable
            bend += n_sites * (second / variable + (first / variable) ** 2)
    return value, slope, bend


@subroutine
def _join(
    subset: _Subset, one: Floats, t_one: float, two: Floats, t_two: float, scratch: Floats, out: Floats
) -> None:
    """Felsenstein's step: carry two partials along their branches and multiply them."""
    _transform(subset, subset.chains.right, t_one, one, scratch[0])
    _transform(subset, subset.chains.right, t_two, two, scratch[1])
    _multiply(scratch[0], scratch[1], scratch[2])
    _transform(subset, subset.chains.left, 0.0, scratch[2], out)


@subroutine
def _transform(subset: _Subset, matrices: Floats, t: float, source: Floats, out: Floats) -> None:
    """out = matrix · diag(exp(decays · t)) · source, in each class."""
    chains = subset.chains
    for part in range(len(chains.sizes)):
        start, stop, n_states = (
            subset.starts[2 * part],
            subset.starts[2 * part + 2],
            chains.sizes[part, STATES],
        )
        for c in range(chains.sizes[part, CLASSES]):
            matrix, decays = matrices[part, c], chains.decays[part, c]
            for k in range(0, n_states, 4):
                e0, e1 = math.exp(decays[k] * t), math.exp(decays[k + 1] * t)
                e2, e3 = math.exp(decays[k + 2] * t), math.exp(decays[k + 3] * t)
                x0, x1 = source[c, k, start:stop], source[c, k + 1, start:stop]
                x2, x3 = source[c, k + 2, start:stop], source[c, k + 3, start:stop]
                for a in range(n_states):
                    m0, m1 = matrix[a, k] * e0, matrix[a, k + 1] * e1
                    m2, m3 = matrix[a, k + 2] * e2, matrix[a, k + 3] * e3
                    row = out[c, a, start:stop]
                    for p in range(len(row)):
                        row[p] = (row[p] if k else 0.0) + m0 * x0[p] + m1 * x1[p] + m2 * x2[p] + m3 * x3[p]


@subroutine
def _multiply(one: Floats, two: Floats, out: Floats) -> None:
    for c in range(len(out)):
        for k in range(out.shape[1]):
            for p in range(out.shape[2]):
                out[c, k, p] = one[c, k, p] * two[c, k, p]
