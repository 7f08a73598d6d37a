"""Posteriors for one rate category. Nodes are numbered as in a Tree, and arrays end in (patterns, states)."""

import numpy as np

from phylowidgets.core import Floats, Ints, kernel

_TINY = 1e-150
_NEGLIGIBLE = 1e-13  # The expected number of sites below which a state of a pattern is not followed.
_CHUNK = 128


@kernel
def pass_messages(
    parents: Ints,
    tips: Floats,
    transitions: Floats,
    frequencies: Floats,
    below: Floats,
    messages: Floats,
    marginals: Floats,
) -> None:
    """Fill in the upward messages of section 2, and from them each node's distribution given the data."""
    root, (n_tips, n_patterns, n_states) = len(parents) - 1, tips.shape
    for node in range(root + 1):
        for p in range(n_patterns):
            for a in range(n_states):
                below[node, p, a] = tips[node, p, a] if node < n_tips else 1.0
    for node in range(root):
        np.dot(below[node], transitions[node].T, messages[node])
        _normalised_product(below[parents[node]], messages[node], below[parents[node]])
    ratios = np.empty((n_patterns, n_states))
    for p in range(n_patterns):
        for a in range(n_states):
            ratios[p, a] = frequencies[a]
    _normalised_product(below[root], ratios, marginals[root])
    for node in range(root - 1, -1, -1):
        above, message = marginals[parents[node]], messages[node]
        for p in range(n_patterns):
            for a in range(n_states):
                ratios[p, a] = above[p, a] / (message[p, a] + _TINY)
        np.dot(ratios, transitions[node], marginals[node])
        _normalised_product(marginals[node], below[node], marginals[node])


@kernel
def _normalised_product(one: Floats, two: Floats, out: Floats) -> None:
    for p in range(len(out)):
        total = _TINY
        for a in range(out.shape[1]):
            total += one[p, a] * two[p, a]
        inverse = 1 / total
        for a in range(out.shape[1]):
            out[p, a] = one[p, a] * two[p, a] * inverse


@kernel
def add_pair_counts(
    source: int,
    parents: Ints,
    transitions: Floats,
    site_counts: Floats,
    below: Floats,
    messages: Floats,
    marginals: Floats,
    counts: Floats,
) -> None:
    """Add S(source, v) to `counts[v]` for each later node v (Proposition 3.3).

    Given the data, the states still form a Markov tree. So P(source = a, v = b) is carried outward a branch at a
    time, by conditionals: first up to the root, and then down to every later node that is off that path.
    """
    n_nodes, n_patterns, n_states = below.shape
    # A row is one state of the source at one pattern. A tip that was seen has a single row for each pattern.
    rows, n_rows = np.empty((n_patterns * n_states, 2), dtype=np.int64), 0
    for p in range(n_patterns):
        for a in range(n_states):
            if site_counts[p] * marginals[source, p, a] > _NEGLIGIBLE:
                rows[n_rows, 0], rows[n_rows, 1] = p, a
                n_rows += 1
    for first in range(0, n_rows, _CHUNK):
        size = min(_CHUNK, n_rows - first)
        joint, scaled = np.empty((n_nodes, size, n_states)), np.empty((size, n_states))
        for row in range(size):
            p, a = rows[first + row, 0], rows[first + row, 1]
            for b in range(n_states):
                joint[source, row, b] = site_counts[p] * marginals[source, p, a] * (a == b)
        node, on_path = source, np.zeros(n_nodes, dtype=np.int64)
        while node < n_nodes - 1:
            parent = parents[node]
            for row in range(size):
                p = rows[first + row, 0]
                for b in range(n_states):
                    scaled[row, b] = joint[node, row, b] * below[node, p, b] / (marginals[node, p, b] + _TINY)
            np.dot(scaled, transitions[node].T, joint[parent])
            for row in range(size):
                p, a = rows[first + row, 0], rows[first + row, 1]
                for b in range(n_states):
                    joint[parent, row, b] *= marginals[parent, p, b] / (messages[node, p, b] + _TINY)
                    counts[parent, a, b] += joint[parent, row, b]
            node, on_path[parent] = parent, 1
        for node in range(n_nodes - 2, source, -1):
            if on_path[node]:
                continue
            parent = parents[node]
            for row in range(size):
                p = rows[first + row, 0]
                for b in range(n_states):
                    scaled[row, b] = joint[parent, row, b] / (messages[node, p, b] + _TINY)
            np.dot(scaled, transitions[node], joint[node])
            for row in range(size):
                p, a = rows[first + row, 0], rows[first + row, 1]
                for b in range(n_states):
                    joint[node, row, b] *= below[node, p, b]
                    counts[node, a, b] += joint[node, row, b]
