"""Felsenstein's pruning on any tree, and the pass back that gives the gradient.

Patterns are taken a chunk at a time, so that the partials of the whole tree stay in cache. Each rate category
is rescaled on its own: on a large tree, one category can lie thousands of powers of two below another.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from .jit import bare_kernel, inline
from .simd import exponent, item, load, log_mantissa, maximum, power_of_two, splat, store, total
from .states import multiply_four, project, rescale, store_four

LANES = 8
BLOCKS = 8  # Vectors of patterns in a chunk.
CHUNK = LANES * BLOCKS
_TINY = 1e-300
_LN2 = 0.6931471805599453


class Inputs(NamedTuple):
    quads: tuple[int, ...]
    parents: Ints  # (nodes,)
    is_first_child: Ints  # (nodes,): whether no sibling has a lower number
    codes: Ints  # (tips, patterns)
    masks: Floats  # (codes, states)
    transitions: Floats  # (nodes, categories, states, states)
    root_frequencies: Floats  # (categories, states)
    category_weights: Floats  # (categories,)
    invariant: Floats  # (patterns,): the likelihood from the invariant class, its weight included
    invariant_scale: Floats  # (patterns,): 0, or far below any scale where `invariant` is 0
    weights: Floats  # (patterns,)


class Outputs(NamedTuple):
    log_likelihoods: Floats  # (patterns,)
    posteriors: Floats  # (categories + 1, patterns); the invariant class is last
    transition_gradient: Floats  # like `transitions`, added to; empty if not wanted
    root_gradient: Floats  # (categories, states), added to
    marginals: Floats  # (inner nodes, states, patterns), added to and weighted; empty if not wanted


@inline
def _first_row(node: int, category: int, n_tips: int, n_categories: int, k: int) -> int:
    """Where a node's partials begin. Tips have one set for all categories."""
    if node < n_tips:
        return node * BLOCKS * k
    return (n_tips + (node - n_tips) * n_categories + category) * BLOCKS * k


