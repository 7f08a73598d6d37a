import pickle

import pytest

import phylowidgets as pw
from phylowidgets.classroom import student_data


def test_the_data_follow_from_the_name_and_the_seed():
    data = student_data("étudiant 1", seed=5)
    again = pickle.loads(pickle.dumps(student_data(" E\u0301TUDIANT  1", seed=5)))
    assert (again.alignment.fingerprint, again.tree) == (data.alignment.fingerprint, data.tree)
    others = [student_data("étudiant 2", seed=5), student_data("étudiant 1", seed=6)]
    assert all(other.tree.splits() != data.tree.splits() and other.model != data.model for other in others)


@pytest.mark.parametrize("student", "abcde")
def test_the_true_tree_can_be_found_but_not_read_off(student):
    data = student_data(student, seed=1)
    assert data.alignment.names == tuple(sorted(data.tree.names))
    fit = pw.infer(data.alignment, "HKY+G4", effort="fast", seed=1, threads=1)
    assert fit.tree.rf_distance(data.tree) == 0
    assert fit.model.parameters["kappa"] == pytest.approx(data.model.parameters["kappa"], rel=0.3)


@pytest.mark.parametrize("model", ["LG+I", "GTR+R3", "K80{3}"])
def test_other_models_keep_their_fixed_values(model):
    data = student_data("a", seed=1, model=model, n_sites=10)
    assert not data.model.free_parameters
    assert pw.model(model).fixed.items() <= data.model.fixed.items()


@pytest.mark.parametrize(
    "fault", [{"seed": None}, {"seed": -1}, {"n_taxa": 3}, {"n_sites": 0}, {"student": " "}]
)
def test_bad_settings(fault):
    with pytest.raises(pw.PhyloError):
        student_data(**{"student": "a", "seed": 1} | fault)
