"""That each lesson's worked solution is accepted is shown in test_notebooks.py."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import phylowidgets as pw
from phylowidgets.classroom import Exercise, check
from phylowidgets.classroom.answer_key import EXERCISES


@pytest.mark.parametrize("name", EXERCISES)
def test_each_foreseen_mistake_gets_its_own_hint(name):
    assert EXERCISES[name].mistakes
    for wrong, hint in EXERCISES[name].mistakes:
        feedback = check(name, wrong)
        assert (feedback.status, feedback.message) == ("wrong", hint)


@pytest.mark.parametrize("name", EXERCISES)
def test_any_other_answer_gets_the_general_hint_and_no_traceback(name):
    star = pw.Tree.from_newick("(x,y,z);")
    for answer in (
        -77.7,
        math.nan,
        math.inf,
        10**400,
        None,
        "",
        "((",
        [],
        [[1], [1, 2]],
        {},
        1j,
        star,
        math.sqrt,
    ):
        feedback = check(name, answer)
        assert not feedback
        assert feedback.message.endswith(EXERCISES[name].hint)
    assert check(name, ...).status == "unanswered"


def test_a_tree_counts_by_its_unrooted_topology():
    assert check("interchange", "(E:1,(D,(B,(C,A))))")
    assert not check("interchange", "((A,C),B,D,E);")


def test_a_whole_number_must_be_exact_and_a_real_one_close():
    assert Exercise(2027025, "").check(np.float64(2027025))
    assert not Exercise(2027025, "").check(2027026)
    assert check("coin probability", 0.1821)
    assert "That is close" in check("coin probability", 0.18).message
    assert not Exercise(1e-30, "").check(0)


def test_a_function_cannot_spoil_the_cases():
    def spoils(values):
        values[:] = 0
        return 0.0

    exercise = Exercise(np.sum, "Add them.", cases=[(np.ones(3),)])
    assert not exercise.check(spoils)
    assert exercise.check(lambda values: 3)
    assert exercise.check(lambda values: ...).status == "unanswered"
    assert "ZeroDivisionError" in exercise.check(lambda values: 1 / 0).message


def test_text_stays_text_and_the_answer_stays_hidden():
    exercise = Exercise(42, "<b>")
    assert "&lt;b&gt;" in exercise.check(1)._repr_html_()
    assert "42" not in repr(exercise)


@pytest.mark.parametrize(
    "faulty",
    [
        lambda: Exercise(math.sqrt, ""),
        lambda: Exercise({"a"}, ""),
        lambda: Exercise(1.0, "", mistakes=[(1.0001, "near")]),
        lambda: check("coin probabilty", 1),
    ],
)
def test_an_instructors_slip_is_an_error(faulty):
    with pytest.raises(pw.PhyloError):
        faulty()


def test_any_reasonable_form_of_a_right_answer_is_taken():
    right = pw.Tree.from_newick("((long1:0.1,short1:0.1):0.1,long2:0.1,short2:0.1);")
    fit = pw.fit(pw.simulate(right, "JC", n_sites=200, seed=1), right, "JC")
    forms = {
        "coin estimate": [
            "1/4",
            "25 %",
            " 0.25",
            Fraction(1, 4),
            [0.25],
            pd.Series([0.25]),
            np.float32(0.25),
        ],
        "count branches": ["15", 15.0, np.array([15])],
        "climb by hand": ["−2914.1"],
        "misleading column": ["a c a c", list("ACAC"), "A, C, A, C"],
        "a better model": [fit, pw.TreeWidget(fit), pw.sh_alrt(fit, replicates=100)],
        "parsimony's choice": [1, np.int64(1), "(long2,long1,(short1,short2))"],
    }
    assert [(name, form) for name in forms for form in forms[name] if not check(name, form)] == []
    assert "the true tree" in check("parsimony's choice", 0).message
    assert check("a better model", 1).message.startswith("The answer is a tree, a fit, or Newick text")


@pytest.mark.parametrize("log", [math.log, np.log])
def test_the_logarithm_of_a_product_is_no_sum(log):
    def of_product(theta, heads, tosses):
        return log(math.comb(tosses, heads) * theta**heads * (1 - theta) ** (tosses - heads))

    assert "fails for 2,000" in check("coin log-likelihood", of_product).message
