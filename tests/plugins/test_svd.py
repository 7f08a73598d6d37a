from itertools import product

import numpy as np
import pytest
from cases import random_model
from phylowidgets_svd.flattenings import Flattenings

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")


def infinite_data(tree, model):
    """Every column once, with its probability as its weight."""
    codes = np.array(list(product(range(4), repeat=tree.n_tips)), np.uint8).T
    columns = pw.Alignment(tree.names, codes, core.DNA)
    return columns.with_weights(1e4 * np.exp(core.plain_site_log_likelihoods(columns, tree, model)))


@pytest.mark.parametrize("side", [[0, 1], [0, 3, 5], [1, 2, 4, 7], [0, 1, 2, 3, 4, 6]])
def test_the_distance_is_that_of_the_whole_table(side):
    tree = core.random_tree(list("abcdefgh"), np.random.default_rng(1), mean_length=0.4)
    data, table = pw.simulate(tree, "JC", n_sites=3000, seed=1), np.zeros((4,) * 8)
    np.add.at(table, tuple(data.codes), 1 / 3000)
    flat = np.moveaxis(table, side, range(len(side))).reshape(4 ** len(side), -1)
    expected = np.linalg.norm(np.linalg.svd(flat, compute_uv=False)[4:])
    assert Flattenings(data).distance(side, 4) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_with_infinite_data_it_finds_the_tree_under_a_model_that_it_is_not_told(seed):
    rng = np.random.default_rng(seed)
    tree = core.random_tree(list("abcdef"), rng).root_on_branch(2).with_lengths(rng.uniform(0.05, 0.6, 11))
    fit = pw.infer(infinite_data(tree, random_model("UNREST", rng)), "JC", method="svd")
    assert fit.tree.rf_distance(tree) == 0
    joins = fit.details["joins"]
    assert len(joins) == 3 and joins.distance.max() < 1e-7


def test_two_classes_of_sites_double_the_rank():
    tree = pw.Tree.from_newick("((a:0.8,b:0.05):0.05,c:0.8,d:0.05);")
    data = infinite_data(tree, pw.model("JC+R2{0.5,0.1,0.5,1.9}"))
    one, two = (pw.infer(data, "JC", method="svd", classes=classes) for classes in (1, 2))
    assert two.tree.rf_distance(tree) == 0
    assert two.details["joins"].distance[0] < 1e-7 < 1e-4 < one.details["joins"].distance[0]


def test_it_says_when_the_data_cannot_decide():
    same = pw.Alignment.from_sequences(dict.fromkeys("abcde", "ACGTACGT") | {"f": "ACG-----"})
    notices = " ".join(pw.infer(same, "JC", method="svd").notices)
    assert "only 3 of the 8 sites" in notices and "At 3 of the 3 joins" in notices
    with pytest.raises(pw.PhyloError, match="fewer classes than the 4 states"):
        pw.infer(same, "JC", method="svd", classes=4)
    with pytest.raises(pw.PhyloError, match="there are none"):
        pw.infer(pw.Alignment.from_sequences({"a": "AC--", "b": "--GT", "c": "ACGT"}), "JC", method="svd")
