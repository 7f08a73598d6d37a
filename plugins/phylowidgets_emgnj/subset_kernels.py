"""Maximum-likelihood trees for many small subsets of the taxa, each on its own site patterns.

A subset's tree hangs from its tip 0. Tips are 0 to m − 1 and inner nodes m to 2m − 3; `children[0, 0]` is the
node next to tip 0, and a branch has the number of the node below it. Partials are (categories, states, patterns).
So few taxa need no rescaling.
"""

import math
from typing import NamedTuple

import numpy as np

from phylowidgets.core import MIN_LENGTH, Floats, Ints, kernel

_LONGEST = 10.0  # As for a saturated pairwise distance.
_TOLERANCE = 1e-4
_TINY = 1e-300


class Chain(NamedTuple):
    """A reversible process with Q = right · diag(λ) · left, and states padded to a multiple of four."""

    left: Floats
    right: Floats
    decays: Floats  # (categories, states): rate × λ
    shares: Floats  # (categories,)
    masks: Floats  # (codes, states)


@kernel
def fit_subsets(
    chain: Chain, codes: Ints, site_counts: Floats, distances: Floats, subsets: Ints, weights: Floats
) -> None:
    """Put the total length of each subset's ML tree in `weights`.

    Topologies are searched by NNI from a distance tree, which for four leaves tries all three.
    """
    m, (n_categories, n_states) = subsets.shape[1], chain.decays.shape
    slots = np.zeros(len(site_counts) * len(chain.masks), dtype=np.int64)
    for row in range(len(subsets)):
        examples, counts = _compress(codes, site_counts, subsets[row], len(chain.masks), slots)
        # For each node: the partials below it and those above its branch, in the eigenbasis. Then scratch.
        partials = np.empty((4 * m - 1, n_categories, n_states, len(counts)))
        for tip in range(m):
            for p in range(len(counts)):
                for c in range(n_categories):
                    for state in range(n_states):
                        partials[-1, c, state, p] = chain.masks[codes[subsets[row, tip], examples[p]], state]
            _transform(chain.left, chain.decays, 0.0, partials[-1], partials[tip])
        children, lengths = _distance_tree(distances, subsets[row])
        best = _fit_lengths(chain, partials, counts, children, lengths, -math.inf)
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
                    value = _fit_lengths(chain, partials, counts, other, other_lengths, best)
                    if value > best + _TOLERANCE:
                        best, children, lengths, untried = value, other, other_lengths, n_moves
                    break
        weights[row] = 0.0
        for length in lengths:
            weights[row] += length


@kernel
def _compress(codes: Ints, site_counts: Floats, taxa: Ints, n_codes: int, slots: Ints) -> tuple[Ints, Floats]:
    """One of the alignment's patterns for each that is distinct on these taxa, and their weights.

    Each taxon splits the groups so far by its code. `slots` is all zeros, before and after.
    """
    groups = np.zeros(len(site_counts), dtype=np.int64)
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
def _fit_lengths(
    chain: Chain, partials: Floats, counts: Floats, children: Ints, lengths: Floats, rival: float
) -> float:
    """Optimise the branches in turn, and return the log-likelihood. Give up if `rival` is out of reach."""
    n_nodes, m, top = len(lengths), len(lengths) // 2 + 1, children[0, 0]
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
                _join(chain, below[a], lengths[a], below[b], lengths[b], scratch, below[node])
                continue
            parent, side = stack[size] // 2, stack[size] % 2
            node, sibling = children[parent, side], children[parent, 1 - side]
            if sweep > 0:
                outside = below[0]
                if parent > 0:
                    outside, beyond = above[node], below[0] if parent == top else above[parent]
                    _join(chain, beyond, lengths[parent], below[sibling], lengths[sibling], scratch, outside)
                lengths[node] = _best_length(
                    chain, outside, below[node], counts, lengths[node], scratch[0], sums
                )
            if node >= m:
                stack[size], stack[size + 1], stack[size + 2] = -node, 2 * node + 1, 2 * node
                size += 3
        _multiply(below[0], below[top], scratch[0])
        _derivatives(chain, scratch[0], lengths[top], sums)
        previous, value = value, 0.0
        for p in range(len(counts)):
            value += counts[p] * math.log(max(sums[0, p], _TINY))
        if value - previous < max(_TOLERANCE, (rival - value) / 10):
            break
    return value


@kernel
def _best_length(
    chain: Chain, outside: Floats, inside: Floats, counts: Floats, t: float, table: Floats, sums: Floats
) -> float:
    """Newton's method on the curve A ln t − B t, kept within an interval that holds the maximum."""
    _multiply(outside, inside, table)
    low, high = 0.0, _LONGEST
    for _ in range(30):
        _derivatives(chain, table, t, sums)
        slope = bend = 0.0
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


@kernel
def _derivatives(chain: Chain, table: Floats, t: float, sums: Floats) -> None:
    """Each pattern's likelihood, Σ share · table · exp(decay · t), and its first two derivatives in t."""
    values, firsts, seconds = sums[0], sums[1], sums[2]
    for p in range(len(values)):
        values[p] = firsts[p] = seconds[p] = 0.0
    for c in range(len(table)):
        for k in range(table.shape[1]):
            decay, terms = chain.decays[c, k], table[c, k]
            factor = chain.shares[c] * math.exp(decay * t)
            for p in range(len(values)):
                term = terms[p] * factor
                values[p] += term
                firsts[p] += term * decay
                seconds[p] += term * decay * decay


@kernel
def _join(
    chain: Chain, one: Floats, t_one: float, two: Floats, t_two: float, scratch: Floats, out: Floats
) -> None:
    """Felsenstein's step: carry two partials along their branches and multiply them."""
    _transform(chain.right, chain.decays, t_one, one, scratch[0])
    _transform(chain.right, chain.decays, t_two, two, scratch[1])
    _multiply(scratch[0], scratch[1], scratch[2])
    _transform(chain.left, chain.decays, 0.0, scratch[2], out)


@kernel
def _transform(matrix: Floats, decays: Floats, t: float, source: Floats, out: Floats) -> None:
    """out = matrix · diag(exp(decays · t)) · source, in each category."""
    n_categories, n_states, n_patterns = source.shape
    for c in range(n_categories):
        for k in range(0, n_states, 4):
            e0, e1 = math.exp(decays[c, k] * t), math.exp(decays[c, k + 1] * t)
            e2, e3 = math.exp(decays[c, k + 2] * t), math.exp(decays[c, k + 3] * t)
            x0, x1, x2, x3 = source[c, k], source[c, k + 1], source[c, k + 2], source[c, k + 3]
            for a in range(n_states):
                m0, m1, m2, m3 = (
                    matrix[a, k] * e0,
                    matrix[a, k + 1] * e1,
                    matrix[a, k + 2] * e2,
                    matrix[a, k + 3] * e3,
                )
                row = out[c, a]
                for p in range(n_patterns):
                    row[p] = (row[p] if k else 0.0) + m0 * x0[p] + m1 * x1[p] + m2 * x2[p] + m3 * x3[p]


@kernel
def _multiply(one: Floats, two: Floats, out: Floats) -> None:
    for c in range(len(out)):
        for k in range(out.shape[1]):
            for p in range(out.shape[2]):
                out[c, k, p] = one[c, k, p] * two[c, k, p]
