"""That each lesson's worked solution is accepted is shown in test_notebooks.py."""

import math

import numpy as np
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
