"""The kernel for many states, against the one that makes transition matrices and against plain pruning."""

import numpy as np
import pytest
from cases import ladder, random_case

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.likelihood import spectral_part, tree_likelihood


def slopes(data, tree, model, threads=1):
    """The log-likelihood, and its gradient in the lengths and in every parameter."""
    found = core.Likelihood(data, tree, threads=threads).slopes(model)
    space = core.ParameterSpace(pw.model(model.name), model)
    return np.concatenate([[found.log_likelihood], found.lengths[0], space.gradient(space.start, found)])


@pytest.mark.parametrize("shape", ["binary", "rooted", "bushy"])
@pytest.mark.parametrize("text", ["LG+FO+I+G2", "Poisson", "LG4X", "M2a+I", "branch-site+G2", "MGK"])
def test_both_kernels_give_the_same_slopes(text, shape, monkeypatch):
    data, tree, model = random_case(text.replace("branch-site", "M0"), 3, shape=shape, n_sites=250)
    if "branch" in text:
        tree, model = tree.mark("t1").mark("t4"), pw.model(text).starting_point(data)
    tree = tree.with_lengths(
        tree.lengths + 0.02
    )  # Three changes on a far shorter branch are lost in rounding.
    ours = slopes(data, tree, model)
    monkeypatch.setattr(tree_likelihood, "suits", lambda mixture: False)
    assert ours == pytest.approx(slopes(data, tree, model), rel=1e-6, abs=1e-6)


def test_chunks_and_threads_change_nothing(monkeypatch):
    data, tree, model = random_case("LG+I+G4", 1, n_sites=400)
    whole = slopes(data, tree, model)
    monkeypatch.setattr(spectral_part, "MOST_BYTES", 1)
    monkeypatch.setattr(spectral_part, "_WORK_PER_THREAD", 0)
    assert (chunked := slopes(data, tree, model)) == pytest.approx(whole, rel=1e-9, abs=1e-9)
    assert np.array_equal(slopes(data, tree, model, threads=3), chunked)


@pytest.mark.parametrize("star", [False, True])
def test_a_likelihood_far_below_the_least_number(star):
    tree = ladder(600).with_lengths(1.0)
    tree = pw.Tree.from_parents(tree.names, [600] * 600 + [-1], np.ones(601)) if star else tree
    data, model = pw.simulate(tree, "LG+G2{0.5}", n_sites=6, seed=1), pw.model("LG+G2{0.5}")
    likelihood, step = core.Likelihood(data, tree), 1e-6 * (np.arange(tree.n_nodes) == 7)
    logs = likelihood.site_log_likelihoods(model)
    assert logs.min() < -900 and logs == pytest.approx(core.plain_site_log_likelihoods(data, tree, model))
    above, below = (likelihood.log_likelihood(model, tree.lengths + sign * step) for sign in (1, -1))
    assert likelihood.slopes(model).lengths[0, 7] == pytest.approx((above - below) / 2e-6, abs=1e-4)


def test_sister_clades_that_are_both_tiny_do_not_underflow():
    """In a balanced tree with the same sites in every clade, both children need lifting at the same nodes."""
    n = 2048
    tree = pw.Tree.from_parents(
        [f"t{i}" for i in range(n)], [n + node // 2 for node in range(2 * n - 2)] + [-1]
    )
    columns = [np.resize(np.arange(0, 20, step), n) for step in (1, 3, 5, 10)]
    data, model = pw.Alignment(tree.names, np.array(columns).T, core.PROTEIN), pw.model("LG")
    for length in (1e-8, 1e-5, 0.01):
        tree = tree.with_lengths(length)
        expected = core.plain_site_log_likelihoods(data, tree, model)
        assert core.Likelihood(data, tree).site_log_likelihoods(model) == pytest.approx(expected, rel=1e-7)


def test_an_impossible_site_has_no_likelihood():
    data = pw.Alignment.from_sequences({"a": "WC", "b": "WL", "c": "WC"}, alphabet="protein")
    logs = core.Likelihood(data, pw.Tree.from_newick("(a:0,b:0,c:1);")).site_log_likelihoods(pw.model("LG"))
    assert np.isfinite(logs[0]) and logs[1] == -np.inf
