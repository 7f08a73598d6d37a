"""The two halves of a VML round. Nodes are numbered as in a Tree, and a link has the number of the node below.

`fields` (categories, inner nodes, patterns, states) holds the distributions v.
"""

import math

import numpy as np

from phylowidgets.core import Floats, Ints, kernel

_TINY = 1e-40


@kernel
def update_fields(
    nodes: Ints,
    parents: Ints,
    codes: Ints,
    masks: Floats,
    transitions: Floats,
    frequencies: Floats,
    fields: Floats,
    bounds: Floats,
) -> None:
    """Equation 17 at each of `nodes` in turn, from the tips toward the root.

    If they are all the inner nodes, `bounds` (categories, patterns) becomes the bound on each log-likelihood.
    A node adds its ln Z, less the term for the link above it, which its parent then counts anew.
    """
    n_categories, _, n_patterns, n_states = fields.shape
    n_tips, root = len(codes), len(parents) - 1
    table = np.empty((max(len(masks), n_states), n_states))
    pulls, pull = np.empty((n_patterns, n_states)), np.empty((n_patterns, n_states))
    for c in range(n_categories):
        for p in range(n_patterns):
            bounds[c, p] = 0.0
        for node in nodes:
            for a in range(n_states):
                prior = math.log(frequencies[a])
                for p in range(n_patterns):
                    pulls[p, a] = prior
            for link in range(node + 1):
                if parents[link] == node and link < n_tips:
                    _leaf_chances(transitions[link, c], masks, table)
                    for code in range(len(masks)):
                        for a in range(n_states):
                            table[code, a] = math.log(table[code, a])
                    for p in range(n_patterns):
                        for a in range(n_states):
                            pulls[p, a] += table[codes[link, p], a]
                elif parents[link] == node or link == node < root:
                    for a in range(n_states):
                        for b in range(n_states):
                            table[a, b] = math.log(max(transitions[link, c, a, b], _TINY) / frequencies[b])
                    neighbour = parents[node] if link == node else link
                    np.dot(fields[c, neighbour - n_tips], table[:n_states], pull)
                    for p in range(n_patterns):
                        for a in range(n_states):
                            pulls[p, a] += pull[p, a]
            v = fields[c, node - n_tips]
            for p in range(n_patterns):
                top, total = -math.inf, 0.0
                for a in range(n_states):
                    top = max(top, pulls[p, a])
                for a in range(n_states):
                    v[p, a] = math.exp(pulls[p, a] - top) if pulls[p, a] > top - 60 else 0.0
                    total += v[p, a]
                bounds[c, p] += top + math.log(total)
                for a in range(n_states):
                    v[p, a] *= 1 / total
                    if node < root:
                        bounds[c, p] -= v[p, a] * pull[p, a]


@kernel
def count_links(
    links: Ints,
    parents: Ints,
    codes: Ints,
    masks: Floats,
    transitions: Floats,
    site_counts: Floats,
    fields: Floats,
) -> Floats:
    """(links, categories, parent's state, node's state): the numbers of sites under the distributions v.

    The last of `masks` is for missing data, which say nothing of a link and are not counted.
    """
    n_categories, _, n_patterns, n_states = fields.shape
    n_tips = len(codes)
    counts = np.zeros((len(links), n_categories, n_states, n_states))
    weighted, chances = np.empty((n_patterns, n_states)), np.empty((len(masks), n_states))
    for row in range(len(links)):
        link = links[row]
        for c in range(n_categories):
            v = fields[c, parents[link] - n_tips]
            if link >= n_tips:
                for p in range(n_patterns):
                    for a in range(n_states):
                        weighted[p, a] = site_counts[c, p] * v[p, a]
                np.dot(weighted.T, fields[c, link - n_tips], counts[row, c])
                continue
            by_code = np.zeros((len(masks), n_states))
            for p in range(n_patterns):
                for a in range(n_states):
                    by_code[codes[link, p], a] += site_counts[c, p] * v[p, a]
            _leaf_chances(transitions[link, c], masks, chances)
            for code in range(len(masks) - 1):
                for b in range(n_states):
                    for a in range(n_states * (masks[code, b] > 0)):
                        counts[row, c, a, b] += (
                            by_code[code, a] * transitions[link, c, a, b] / chances[code, a]
                        )
    return counts


@kernel
def _leaf_chances(transitions: Floats, masks: Floats, chances: Floats) -> None:
    """P(the tip shows a code | its neighbour has a). An ambiguous tip is summed out, not given a v of its own."""
    for code in range(len(masks)):
        for a in range(len(transitions)):
            chances[code, a] = _TINY
        for b in range(len(transitions)):
            for a in range(len(transitions) * (masks[code, b] > 0)):
                chances[code, a] += transitions[a, b]