@bare_kernel
def prune(
    given: Inputs, out: Outputs, first_chunk: int, stop_chunk: int, partials: Floats, spare: Floats
) -> None:
    """Pattern log-likelihoods for some chunks, and their part of the gradient if that is wanted."""
    k = 4 * len(given.quads)
    n_tips, n_categories, root = len(given.codes), len(given.category_weights), len(given.parents) - 1
    n_blocks = len(given.weights) // LANES
    matrices, gradient = given.transitions, out.transition_gradient
    scales = BLOCKS * k  # `spare` holds one node's worth of states, then a scale for each category and block.
    for chunk in range(first_chunk, stop_chunk):
        for tip in range(n_tips):
            for block in range(BLOCKS):
                for lane in range(LANES):
                    code = given.codes[tip, chunk * CHUNK + block * LANES + lane]
                    for state in range(k):
                        partials[(tip * BLOCKS + block) * k + state, lane] = item(
                            given.masks, code * k + state
                        )

        # From the tips to the root: each node multiplies its message into its parent.
        for row in range(n_categories * BLOCKS):
            store(spare, scales + row, 0.0)
        for category in range(n_categories):  # One at a time, so that many classes do not overflow the cache.
            for node in range(root):
                source = _first_row(node, category, n_tips, n_categories, k)
                target = _first_row(given.parents[node], category, n_tips, n_categories, k)
                corner = (node * n_categories + category) * k * k
                for block in range(BLOCKS):
                    for state in range(0, k, 4):
                        message = project(matrices, corner + state * k, k, 1, partials, source + block * k, k)
                        if given.is_first_child[node]:
                            store_four(partials, target + block * k + state, message)
                        else:
                            multiply_four(partials, target + block * k + state, message)
                    if not given.is_first_child[node]:
                        row = scales + category * BLOCKS + block
                        store(spare, row, load(spare, row) + rescale(partials, target + block * k, k))

        # At the root: add up the categories on the scale of the greatest.
        for block in range(BLOCKS):
            at = chunk * BLOCKS + block
            top = invariant_scale = load(given.invariant_scale, at)
            for category in range(n_categories):
                top = maximum(top, load(spare, scales + category * BLOCKS + block))
            invariant = load(given.invariant, at) * power_of_two(maximum(invariant_scale - top, -1023.0))
            likelihood = invariant
            for category in range(n_categories):
                row = scales + category * BLOCKS + block
                factor = (
                    power_of_two(maximum(load(spare, row) - top, -1023.0)) * given.category_weights[category]
                )
                store(spare, row, factor)
                first = _first_row(root, category, n_tips, n_categories, k) + block * k
                part = splat(spare, 0.0)
                for state in range(k):
                    part += load(partials, first + state) * item(given.root_frequencies, category * k + state)
                store(out.posteriors, category * n_blocks + at, part * factor)
                likelihood += part * factor
            likelihood = maximum(likelihood, _TINY)
            scale = exponent(likelihood)
            log_part = log_mantissa(likelihood * power_of_two(0.0 - scale))
            store(out.log_likelihoods, at, log_part + (scale + top) * _LN2)
            store(out.posteriors, n_categories * n_blocks + at, invariant / likelihood)
            for category in range(n_categories):
                row = category * n_blocks + at
                store(out.posteriors, row, load(out.posteriors, row) / likelihood)
                # The root's partials become its marginals: the expected number of sites in each state.
                factor = (
                    load(spare, scales + category * BLOCKS + block) * load(given.weights, at) / likelihood
                )
                first = _first_row(root, category, n_tips, n_categories, k) + block * k
                for state in range(k):
                    slope = load(partials, first + state) * factor
                    out.root_gradient[category, state] += total(slope)
                    store(partials, first + state, slope * item(given.root_frequencies, category * k + state))
        if len(gradient) == 0:
            continue

        # Back to the tips. With r = the parent's marginal / the node's message, the gradient in P(a, b) is
        # r(a) partial(b), and the node's marginal is partial(b) Σ r(a) P(a, b). The scales cancel.
        for category in range(n_categories):
            for node in range(root - 1, -1, -1):
                source = _first_row(node, category, n_tips, n_categories, k)
                above = _first_row(given.parents[node], category, n_tips, n_categories, k)
                corner = (node * n_categories + category) * k * k
                for block in range(BLOCKS):
                    for state in range(0, k, 4):
                        message = project(matrices, corner + state * k, k, 1, partials, source + block * k, k)
                        store_four(spare, block * k + state, message)
                    for row in range(block * k, block * k + k):
                        store(spare, row, load(partials, above + row) / maximum(load(spare, row), _TINY))
                for start in range(k):
                    for end in range(0, k, 4):
                        a = b = c = d = splat(spare, 0.0)
                        for block in range(BLOCKS):
                            ratio, row = load(spare, block * k + start), source + block * k + end
                            a += ratio * load(partials, row)
                            b += ratio * load(partials, row + 1)
                            c += ratio * load(partials, row + 2)
                            d += ratio * load(partials, row + 3)
                        gradient[node, category, start, end] += total(a)
                        gradient[node, category, start, end + 1] += total(b)
                        gradient[node, category, start, end + 2] += total(c)
                        gradient[node, category, start, end + 3] += total(d)
                if node >= n_tips:
                    for block in range(BLOCKS):
                        for state in range(0, k, 4):
                            message = project(matrices, corner + state, 1, k, spare, block * k, k)
                            multiply_four(partials, source + block * k + state, message)

        for inner in range(len(out.marginals)):
            for category in range(n_categories):
                source = _first_row(n_tips + inner, category, n_tips, n_categories, k)
                for row in range(BLOCKS * k):
                    at = (inner * k + row % k) * n_blocks + chunk * BLOCKS + row // k
                    store(out.marginals, at, load(out.marginals, at) + load(partials, source + row))
