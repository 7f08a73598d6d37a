from itertools import product

import numpy as np
import pytest
from cases import random_model
from scipy.stats import chisquare

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize("text", ["GTR+FO+I+G4", "UNREST+FO+R2"])
def test_columns_are_as_frequent_as_their_likelihood_says(text):
    tree, model = (
        pw.Tree.from_newick("((a:0.3,b:0.5):0.2,c:0.4);"),
        random_model(text, np.random.default_rng(1)),
    )
    every_column = pw.Alignment(tree.names, np.array(list(product(range(4), repeat=3))).T, core.DNA)
    expected = np.exp(core.plain_site_log_likelihoods(every_column, tree, model)) * 50_000
    drawn = pw.simulate(tree, model, n_sites=50_000, seed=1)
    assert chisquare(np.bincount([16, 4, 1] @ drawn.codes.astype(int), minlength=64), expected).pvalue > 0.001


def test_a_seed_gives_one_alignment():
    first, again, other = (pw.simulate("(a:1,b:1,c:1);", "LG", n_sites=30, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("tree", "n_sites"), [("(a,b,c);", 5), ("(a:1,b:-1,c:1);", 5), ("(a:1,b:1,c:1);", 0)]
)
def test_impossible_requests_are_refused(tree, n_sites):
    with pytest.raises(pw.PhyloError):
        pw.simulate(tree, "JC", n_sites=n_sites)
