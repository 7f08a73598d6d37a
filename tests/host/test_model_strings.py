import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from cases import random_model

import phylowidgets as pw


@pytest.mark.parametrize(
    ("text", "name", "n_parameters"),
    [
        ("jc69", "JC", 0),
        ("K2P+g", "K80+G4", 2),
        ("HKY85", "HKY+F", 4),
        ("hky + G8 + i", "HKY+F+I+G8", 6),
        ("TN+FQ", "TN93+FQ", 2),
        ("REV{2,?,1e+0,0.5,?}+FO", "GTR+FO", 5),
        ("GTR+F{0.3,0.25,0.15,0.3}+R3", "GTR+F+R3", 9),
        ("LG", "LG", 0),
        ("wag+F+I{0.1}", "WAG+F+I", 19),
        ("UNREST", "UNREST", 11),
    ],
)
def test_names_and_numbers_of_parameters(text, name, n_parameters):
    model = pw.model(text)
    assert (model.name, model.n_parameters) == (name, n_parameters)
    assert pw.model(str(model)) == model


@pytest.mark.parametrize(
    "text", ["GTR+FO+I+G4", "K80+F+I+R4", "UNREST+FO", "UNREST+FQ", "JTT+FO+G2", "TVM+FQ"]
)
def test_values_survive_the_string_to_the_last_digit(text):
    model = random_model(text, np.random.default_rng(0))
    for copy in (pw.model(str(model)), pickle.loads(pickle.dumps(model))):
        assert copy.parameters == model.parameters
        assert copy == model
    process = model.process
    assert process.rates @ process.weights == pytest.approx(1)
    assert process.weights.sum() + process.p_invariant == pytest.approx(1)


def test_gamma_categories_take_their_mean_rates():
    # Yang (1994), for α = 0.5.
    assert pw.model("JC+G4{0.5}").process.rates == pytest.approx([0.0334, 0.2519, 0.8203, 2.8944], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("HYK+G", "Did you mean 'HKY+G'?"),
        ("GTR+GAMMA", "Did you mean +G4?"),
        ("GTR{1,2}", "takes 5 values (AC, AG, AT, CG, CT)"),
        ("HKY{0,5}", "takes 1 value"),
        ("JC{1}", "no values"),
        ("HKY{x}", "must hold numbers"),
        ("HKY{-1}", "not negative"),
        ("HKY{nan}", "finite"),
        ("HKY{8", "close every brace"),
        ("HKY+", "Cannot read"),
        ("", "Cannot read"),
        ("JC+G+R3", "Keep one"),
        ("JC+G0", "1 to 64"),
        ("JC+G{0}", "above 0"),
        ("JC+I{1}", "below 1"),
        ("F81+F{1,2,3,4}", "add up to 1"),
        ("F81+F{0.5,0.5,?,?}", "or none"),
        ("F81+F{0.5,0.5,0,0}", "above 0"),
        ("UNREST{0,0,0,0,0,0,0,0,0,0,0}", "cannot be reached"),
        (3, "is a string"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(pw.PhyloError, match=re.escape(cause)):
        _ = pw.model(text).rate_matrix


@pytest.mark.parametrize(
    ("source", "target"), [("GTR+FO", "GTR"), ("HKY+FO", "TN93+G4"), ("UNREST", "UNREST"), ("F81+FO", "JC")]
)
def test_a_given_rate_matrix_is_rescaled(source, target):
    matrix = random_model(source, np.random.default_rng(2)).rate_matrix
    assert pw.model(target, rate_matrix=7 * matrix).rate_matrix == pytest.approx(matrix, rel=1e-6)


def test_a_rate_matrix_that_the_model_cannot_have_is_refused():
    with pytest.raises(pw.PhyloError, match="HKY cannot have this rate matrix"):
        pw.model("HKY", rate_matrix=pw.model("GTR{2,6,1.5,0.5,9}").rate_matrix)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("010010+G", "HKY+G4"),
        ("121121{3}", "HKY{3}"),
        ("012345+FQ", "GTR+FQ"),
        ("HKY+G1", "HKY"),
        ("HKY+I+G1{0.5}", "HKY+I"),
        ("JC+R1", "JC"),
        ("GTR{2,8,4,1,12,2}", "GTR{1,4,2,0.5,6}"),
        ("SYM{1/2/3/4/5/1}", "SYM{1,2,3,4,5}"),
        ("UNREST{2,4,2,2,2,4,4,2,2,2,8,2}", "UNREST{1,2,1,1,1,2,2,1,1,1,4}"),
        ("LG+FU", "LG"),
        ("LG+FU+G4", "LG+G4"),
    ],
)
def test_other_programs_spellings(written, meant):
    assert pw.model(written) == pw.model(meant)


def test_the_models_own_frequencies_are_not_counted():
    data, tree = pw.datasets.load("lysozyme6"), pw.read_tree(Path(__file__).parents[1] / "data/lysozyme6.nwk")
    own, plain, counted = (pw.log_likelihood(data, tree, name) for name in ("LG+FU", "LG", "LG+F"))
    assert own == plain
    assert abs(own - counted) > 5


def test_a_code_without_a_name_ties_its_rates_and_can_be_saved(tmp_path):
    model = pw.model("001101{3}+FQ")
    rates = model.rate_matrix[np.triu_indices(4, 1)]
    assert rates / rates[-1] == pytest.approx([3, 3, 1, 1, 3, 1])
    fit = pw.infer(pw.datasets.load("primates5"), "001101", seed=1)
    fit.save(tmp_path / "fit.phylo")
    again = pw.load(tmp_path / "fit.phylo")
    assert pw.fit(again.alignment, again.tree, again.requested_model).log_likelihood == pytest.approx(
        fit.log_likelihood, abs=1e-3
    )


def test_iqtrees_words_for_choosing_a_model():
    data = pw.datasets.load("primates5").select(sites=slice(150))
    assert pw.infer(data, "MFP", seed=1, threads=1).details["model_selection"].best_name == "HKY+F+I"
    for word in ("TEST", "mf", "TESTONLY"):
        assert pw.partitioned({"all": range(150)}, word).needs_choice


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("MFP+MERGE", "merge=True"),
        ("TESTMERGEONLY", "merge=True"),
        ("MFP+G4", "leave them out"),
        ("GTR{1,2,3,4,5,0}", "takes 5 values"),
        ("GTR{1,2,?,4,5,2}", "takes 5 values"),
        ("HKY{2}{3}", "Cannot read"),
    ],
)
def test_what_cannot_be_pasted_is_told_apart(text, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        pw.model(text)
