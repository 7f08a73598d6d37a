from dataclasses import replace

import numpy as np
import pytest
from phylohmm_cases import APPROXIMATIONS, BOUNDS, FOUR, THREE
from phylowidgets_phylohmm import context_rates, cpg_effect, simulate_process
from phylowidgets_phylohmm.search import rooted_neighbours

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")

KINDS = {"exact": "exact", "loopy": "approximate", "markov": "approximate", "pairs": "composite"}
FIVE = pw.Tree.from_newick("(((a:0.05,b:0.05):0.08,c:0.1):0.05,(d:0.06,e:0.06):0.1);")


@pytest.fixture(scope="module")
def short():
    return pw.datasets.load("mammals3").select(sites=slice(600))


@pytest.mark.parametrize("approximation", APPROXIMATIONS)
def test_a_fit_climbs_and_is_true_to_its_approximation(short, approximation):
    fit = pw.fit(short, THREE, "U2S", approximation=approximation, accelerate=False, iterations=3)
    objectives = fit.trace.table["objective"]
    assert len(objectives) == 4 and (np.diff(objectives) > 0).all() and not fit.converged
    assert fit.method == "phylohmm" and fit.n_parameters == 47 + 4
    assert fit.likelihood_kind == KINDS.get(approximation, "lower_bound") == fit.trace.steps[-1].kind
    assert fit.log_likelihood == pw.log_likelihood(short, fit.tree, fit.model, approximation=approximation)
    assert fit.site_log_likelihoods.sum() == pytest.approx(fit.log_likelihood)
    if approximation in BOUNDS:
        for step in fit.trace.steps:
            assert step.objective - 1e-9 < pw.log_likelihood(
                short, step.tree, step.model, approximation="exact"
            )


def test_em_and_its_acceleration_reach_the_same_maximum(short):
    star = pw.Tree.from_newick("[&R](human:0.3,mouse:0.01,cow:0);")
    plain, quick = (
        pw.fit(short, star, "U2S_mammals", approximation="exact", accelerate=accelerate, tolerance=1e-9)
        for accelerate in (False, True)
    )
    assert plain.converged and quick.converged and {step.stage for step in plain.trace.steps} == {"EM"}
    assert plain.tree.lengths == pytest.approx(quick.tree.lengths, abs=1e-3)
    for nudge in np.vstack([np.eye(4)[:3], -np.eye(4)[:3]]) * 0.003:
        near = quick.tree.with_lengths(quick.tree.lengths + nudge)
        assert pw.log_likelihood(short, near, "U2S_mammals", approximation="exact") < quick.log_likelihood


def test_the_markov_fit_reaches_phylofits():
    fit = pw.fit(pw.datasets.load("mammals4"), "((human,(mouse,rat)),cow);", "U2S+F", approximation="markov")
    assert fit.converged and fit.log_likelihood > -189802.61 - 0.1
    assert cpg_effect(fit).rate == pytest.approx(6.77, rel=0.03)


def test_the_cpg_effect_is_found_in_mammals_from_equal_rates():
    fit = pw.fit(
        pw.datasets.load("mammals4"), FOUR.with_lengths(np.nan), "U2S+F", accelerate=False, iterations=3
    )
    assert cpg_effect(fit.trace.steps[0].model).ratio == pytest.approx(1)
    assert cpg_effect(fit).ratio > 5


@pytest.mark.long
def test_simulated_rates_are_recovered():
    truth = pw.model("U2S_mammals")
    alignment = pw.simulate(THREE, truth, n_sites=200_000, seed=1)
    # The quick approximation saves most of the steps; benchmarks/phylohmm.py takes them all.
    rough = pw.fit(alignment, THREE.with_lengths(0.1), "U2S", approximation="markov")
    fit = pw.fit(alignment, rough.tree, "U2S", start_model=rough.model, iterations=5)
    assert cpg_effect(fit).rate == pytest.approx(cpg_effect(truth).rate, rel=0.1)
    changes = truth.rate_matrix > 0
    assert np.median(np.abs(fit.model.rate_matrix[changes] / truth.rate_matrix[changes] - 1)) < 0.05
    assert fit.tree.total_length == pytest.approx(THREE.total_length, rel=0.05)


