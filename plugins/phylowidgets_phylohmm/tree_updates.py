"""The coordinate steps of the product of trees: give one tree its best distribution, with the others held still."""

import math
from typing import NamedTuple

import numpy as np

from phylowidgets import core
from phylowidgets.core import Floats, Ints

from .grid import BASES, FIRST, LINKED, N_BASES

_TINY = 1e-250


class Inputs(NamedTuple):
    parents: Ints  # These three are the grid's.
    allowed: Ints
    kinds: Ints
    linked: Floats  # These two are the factors' logarithms.
    first: Floats
    linked_probabilities: Floats


class Beliefs(NamedTuple):
    pairs: Floats  # (nodes, columns, b, d)
    own_terms: Floats  # (columns,): a tree's entropy, plus the expected logarithm of any link inside it
    changes: Floats  # (columns,): the largest change in a probability at the last visit


@core.kernel
def _find_potentials(
    given: Inputs, pairs: Floats, j: int, from_left: bool, from_right: bool, potentials: Floats
) -> None:
    """ln φ(b, d) of each branch at column j: the logarithms of its factors, averaged over the neighbours."""
    allowed, linked, first = given.allowed, given.linked, given.first
    for node in range(len(given.parents)):
        left, here, right = allowed[j - 1, node], allowed[j, node], allowed[j + 1, node]
        for k in range(N_BASES[here]):
            d = BASES[here, k]
            p0 = p1 = p2 = p3 = 0.0  # One for each b, so that they stay in registers.
            if given.kinds[j, node] == FIRST:
                p0, p1, p2, p3 = first[node, 0, d], first[node, 1, d], first[node, 2, d], first[node, 3, d]
            for i in range(N_BASES[left] if from_left and here else 0):
                c = BASES[left, i]
                for a in range(4):
                    weight = pairs[node, j - 1, a, c]
                    p0 += weight * linked[node, a, 0, c, d]
                    p1 += weight * linked[node, a, 1, c, d]
                    p2 += weight * linked[node, a, 2, c, d]
                    p3 += weight * linked[node, a, 3, c, d]
            for i in range(N_BASES[right] if from_right and here else 0):
                f = BASES[right, i]
                for e in range(4):
                    weight = pairs[node, j + 1, e, f]
                    p0 += weight * linked[node, 0, e, d, f]
                    p1 += weight * linked[node, 1, e, d, f]
                    p2 += weight * linked[node, 2, e, d, f]
                    p3 += weight * linked[node, 3, e, d, f]
            potentials[node, 0, d], potentials[node, 1, d] = p0, p1
            potentials[node, 2, d], potentials[node, 3, d] = p2, p3


@core.kernel
def update_sites(given: Inputs, beliefs: Beliefs, columns: Ints, threshold: float) -> None:
    """Update the tree of each column, if a neighbour has changed by more than `threshold`."""
    parents, allowed, (pairs, own_terms, changes) = given.parents, given.allowed, beliefs
    n_nodes = len(parents)
    potentials, given_parent = np.empty((n_nodes, 4, 4)), np.empty((n_nodes, 4, 4))
    below, marginals = np.empty((n_nodes + 1, 4)), np.zeros((n_nodes + 1, 4))
    marginals[n_nodes, 0] = 1.0
    both = n_nodes > 0  # For a literal True, numba would compile the callee once more.
    for j in columns:
        changes[j] = 0.0
        if max(changes[j - 1], changes[j + 1]) <= threshold:
            continue
        _find_potentials(given, pairs, j, both, both, potentials)

        # Pruning, in logarithms, with φ in place of P.
        below.fill(0.0)
        for node in range(n_nodes):
            here = allowed[j, node]
            for b in range(0 if here == 0 else 4 if node < n_nodes - 1 else 1):
                if N_BASES[here] == 1:
                    given_parent[node, b, BASES[here, 0]] = 1.0
                    below[parents[node], b] += potentials[node, b, BASES[here, 0]]
                    continue
                top, total = -np.inf, 0.0
                for d in range(4):
                    top = max(top, potentials[node, b, d] + below[node, d]) if here >> d & 1 else top
                for d in range(4):
                    weight = math.exp(potentials[node, b, d] + below[node, d] - top) if here >> d & 1 else 0.0
                    given_parent[node, b, d] = weight
                    total += weight
                for d in range(4):
                    given_parent[node, b, d] /= total
                below[parents[node], b] += top + math.log(total)

        # Back to the tips. The entropy is ln Z less the expected potentials.
        entropy, change = below[n_nodes, 0], 0.0
        for node in range(n_nodes - 1, -1, -1):
            here = allowed[j, node]
            for k in range(N_BASES[here] if here else 0):
                d, marginal = BASES[here, k], 0.0
                for b in range(4 if node < n_nodes - 1 else 1):
                    pair = marginals[parents[node], b] * given_parent[node, b, d]
                    change = max(change, abs(pair - pairs[node, j, b, d]))
                    pairs[node, j, b, d] = pair
                    marginal += pair
                    entropy -= pair * potentials[node, b, d]
                marginals[node, d] = marginal
        own_terms[j], changes[j] = entropy, change


