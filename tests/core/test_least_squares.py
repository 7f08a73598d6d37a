"""Least-squares branch lengths, against a regression on the pairs of tips."""

from itertools import combinations

import numpy as np
import pytest
from cases import random_case

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize("shape", ["binary", "rooted", "bushy"])
def test_they_are_those_of_the_plain_regression(shape):
    alignment, tree, model = random_case("JC", 1, shape=shape)
    names, distances = alignment.names, core.ml_distances(alignment, model)
    pairs = list(combinations(range(len(names)), 2))
    clades = [tree.clade(node) for node in range(tree.root)]
    on_path = [[(names[i] in clade) != (names[j] in clade) for clade in clades] for i, j in pairs]
    expected = np.linalg.lstsq(np.array(on_path, float), [distances[pair] for pair in pairs])[0]
    assert core.least_squares_lengths(tree, distances, names) == pytest.approx([*expected, 0])


def test_an_unknown_distance_counts_as_the_mean():
    tree, distances = pw.Tree.from_newick("(a,b,c);"), np.array([[0, 2, np.nan], [2, 0, 4], [np.nan, 4, 0]])
    assert core.least_squares_lengths(tree, distances, "abc") == pytest.approx([0.5, 1.5, 2.5, 0])
    with pytest.raises(pw.PhyloError, match="3 × 3"):
        core.least_squares_lengths(tree, distances[:2], "abc")
