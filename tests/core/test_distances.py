import numpy as np
import pytest
from cases import random_case
from scipy.optimize import minimize_scalar

import phylowidgets as pw
from phylowidgets import core


def tip_distances(tree):
    below = np.array([[name in tree.clade(node) for node in range(tree.n_nodes)] for name in tree.names])
    return (below[:, None] != below) @ tree.lengths


def test_the_jukes_cantor_distance_of_the_lecture():
    alignment = pw.Alignment.from_sequences({"a": "GATCCTGAGAGAAATAAAC", "b": "GGTCCTGACAGAAATAAAC"})
    assert pw.distances(alignment).loc["a", "b"] == pytest.approx(0.113423, abs=1e-6)
    assert pw.fit(alignment, "(a,b);", "JC").log_likelihood == pytest.approx(-34.930237, abs=1e-4)


@pytest.mark.parametrize("text", ["GTR+I+G4", "LG+G4"])
def test_distances_maximise_the_likelihood_of_each_pair(text):
    alignment, _, model = random_case(text, 1, n_taxa=3, n_sites=200)
    pair = alignment.select(taxa=alignment.names[:2])
    tree = pw.Tree.from_parents(pair.names, [2, 2, -1])
    best = minimize_scalar(
        lambda t: -core.plain_site_log_likelihoods(pair, tree.with_lengths(t / 2), model).sum(), bounds=(0, 5)
    )
    assert core.ml_distances(alignment, model)[0, 1] == pytest.approx(best.x, abs=1e-4)


def test_saturated_identical_and_unrelated_pairs():
    sequences = {"a": "ACGT----", "b": "----ACGT", "c": "CATGACGT", "d": "ACGTACGA"}
    table = pw.distances(pw.Alignment.from_sequences(sequences))
    assert np.isnan(table.loc["a", "b"])
    assert table.loc["a", "c"] == pytest.approx(10, abs=1e-3)
    assert table.loc["b", "c"] == 0
    assert core.neighbour_joining(table, list(table.index)).has_lengths


@pytest.mark.parametrize("bionj", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_additive_distances_give_their_tree(seed, bionj):
    rng = np.random.default_rng(seed)
    tree = core.random_tree([f"t{i}" for i in range(3 + 9 * seed)], rng)
    order = rng.permutation(tree.n_tips)
    built = core.neighbour_joining(
        tip_distances(tree)[np.ix_(order, order)], [tree.names[i] for i in order], bionj=bionj
    )
    back = [built.tip(name) for name in tree.names]
    assert tip_distances(built)[np.ix_(back, back)] == pytest.approx(tip_distances(tree))


def test_noisy_distances_give_dendropy_s_tree():
    import io

    import dendropy

    table = pw.distances(pw.datasets.load("vertebrates17"))
    peer = dendropy.PhylogeneticDistanceMatrix.from_csv(io.StringIO(table.to_csv())).nj_tree()
    tree = core.neighbour_joining(table, list(table.index))
    assert tree.rf_distance(pw.Tree.from_newick(peer.as_string("newick"))) == 0
    assert tree.total_length == pytest.approx(peer.length())
