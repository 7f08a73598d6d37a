from itertools import product

import numpy as np
import pytest
from cases import random_model
from phylohmm_cases import THREE, context_free
from phylowidgets_phylohmm import context_rates, simulate_process
from phylowidgets_phylohmm.simulation import evolve
from scipy.linalg import expm
from scipy.stats import chisquare

import phylowidgets as pw
from phylowidgets import core


def test_without_context_the_rates_are_those_of_one_site():
    single_site = random_model("UNREST", np.random.default_rng(1))
    expected = np.broadcast_to(single_site.rate_matrix.clip(0)[None, :, None, :], (4, 4, 4, 4))
    assert context_rates(context_free(single_site)) == pytest.approx(expected)


def test_both_strands_of_a_cpg_change_fast_whatever_lies_beyond():
    rates, model = context_rates("U2S_mammals"), pw.model("U2S_mammals")
    assert rates == pytest.approx(rates[::-1, ::-1, ::-1, ::-1].transpose(2, 1, 0, 3), rel=1e-6)
    before_g_against_before_a = model.rate_matrix[6, 14] / model.rate_matrix[4, 12]
    assert rates[:, 1, 2, 3] / rates[:, 1, 0, 3] == pytest.approx([before_g_against_before_a] * 4)


def test_a_ring_of_three_sites_follows_its_whole_rate_matrix():
    model, rng = pw.model("U2S_mammals"), np.random.default_rng(1)
    rates, rings = context_rates(model), list(product(range(4), repeat=3))
    whole = np.zeros((64, 64))
    for (row, ring), site, new in product(enumerate(rings), range(3), range(4)):
        after = (*ring[:site], new, *ring[site + 1 :])
        whole[row, rings.index(after)] += rates[ring[site - 1], ring[site], ring[(site + 1) % 3], new]
    whole -= np.diag(whole.sum(axis=1))
    joint = core.stationary_distribution(whole)[:, None] * expm(0.4 * whole)
    # The first two bases at the root, and the first one at the end of the branch.
    expected = joint.reshape(16, 4, 4, 16).sum(axis=(1, 3))
    counts, tree = np.zeros((16, 4)), pw.Tree.from_newick("(a:0,b:0.4);")
    for _ in range(1500):
        a, b = evolve(tree, model, 3, rng)
        counts[4 * a[0] + a[1], b[0]] += 1
    assert chisquare(counts.ravel(), 1500 * expected.ravel()).pvalue > 0.001


def test_a_unit_of_length_is_one_change_per_site_and_a_seed_repeats():
    first, again = (
        simulate_process("(a:0,b:0.01);", "U2S_mammals", n_sites=400_000, seed=1) for _ in range(2)
    )
    assert first == again and (first.codes[0] != first.codes[1]).mean() == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize(
    ("tree", "model", "words"),
    [
        (THREE, "JC", "no rates for dinucleotides"),
        (THREE, "U2S_mammals+G4{1}", "one rate"),
        ("(a,b);", "U2S_mammals", "length"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tree, model, words):
    with pytest.raises(pw.PhyloError, match=words):
        simulate_process(tree, model)
