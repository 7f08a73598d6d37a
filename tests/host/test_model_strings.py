import pickle
import re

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
        ("JC+G1", "2 to 64"),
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
