"""Variational maximum likelihood: the bound, the paper's numbers, and the searches."""

from itertools import product

import numpy as np
import pytest
from cases import bundled, random_case
from phylowidgets_vml.mean_field import jukes_cantor_lengths

import phylowidgets as pw
from phylowidgets import core

MODELS = ["JC", "GTR", "HKY+FO+I+G4", "K80+R3", "Poisson", "LG"]


@pytest.mark.parametrize("text", MODELS)
def test_the_bound_never_falls_and_stays_below_the_likelihood(text):
    for seed, shape in enumerate(["binary", "rooted", "bushy"]):
        alignment, tree, _ = random_case(text, seed, shape=shape)
        fit = pw.fit(alignment, tree.with_lengths(0.3), text, method="vml", seed=1, starts=2, iterations=10)
        table = fit.trace.table
        assert table.objective.diff().min() > -1e-8
        assert table.objective.iloc[-1] > table.objective[0] + 1
        assert (table.objective < table.log_likelihood).all()
        assert table.log_likelihood.iloc[-1] == pytest.approx(fit.log_likelihood)
        assert fit.tree.splits() == tree.splits()


@pytest.mark.parametrize("text", ["JC", "GTR", "HKY+FO+I{0.2}+G4{0.5}", "LG"])
def test_three_taxa_are_exact(text):
    alignment, tree, _ = random_case(text, 1, n_taxa=3, n_sites=400, shape="rooted")
    fit = pw.fit(alignment, tree, text, method="vml", starts=1)
    assert fit.trace.table.objective.tolist() == pytest.approx(
        fit.trace.table.log_likelihood.tolist(), abs=1e-8
    )
    assert fit.log_likelihood == pytest.approx(
        core.optimise(alignment, tree, pw.model(text)).log_likelihood, abs=0.05
    )
    exact = core.Likelihood(alignment, fit.tree).evaluate(fit.model, marginals=True)
    if not fit.model.invariant:
        marginals = (exact.marginals[0] / alignment.patterns.weights).T[alignment.patterns.of_site]
        assert fit.details["ancestral"][0] == pytest.approx(marginals, abs=1e-9)
    assert fit.details["ancestral"].sum(axis=2) == pytest.approx(1)


def test_the_bound_is_that_of_the_distributions_given():
    """Equation 15, term by term."""
    _, tree, model = random_case("GTR", 4)
    alignment = pw.simulate(tree, model, n_sites=50, seed=1)
    fit = pw.fit(alignment, tree, model, method="vml", seed=1)
    tips = [np.eye(4)[alignment.codes[alignment.row(name)]] for name in fit.tree.names]
    v = np.concatenate([tips, fit.details["ancestral"]])
    bound = (v[-1] @ np.log(model.frequencies)).sum() - (v * np.log(v + 1e-300)).sum()
    for node, parent in enumerate(fit.tree.parents[:-1]):
        bound += np.vdot(v[parent].T @ v[node], np.log(model.transition_matrix(fit.tree.lengths[node])))
    assert fit.details["bound"] == pytest.approx(bound)


def test_the_closed_form_is_the_general_update():
    counts = np.random.default_rng(1).exponential(size=(5, 4, 4)) + 20 * np.eye(4)
    general, _ = core.lengths_from_counts(counts[:, None], pw.model("JC").process, np.ones(5))
    assert jukes_cantor_lengths(counts, np.ones(5)) == pytest.approx(general)


@pytest.mark.parametrize(
    ("a0", "f", "f_hat", "leaves", "inner"),
    [
        (0.8, 0.001285, 0.023220, [0.7903, 0.8063, 0.8063, 0.8225], 0.7825),
        (0.7, 0.006291, 0.044434, [0.6865, 0.7166, 0.7166, 0.7477], 0.6150),
    ],
)
def test_infinite_sequences(a0, f, f_hat, leaves, inner):
    tree = pw.Tree.from_newick("(a,b,(c,d));").with_lengths(-0.75 * np.log(a0))
    columns = pw.Alignment(tree.names, np.array(list(product(range(4), repeat=4)), np.uint8).T, core.DNA)
    alignment = columns.with_weights(
        np.exp(core.Likelihood(columns, tree).site_log_likelihoods(pw.model("JC")))
    )
    fit = pw.fit(alignment, tree, "JC", method="vml", seed=1, tolerance=1e-12)
    links = np.exp(-fit.tree.lengths / 0.75)
    assert [fit.details["F"], fit.details["F_hat"]] == pytest.approx([f, f_hat], abs=1e-6)
    assert [*sorted(links[:4]), links[4]] == pytest.approx([*leaves, inner], abs=1e-4)


@pytest.mark.parametrize("search", ["auto", "nni"])
def test_primates_give_one_of_the_two_best_trees(search):
    alignment, _ = bundled("primates5")
    fit = pw.infer(alignment, "JC", method="vml", search=search, seed=1)
    by_ml = core.optimise(alignment, fit.tree, pw.model("JC")).log_likelihood
    assert round(by_ml, 2) in (-2913.74, -2914.12)
    if search == "auto":
        table = fit.details["topologies"]
        assert len({frozenset(pw.Tree.from_newick(text).splits()) for text in table.tree}) == 15
        assert table.log_likelihood.max() == table.log_likelihood[0] == pytest.approx(fit.log_likelihood)


def test_the_searches_mend_a_wrong_tree():
    truth = pw.Tree.from_newick("((a,b),(c,d),((e,f),(g,h)));").with_lengths(0.05)
    alignment = pw.simulate(truth, "K80{3}", n_sites=500, seed=1)
    one_off = pw.Tree.from_newick("(((a,b),c),d,((e,f),(g,h)));")
    far_off = pw.Tree.from_newick("((a,c),(b,d),((e,g),(f,h)));")
    for search, start in ("local", one_off), ("nni", far_off):
        fit = pw.infer(alignment, "K80", method="vml", search=search, start=start, seed=1, starts=1)
        assert fit.tree.rf_distance(truth) == 0
        assert fit.model.parameters["kappa"] == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize("search", ["exhaustive", "local", "nni"])
def test_three_taxa_have_nothing_to_search(search):
    alignment, _, _ = random_case("JC", 1, n_taxa=3)
    fit = pw.infer(alignment, method="vml", search=search)
    assert fit.details["F"] == pytest.approx(fit.details["F_hat"])


def test_too_many_trees_are_refused():
    with pytest.raises(pw.PhyloError, match="search='nni'"):
        pw.infer(bundled("primates9")[0], method="vml", search="exhaustive")


def test_running_out_of_rounds_is_reported():
    alignment, tree = bundled("primates5")
    assert not pw.fit(alignment, tree, method="vml", iterations=1).converged
    assert pw.fit(alignment, tree, method="vml").converged


@pytest.mark.parametrize("search", ["exhaustive", "local", "nni"])
def test_trees_can_be_ranked_by_the_bound(search):
    """On these long branches the two scores choose different trees."""
    data = pw.simulate("((a:0.5,b:0.1):0.03,c:0.4,d:0.1);", "JC", n_sites=300, seed=0)
    table = pw.infer(data, "JC", method="vml", seed=1).details["topologies"]
    by_f, by_f_hat = (pw.as_tree(table.tree[table[score].idxmin()]) for score in ("F", "F_hat"))
    assert by_f.rf_distance(by_f_hat) > 0
    found = pw.infer(data, "JC", method="vml", search=search, rank_by="bound", start=by_f, seed=1)
    assert found.tree.rf_distance(by_f_hat) == 0