def test_fixed_values_stay_and_tied_frequencies_stay_tied(short):
    model = pw.model("R2S+FO").with_parameters(CG_TG=40)
    fit = pw.fit(short, THREE, model, approximation="markov", iterations=15)
    values = fit.model.parameters
    assert values["CG_TG"] == 40 and values["pi_AC"] == values["pi_GT"] != values["pi_CA"]
    assert fit.n_parameters == 22 + 9 + 4


def test_with_no_tree_it_roots_the_single_site_one_and_says_so():
    alignment = pw.simulate(FIVE, "U2S_mammals", n_sites=1500, seed=1)
    with pytest.warns(pw.PhyloWarning, match="single-site ML tree.*midpoint"):
        fit = pw.infer(alignment, "U2S_mammals", seed=1, iterations=2)
    assert fit.tree.rooted and fit.tree.rf_distance(FIVE) == 0
    fit = pw.infer(alignment, "U2S_mammals", seed=1, iterations=2, outgroup="c")
    assert fit.tree.parents[fit.tree.tip("c")] == fit.tree.root and "rooted on 'c'" in fit.notices[0]
    fit = pw.fit(alignment, FIVE.unroot(), "U2S_mammals", iterations=2)
    assert fit.tree.rooted and "unrooted" in fit.notices[0]
    with pytest.raises(pw.PhyloError, match="no sequence named 'z'"):
        pw.infer(alignment, "U2S", outgroup="z")


def test_nni_mends_a_wrong_tree_and_reports_the_neighbours(tmp_path):
    alignment = pw.simulate(FIVE, "U2S_mammals", n_sites=1000, seed=2)
    fit = pw.infer(alignment, "U2S_mammals", start="(((a,c),b),(d,e));", nni=True, tolerance=1e-4)
    table = fit.details["neighbours"]
    assert fit.converged and fit.tree.rf_distance(FIVE) == 0
    assert (
        len(table) == 5 and table["tree"][0] == fit.tree.to_newick() and (table["difference"][1:] < -10).all()
    )
    fit.save(tmp_path / "run.phylo")
    loaded = pw.load(tmp_path / "run.phylo")
    assert (loaded.model, loaded.tree, loaded.likelihood_kind) == (fit.model, fit.tree, "lower_bound")
    assert loaded.details["neighbours"].equals(table)
    kept = pw.fit(alignment, "(((a,c),b),(d,e));", "U2S_mammals", nni=True, iterations=1)
    assert kept.tree.rf_distance(FIVE) == 2 and "nni=True was not used" in kept.notices[0]


@pytest.mark.parametrize("seed", range(3))
def test_rooted_neighbours_are_the_nni_neighbourhood(seed):
    unrooted = core.random_tree(list("abcdefg"), np.random.default_rng(seed))
    expected = sorted(sorted(map(sorted, tree.splits())) for tree in core.neighbours(unrooted))
    for node in range(unrooted.root):
        found = rooted_neighbours(unrooted.root_on_branch(node))
        assert sorted(sorted(map(sorted, tree.splits())) for tree in found) == expected


def test_weak_estimates_are_pointed_out(short):
    assert "only the sum" in pw.fit(short, THREE, "U2S_mammals", approximation="mean_field").notices[0]
    assert "poorly determined" in pw.fit(short, THREE, "U2", approximation="markov", iterations=1).notices[0]
    assert not pw.fit(short, THREE, "U2", iterations=1).notices
    longer = pw.datasets.load("mammals3").select(sites=slice(2000))
    collapsed = pw.fit(longer, THREE, "U2S", approximation="markov")
    assert collapsed.tree.lengths[list(collapsed.tree.children[-1])].min() < 1e-5
    assert "only the sum" in collapsed.notices[0]


