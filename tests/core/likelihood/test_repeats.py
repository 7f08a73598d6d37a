"""Near-identical sequences are pruned by their repeats. Plain pruning is the measure."""

import numpy as np
import pytest
from cases import outbreak, random_model

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.likelihood import repeats

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")


@pytest.fixture
def by_repeats(monkeypatch):
    """Lets small data go the way of large, and lists what came of each try."""
    monkeypatch.setattr(repeats, "_FEWEST_CELLS", 0)
    monkeypatch.setattr(repeats, "_MOST_RUNS", 1)
    monkeypatch.setattr(repeats, "_WORTHWHILE", 1)
    found, on = [], repeats.Runs.on
    monkeypatch.setattr(repeats.Runs, "on", lambda *given: found.append(on(*given)) or found[-1])
    return found


@pytest.mark.parametrize("text", ["JC", "GTR+I+G4", "MIX{HKY,F81+FO}+R2"])
@pytest.mark.parametrize("shape", ["binary", "rooted", "bushy"])
def test_sites_have_the_likelihoods_of_plain_pruning(by_repeats, text, shape):
    data, tree = outbreak(30, 900, 1)
    model = random_model(text, np.random.default_rng(1)).with_counted_frequencies(data)
    if shape != "binary":
        tree = tree.root_on_branch(4) if shape == "rooted" else tree.collapse(length=1 / 900)
    logs = core.Likelihood(data, tree).evaluate(model).pattern_log_likelihoods
    assert by_repeats[-1] is not None
    assert logs[data.patterns.of_site] == pytest.approx(
        core.plain_site_log_likelihoods(data, tree, model), abs=1e-9
    )


def test_a_fit_is_the_same_either_way(request):
    plain = pw.fit(*outbreak(30, 900, 2), "HKY+G4")
    tries = request.getfixturevalue("by_repeats")
    fit = pw.fit(*outbreak(30, 900, 2), "HKY+G4")
    assert tries and None not in tries
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-3)
    assert fit.tree.lengths == pytest.approx(plain.tree.lengths, abs=1e-5)


def test_a_node_has_a_row_for_each_distinct_column_below_it():
    data, tree = outbreak(20, 500, 3)
    rows, codes = [data.row(name) for name in tree.names], data.patterns.codes
    runs = repeats.Runs.of(codes, np.random.default_rng(1).permutation(codes.shape[1]))
    distinct = [np.unique(codes[rows[start:stop]], axis=1).shape[1] for start, stop in tree.tip_ranges]
    assert np.diff(runs.on(tree, rows, codes.size).starts).tolist() == distinct
    assert runs.on(tree, rows, 30) is None
