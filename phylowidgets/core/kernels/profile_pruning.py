"""Felsenstein's pruning on any tree where each pattern has its own rate matrix, and the pass back."""

import math

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel

_TINY = 1e-300


@kernel
def _through(first: Floats, growth: Floats, second: Floats, x: Floats, modes: Floats, out: Floats) -> None:
    """out = x + ((x · first) × growth) · second, and modes = x · first. The loops run along rows, to vectorise."""
    k = len(x)
    for mode in range(k):
        modes[mode] = 0.0
    for state in range(k):
        out[state] = value = x[state]
        if value != 0.0:
            for mode in range(k):
                modes[mode] += value * first[state, mode]
    for mode in range(1, k):
        value = modes[mode] * growth[mode]
        for state in range(k):
            out[state] += value * second[mode, state]
    for state in range(k):
        out[state] = max(out[state], 0.0)


@kernel
def prune_profiles(
    parents: Ints,
    tips: Ints,
    masks: Floats,
    times: Floats,
    class_weights: Floats,
    frequencies: Floats,
    values: Floats,
    vectors: Floats,
    invariant: Floats,
    weights: Floats,
    logs: Floats,
    posteriors: Floats,
    by_time: Floats,
    marginals: Floats,
) -> None:
    """Fill `logs` (patterns,) and `posteriors` (classes + 1, patterns), and add to the last two unless they are empty.

    `tips` is (tips, patterns) rows of `masks`. `times` and `by_time`, the gradient in them, are (nodes, classes).
    `frequencies`, the eigen`values` and the left eigen`vectors` have the patterns as their first axis. `marginals` is
    (inner nodes, states, patterns).
    """
    (n_nodes, n_classes), k, n_tips = times.shape, masks.shape[1], len(tips)
    partials, messages = np.empty((n_classes, n_nodes, k)), np.empty((n_classes, n_nodes, k))
    growth, modes = np.empty((n_classes, n_nodes, k)), np.empty((n_classes, n_nodes, k))
    ratio, ratio_modes, back, class_logs = np.empty(k), np.empty(k), np.empty(k), np.empty(n_classes + 1)
    left_t, right, right_t, root = np.empty((k, k)), np.empty((k, k)), np.empty((k, k)), n_nodes - 1
    for pattern in range(len(weights)):
        pi, left, decays = frequencies[pattern], vectors[pattern], values[pattern]
        for mode in range(k):
            for state in range(k):
                left_t[state, mode] = left[mode, state]
                right[state, mode] = right_t[mode, state] = left[mode, state] / pi[state]
        top = class_logs[n_classes] = math.log(invariant[pattern]) if invariant[pattern] > 0 else -np.inf
        for c in range(n_classes):
            own, scale = partials[c], 0.0
            for node in range(n_nodes):
                for state in range(k):
                    own[node, state] = masks[tips[node, pattern], state] if node < n_tips else 1.0
            for node in range(root):
                for mode in range(k):
                    growth[c, node, mode] = math.expm1(decays[mode] * times[node, c])
                _through(left_t, growth[c, node], right_t, own[node], modes[c, node], messages[c, node])
                greatest = 0.0
                for state in range(k):
                    own[parents[node], state] *= messages[c, node, state]
                    greatest = max(greatest, own[parents[node], state])
                if 0 < greatest < 1e-50:
                    scale += math.log(greatest)
                    for state in range(k):
                        own[parents[node], state] /= greatest
            total = 0.0
            for state in range(k):
                total += own[root, state] * pi[state]
            for state in range(k):
                own[root, state] *= pi[state] / max(total, _TINY)
            class_logs[c] = math.log(total * class_weights[c]) + scale if total > 0 else -np.inf
            top = max(top, class_logs[c])
        total = 0.0
        for c in range(n_classes + 1):
            posteriors[c, pattern] = math.exp(class_logs[c] - top) if top > -np.inf else 0.0
            total += posteriors[c, pattern]
        logs[pattern] = top + math.log(max(total, _TINY))
        for c in range(n_classes + 1):
            posteriors[c, pattern] /= max(total, _TINY)
        # Back to the tips, as in `pruning.prune`: each node's partial becomes its marginal within the class.
        for c in range(n_classes if len(by_time) else 0):
            own, share = partials[c], weights[pattern] * posteriors[c, pattern]
            for node in range(root - 1, -1, -1):
                for state in range(k):
                    ratio[state] = own[parents[node], state] / max(messages[c, node, state], _TINY)
                _through(right, growth[c, node], left, ratio, ratio_modes, back)
                slope = 0.0
                for mode in range(1, k):
                    slope += (
                        ratio_modes[mode] * decays[mode] * (growth[c, node, mode] + 1) * modes[c, node, mode]
                    )
                by_time[node, c] += share * slope
                for state in range(k):
                    own[node, state] *= back[state]
            for inner in range(len(marginals)):
                for state in range(k):
                    marginals[inner, state, pattern] += share * own[n_tips + inner, state]