@core.kernel
def update_couples(
    given: Inputs, beliefs: Beliefs, columns: Ints, threshold: float, count: bool, counts: Floats
) -> None:
    """Likewise for trees of two columns, j and j + 1. With `count`, add the use of their inner links to `counts`.

    The parent has a and b at the two columns, and the child c and d. A pruned variable is held in state 0.
    """
    parents, allowed, (pairs, own_terms, changes) = given.parents, given.allowed, beliefs
    n_nodes = len(parents)
    potentials, weights = np.empty((2, n_nodes, 4, 4)), np.empty((2, 4, 4))
    terms, messages = np.empty((n_nodes, 4, 4, 4, 4)), np.empty((n_nodes, 4, 4))
    below, marginals = np.empty((n_nodes + 1, 4, 4)), np.zeros((n_nodes + 1, 4, 4))
    marginals[n_nodes, 0, 0] = 1.0
    for j in columns:
        changes[j] = changes[j + 1] = 0.0
        if max(changes[j - 1], changes[j + 2]) <= threshold:
            continue
        for side in range(2):
            _find_potentials(given, pairs, j + side, side == 0, side == 1, potentials[side])

        below.fill(1.0)
        messages.fill(_TINY)
        own, change = 0.0, 0.0
        for node in range(n_nodes):
            set_c, set_d, n_above = allowed[j, node], allowed[j + 1, node], 4 if node < n_nodes - 1 else 1
            if set_c == 0 and set_d == 0:
                continue
            for side in range(2):
                for k in range(N_BASES[allowed[j + side, node]]):
                    base = BASES[allowed[j + side, node], k]
                    for above in range(n_above):
                        weights[side, above, base] = math.exp(potentials[side, node, above, base])
            is_linked = given.kinds[j + 1, node] == LINKED
            for i in range(N_BASES[set_c]):
                for k in range(N_BASES[set_d]):
                    c, d = BASES[set_c, i], BASES[set_d, k]
                    for a in range(n_above):
                        weight = weights[0, a, c] * below[node, c, d]
                        for b in range(n_above):
                            term = weight * weights[1, b, d]
                            term *= given.linked_probabilities[node, a, b, c, d] if is_linked else 1.0
                            terms[node, c, d, a, b] = term
                            messages[node, a, b] += term
            top, parent = 0.0, parents[node]
            for a in range(n_above):
                for b in range(n_above):
                    below[parent, a, b] *= messages[node, a, b]
                    top = max(top, below[parent, a, b])
            for a in range(n_above):
                for b in range(n_above):
                    below[parent, a, b] /= top
            own += math.log(top)

        for node in range(n_nodes - 1, -1, -1):
            set_c, set_d, n_above = allowed[j, node], allowed[j + 1, node], 4 if node < n_nodes - 1 else 1
            if set_c == 0 and set_d == 0:
                continue
            counted = count and given.kinds[j + 1, node] == LINKED
            for a in range(4):
                for b in range(4):
                    messages[node, a, b] = marginals[parents[node], a, b] / messages[node, a, b]
                    weights[0, a, b] = weights[1, a, b] = marginals[node, a, b] = 0.0
            for i in range(N_BASES[set_c]):
                for k in range(N_BASES[set_d]):
                    c, d, marginal = BASES[set_c, i], BASES[set_d, k], 0.0
                    for a in range(n_above):
                        row = 0.0
                        for b in range(n_above):
                            joint = messages[node, a, b] * terms[node, c, d, a, b]
                            row += joint
                            weights[1, b, d] += joint
                            if counted:
                                counts[node, a, b, c, d] += joint
                        weights[0, a, c] += row
                        marginal += row
                    marginals[node, c, d] = marginal
            for side in range(2):
                here = allowed[j + side, node]
                for k in range(N_BASES[here] if here else 0):
                    for above in range(n_above):
                        base = BASES[here, k]
                        pair = weights[side, above, base]
                        change = max(change, abs(pair - pairs[node, j + side, above, base]))
                        pairs[node, j + side, above, base] = pair
                        own -= pair * potentials[side, node, above, base]
        own_terms[j] = own_terms[j + 1] = own / 2
        changes[j] = changes[j + 1] = change