@pytest.mark.parametrize(("model", "used"), [("U2", "pairs"), ("R2", "pairs"), ("R2S", "trees")])
def test_the_default_suits_the_model(short, model, used, tmp_path):
    fit = pw.fit(short, THREE, model, iterations=1)
    assert fit.options["approximation"] == used
    assert pw.log_likelihood(short, fit.tree, fit.model) == fit.log_likelihood
    assert all(("composite" in text) == (used == "pairs") for text in (repr(fit), fit.describe()))
    fit.save(tmp_path / "fit.phylo")
    assert pw.load(tmp_path / "fit.phylo").likelihood_kind == fit.likelihood_kind


def test_pairs_finds_the_cpg_rate_of_each_strand():
    rates = pw.model("U2S_mammals").rate_matrix.clip(0)
    alignment = simulate_process(THREE, pw.model("U2", rate_matrix=rates), n_sites=400_000, seed=1)
    fit = pw.fit(alignment, THREE.with_lengths(0.1), "U2")
    before_c = pw.model("U2S_mammals").frequencies.reshape(4, 4)[:, 1]
    truth = np.average(context_rates("U2S_mammals")[:, 1, 2, 3], weights=before_c)
    assert fit.model.rate_matrix[6, [4, 14]] == pytest.approx([truth, truth], rel=0.1)
    assert fit.tree.total_length == pytest.approx(THREE.total_length, rel=0.05)


def test_a_model_of_ones_own_can_test_for_the_effect(short):
    def rates(kappa, cpg):
        matrix = pw.model("U2S").rate_matrix.clip(0)
        states = np.arange(16)
        matrix[np.isin(states[:, None] ^ states, [2, 8])] *= kappa
        matrix[6, [4, 14]] *= cpg
        return matrix

    parameters = [pw.Parameter("kappa", 2), pw.Parameter("cpg", 1)]
    family = replace(
        pw.model("U2S").substitution, name="CpG", parameters=parameters, rates=rates, contains=()
    )
    null, fit = (
        pw.fit(short, THREE, text, approximation="exact")
        for text in (pw.model(family).with_parameters(cpg=1), family)
    )
    assert cpg_effect(fit).ratio == pytest.approx(fit.model.parameters["cpg"]) and cpg_effect(fit).ratio > 3
    test = pw.lrt(null, fit, threads=1)
    assert test.df == 1 and test.p_value < 1e-3


def test_bounds_and_approximations_are_never_taken_for_exact(short):
    null = pw.fit(short, THREE, "K80")
    bound, approximate = (
        pw.fit(short, THREE, "U2S_mammals", approximation=name) for name in ("trees", "markov")
    )
    with pytest.raises(pw.PhyloError, match=r"only a lower bound.*AIC prefers it"):
        pw.lrt(null, bound)
    with pytest.raises(pw.PhyloError, match=r"only approximate.*Nothing follows"):
        pw.lrt(null, approximate)
    with pytest.raises(pw.PhyloError, match=r"only composite.*Nothing follows"):
        pw.lrt(null, pw.fit(short, THREE, "U2S_mammals", approximation="pairs"))
    exact = pw.fit(short, THREE, "U2S", approximation="exact", tolerance=1e-4)
    assert pw.lrt(null, exact, threads=1).p_value < 1e-3
    with pytest.raises(pw.PhyloError, match="cannot be a candidate"):
        pw.select_model(short, THREE, candidates=["K80", "U2S"])


@pytest.mark.parametrize("rows", [["A", "A", "C"], ["AAAA", "AAAA", "AAAA"], ["ACGT", "----", "AC-T"]])
@pytest.mark.parametrize("approximation", ["trees", "markov", "pairs"])
def test_data_with_next_to_no_information(rows, approximation):
    alignment = pw.Alignment.from_sequences(dict(zip(THREE.names, rows, strict=True)))
    fit = pw.fit(alignment, THREE, "U2S+F", approximation=approximation, iterations=5)
    assert fit.trace.steps[0].objective - 1e-6 <= fit.log_likelihood <= 1e-9
