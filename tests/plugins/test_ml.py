import re
import warnings

import numpy as np
import pytest
from cases import bundled, random_model

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
def test_finds_the_tree_of_iqtree(effort):
    alignment, tree = bundled("vertebrates17")
    fit = pw.infer(alignment, seed=1, effort=effort)
    assert fit.tree.rf_distance(tree) == 0
    assert fit.log_likelihood > -21155.98
    assert (fit.converged, fit.n_parameters, fit.model.name) == (True, 40, "GTR+F+G4")


def test_protein():
    fit = pw.infer(pw.datasets.load("protein37"), seed=1, effort="fast")
    assert fit.log_likelihood > -12454.32 - 0.5
    assert fit.model.name == "LG+G4"


def hard_alignment():
    """Short branches and few sites: many peaks, so that the seed matters."""
    tree = core.random_tree([f"t{i}" for i in range(32)], np.random.default_rng(1), mean_length=0.01)
    return pw.simulate(
        tree.with_lengths(np.where(np.arange(tree.n_nodes) < 32, 0.3, tree.lengths)),
        "JC+G4{1}",
        n_sites=450,
        seed=1,
    )


@pytest.mark.parametrize("stage", ["restart", "perturb"])
def test_one_seed_gives_one_result_whatever_the_threads(stage):
    alignment = hard_alignment()
    start = core.random_tree(alignment.names, np.random.default_rng(0)) if stage == "perturb" else None
    one, three = (pw.infer(alignment, "JC+G4", start=start, seed=5, threads=threads) for threads in (1, 3))
    assert stage in one.trace.table.groupby("objective").stage.first().values, "the stage gained nothing"
    assert one.tree == three.tree
    assert one.model == three.model


def test_a_drawn_seed_repeats_the_run():
    first = pw.infer(hard_alignment(), "JC", effort="fast")
    assert pw.infer(hard_alignment(), "JC", effort="fast", seed=first.seed).tree == first.tree


def test_every_step_holds_its_true_likelihood():
    alignment = pw.datasets.load("primates9")
    start = core.random_tree(alignment.names, np.random.default_rng(0))
    fit = pw.infer(alignment, "HKY+G4", start=start, seed=1)
    assert fit.trace.steps[0].tree.rf_distance(start) == 0
    assert fit.tree.rf_distance(bundled("primates9")[1]) == 0
    for step in fit.trace.steps:
        assert step.objective == pytest.approx(pw.log_likelihood(alignment, step.tree, step.model), abs=1e-6)


def test_a_time_limit_gives_a_whole_tree():
    fit = pw.infer(pw.datasets.load("protein37"), time_limit=0)
    assert (fit.converged, fit.tree.n_tips) == (False, 37)
    assert np.isfinite(fit.log_likelihood)


def test_a_non_reversible_model_finds_the_root():
    truth = pw.Tree.from_newick("((a:0.3,b:0.4):0.3,((c:0.3,d:0.2):0.2,e:0.4):0.2);")
    model = pw.model("UNREST{9,1,1,1,9,1,1,1,9,9,1}+F{0.7,0.1,0.1,0.1}")
    alignment = pw.simulate(truth, model, n_sites=3000, seed=1)
    at_truth = pw.fit(alignment, truth, "UNREST+FO")
    assert at_truth.n_parameters == 8 + 11 + 3
    for fit in (pw.infer(alignment, "UNREST+FO", seed=1), pw.fit(alignment, truth.unroot(), "UNREST+FO")):
        assert {"a", "b"} in [set(fit.tree.clade(child)) for child in fit.tree.children[-1]]
        assert fit.log_likelihood == pytest.approx(at_truth.log_likelihood, abs=0.01)


def test_parameters_are_recovered_from_simulated_data():
    rng = np.random.default_rng(3)
    model, tree = random_model("GTR+FO+G4", rng), core.random_tree(list("abcdefgh"), rng, mean_length=0.2)
    fit = pw.fit(pw.simulate(tree, model, n_sites=40_000, seed=1), tree.with_lengths(np.nan), "GTR+FO+G4")
    assert fit.model.parameters == pytest.approx(model.parameters, rel=0.1)


@pytest.mark.parametrize("method", ["ml", "nj", "bionj"])
@pytest.mark.parametrize(
    "rows",
    [
        ["ACGT"] * 5,
        ["A", "C", "G"],
        ["ACGTAC", "ACGTAA", "------", "CCGTAA"],
        ["ACG---", "---ACG", "CATCAT", "GTAGTA", "ACGACG"],
        ["AAAC", "AACC", "ACCC", "CCCC"],
        ["----", "NNNN", "????", "----"],
    ],
    ids=["identical", "one site", "gaps only", "saturated", "absent bases", "no data"],
)
def test_awkward_data_give_a_whole_finite_result(rows, method):
    alignment = pw.Alignment.from_sequences({f"t{i}": row for i, row in enumerate(rows)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pw.PhyloWarning)
        fit = pw.infer(alignment, "GTR+I+G4", method=method, seed=1)
    assert set(fit.tree.names) == set(alignment.names)
    expected = core.plain_site_log_likelihoods(alignment, fit.tree, fit.model).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", ["nj", "bionj"])
def test_distance_methods_find_the_primate_tree(method):
    alignment, tree = bundled("primates9")
    plain, fitted = (
        pw.infer(alignment, "HKY+G4", method=method, lengths=kind) for kind in ("distance", "ml")
    )
    assert plain.tree.rf_distance(tree) == 0
    assert plain.log_likelihood < fitted.log_likelihood == pytest.approx(-5042.8871, abs=0.05)


def test_easy_data_get_less_work_than_hard_and_the_user_is_told():
    tree = core.random_tree([f"t{i}" for i in range(32)], np.random.default_rng(1)).with_lengths(0.05)
    easy, hard = (
        pw.infer(data, "JC+G4", seed=1)
        for data in (pw.simulate(tree, "JC+G4{1}", n_sites=2000, seed=1), hard_alignment())
    )
    assert easy.details["difficulty"] == "Easy: all 3 independent climbs reached the best tree."
    assert int(re.match(r"Hard: .* of (\d+) independent", hard.details["difficulty"])[1]) > 8
    assert easy.details["difficulty"] in easy._repr_mimebundle_()["text/html"]
    assert "difficulty" not in pw.fit(easy.alignment, tree, "JC").details


def test_a_search_goes_on_with_fewer_partials_when_memory_is_short(monkeypatch):
    alignment = hard_alignment()
    roomy = pw.infer(alignment, "JC+G4", seed=1, effort="fast")
    monkeypatch.setattr("phylowidgets.core.likelihood.engine_store.room_for", lambda wanted, share: 0)
    assert pw.infer(alignment, "JC+G4", seed=1, effort="fast").tree == roomy.tree
