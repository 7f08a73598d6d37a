"""Trees, models and fits that are valid, but from which a plausible wrong number could follow."""

import numpy as np
import pytest
from cases import DATA

import phylowidgets as pw
from phylowidgets import core

ALIGNMENT = pw.datasets.load("primates5").select(sites=slice(300))
TREE = pw.read_tree(DATA / "primates5.nwk").unroot()
QUICK = {"seed": 1, "threads": 1}


@pytest.mark.parametrize("lengths", [50, np.arange(8) * 1e6, [50, *[0.1] * 7]])
@pytest.mark.parametrize("model", ["JC", "HKY+G4"])
def test_saturated_starting_lengths_reach_the_same_maximum(model, lengths):
    dated, best = TREE.with_lengths(lengths), pw.fit(ALIGNMENT, TREE, model, **QUICK).log_likelihood
    assert pw.fit(ALIGNMENT, dated, model, **QUICK).log_likelihood == pytest.approx(best, abs=0.01)
    assert core.optimise(ALIGNMENT, dated, pw.model(model)).log_likelihood == pytest.approx(best, abs=0.01)
    assert pw.infer(ALIGNMENT, model, start=dated, **QUICK).log_likelihood > best - 0.01


@pytest.mark.parametrize("start", ["HKY+R2{0.5,1,0.5,1}", "HKY+R2{0.999999,1,0.000001,2}"])
def test_idle_rate_categories_are_no_trap(start):
    best = pw.fit(ALIGNMENT, TREE, "HKY+R2", **QUICK).log_likelihood
    again = pw.fit(ALIGNMENT, TREE, "HKY+R2", start_model=start, **QUICK)
    assert again.log_likelihood == pytest.approx(best, abs=0.01)


def test_replicates_do_not_inherit_merged_categories():
    data = pw.simulate(TREE.with_lengths(0.1), "JC", n_sites=300, seed=1)
    test = pw.lrt(*(pw.fit(data, TREE, model, **QUICK) for model in ("JC", "JC+R2")), replicates=12, **QUICK)
    assert test.statistic < 0.01
    assert test.simulated.max() > 0.5


def test_data_that_a_model_cannot_explain_are_refused():
    cut_off = "GTR{0,0,0,1,1}"  # Nothing changes to or from A.
    for call in (
        lambda: pw.infer(ALIGNMENT, cut_off),
        lambda: pw.log_likelihood(ALIGNMENT, TREE, cut_off),
        lambda: pw.select_model(ALIGNMENT, TREE, ["JC", cut_off]),
    ):
        with pytest.raises(pw.PhyloError, match="no tree can explain site"):
            call()
    possible = pw.Alignment.from_sequences({"a": "ACG", "b": "ATG", "c": "RCT"})
    assert np.isfinite(pw.log_likelihood(possible, "(a:1,b:1,c:1);", cut_off))
    assert np.isfinite(pw.log_likelihood(ALIGNMENT, TREE.with_lengths(0.1), "GTR{0,1,0,0,1}"))


@pytest.mark.parametrize("analyse", [pw.site_rates, pw.ancestral_states, pw.sh_alrt])
def test_a_stopped_fit_is_not_taken_in_silence(analyse):
    stopped = pw.infer(ALIGNMENT, "HKY+G4", time_limit=0, **QUICK)
    with pytest.warns(pw.PhyloWarning, match="has not converged"):
        analyse(stopped)


def test_a_root_that_nobody_chose_is_never_silent():
    with pytest.raises(pw.PhyloError, match="root matters"):
        pw.sowh_test(ALIGNMENT, TREE, "UNREST")
    with pytest.warns(pw.PhyloWarning, match="no root was chosen"):
        pw.infer(ALIGNMENT, "UNREST", method="nj", **QUICK)
    test = pw.lrt(*(pw.fit(ALIGNMENT, TREE, model, **QUICK) for model in ("GTR+FO", "UNREST")), **QUICK)
    assert "rough guide" in test.notices[-1]


def test_support_is_taken_by_either_side_of_a_split():
    tree = pw.Tree.from_newick("((a,b),c,d);").with_support("mine", {frozenset("ab"): 0.5})
    assert tree.support == {"mine": {frozenset("cd"): 0.5}}


def test_one_name_is_not_read_as_its_letters():
    assert pw.Tree.from_newick("(a,b,ab);").select("ab").names == ("ab",)


@pytest.mark.parametrize(
    "call",
    [
        lambda: TREE.reroot(None),
        lambda: TREE.reroot([["Human"]]),
        lambda: TREE.rf_distance("(a,b,c);"),
        lambda: ALIGNMENT.select(taxa=3),
        lambda: ALIGNMENT.with_weights("x"),
        lambda: pw.Alignment.from_sequences(None),
        lambda: pw.model("HKY").with_parameters(kappa="x"),
        lambda: pw.select_model(ALIGNMENT, TREE, 5),
        lambda: pw.bootstrap(pw.fit(ALIGNMENT, TREE, "JC"), kind=["standard"]),
        lambda: pw.likelihood_mapping(pw.fit(ALIGNMENT, TREE, "JC"), groups=4),
    ],
)
def test_a_value_of_the_wrong_type_gets_our_error(call):
    with pytest.raises(pw.PhyloError):
        call()
