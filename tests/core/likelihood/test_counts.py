"""Branch lengths from counts, against a closed form and a search over a fine grid."""

import numpy as np
import pytest
from cases import random_model

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize("start", [1e-8, 0.1, 100.0])
def test_jukes_cantor_has_its_closed_form(start):
    differing = np.array([0.001, 0.1, 0.5, 0.7])[:, None, None, None]
    counts = 100 * np.where(np.eye(4), (1 - differing) / 4, differing / 12)
    lengths, _ = core.lengths_from_counts(counts, pw.model("JC").process, np.full(4, start))
    assert lengths == pytest.approx(-0.75 * np.log(1 - differing.ravel() / 0.75), rel=1e-5)


@pytest.mark.parametrize("text", ["GTR+F", "HKY+G4", "mtREV+I+G4"])
def test_no_length_on_a_grid_is_better(text):
    rng = np.random.default_rng(1)
    process = random_model(text, rng).process
    expected = process.frequencies[:, None] * process.transitions(np.outer([0.01, 0.3, 2], process.rates))
    counts = rng.poisson(300 * expected).astype(float)

    def scores_at(lengths):
        return np.log(process.transitions(np.outer(lengths, process.rates)) / process.frequencies)

    lengths, scores = core.lengths_from_counts(counts, process, np.full(3, 0.1))
    assert scores == pytest.approx(np.einsum("ecab,ecab->e", counts, scores_at(lengths)))
    on_grid = np.einsum("ecab,gcab->eg", counts, scores_at(np.geomspace(1e-4, 20, 500)))
    assert (scores >= on_grid.max(axis=1) - 1e-9).all()


def test_no_change_gives_no_length_and_no_counts_keep_the_start():
    counts = np.array([[np.eye(4)], [np.zeros((4, 4))]])
    lengths, _ = core.lengths_from_counts(counts, pw.model("JC").process, np.array([0.3, 0.3]))
    assert lengths.tolist() == [core.MIN_LENGTH, 0.3]


def test_unusable_input_is_refused():
    with pytest.raises(pw.PhyloError, match="shape"):
        core.lengths_from_counts(np.ones((2, 1, 4, 4)), pw.model("JC+G4").process, np.ones(2))
    with pytest.raises(pw.PhyloError, match="reversible"):
        core.lengths_from_counts(np.ones((2, 1, 4, 4)), pw.model("UNREST").process, np.ones(2))
