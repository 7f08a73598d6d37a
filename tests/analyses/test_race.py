import pickle

import pytest
from cases import bundled

import phylowidgets as pw

METHODS = ["star", "parsimony", {"method": "hill_climb", "moves": "nni", "start_tree": "random"}, "star"]


@pytest.fixture(scope="module")
def comparison():
    return pw.compare_methods(bundled("primates5")[0], METHODS, "HKY+G4", seed=1)


def test_the_table_has_what_each_method_gives_alone(comparison):
    alignment, table = bundled("primates5")[0], comparison.table
    assert list(table.method) == ["star", "parsimony", "hill_climb (moves=nni, start_tree=random)", "star #2"]
    alone = pw.infer(alignment, "HKY+G4", method="parsimony", seed=1)
    assert table.log_likelihood[1] == alone.log_likelihood
    assert comparison.best.log_likelihood == pytest.approx(-2621.0496, abs=0.01)  # IQ-TREE 2.0.7
    assert table.behind[1] == comparison.best.log_likelihood - alone.log_likelihood > 4
    assert list(table.rf_distance) == [0, 2, 0, 0]
    assert (table.seconds > 0).all() and table.converged.all()


def test_the_traces_are_log_likelihoods_of_whole_trees(comparison):
    fit, traces = comparison.fits["parsimony"], comparison.traces
    first = fit.trace.steps[0]
    assert first.log_likelihood is None
    expected = pw.log_likelihood(fit.alignment, first.tree, first.model)
    assert traces[traces.method == "parsimony"].log_likelihood.iloc[0] == pytest.approx(expected)
    stepwise = pw.compare_methods(fit.alignment, ["stepwise"], "HKY+G4")
    assert stepwise.traces.log_likelihood.max() == pytest.approx(stepwise.best.log_likelihood)


def test_it_is_saved_pickled_and_shown(comparison, tmp_path):
    comparison.save(tmp_path / "race.phylo")
    for copy in (pw.load(tmp_path / "race.phylo"), pickle.loads(pickle.dumps(comparison))):
        assert copy.table.equals(comparison.table)
    named = pw.MethodComparison({"<b>": comparison.best}, {"<i>": "<u>"})
    bundle = named._repr_mimebundle_()
    assert "&lt;b&gt;" in bundle["text/html"] and not any(
        tag in bundle["text/html"] for tag in ("<i>", "<u>")
    )
    assert "behind the best" in bundle["image/svg+xml"]


def test_a_method_that_fails_costs_the_others_nothing():
    def broken(problem, options):
        yield 1 / 0

    alignment = bundled("vertebrates17")[0]
    with pytest.warns(pw.PhyloWarning, match="left out"):
        result = pw.compare_methods(
            alignment, {"all": "exhaustive", "NJ": "nj", "mine": pw.Method("x", broken)}, "JC"
        )
    assert list(result.fits) == ["NJ"]
    assert "at most 9 taxa" in result.failures["all"] and "ZeroDivisionError" in result.failures["mine"]
    with pytest.raises(pw.PhyloError, match="at most 9 taxa"):
        pw.compare_methods(alignment, ["exhaustive"], "JC")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("stepwize", "Did you mean 'stepwise'"),
        ({"method": "star", "orders": 2}, "no option"),
        ({}, "names no method"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(entry, message):
    started = []
    with pytest.raises(pw.PhyloError, match=message):
        pw.compare_methods(bundled("primates5")[0], [pw.Method("x", lambda *_: started.append(1)), entry])
    assert not started


@pytest.mark.parametrize("methods", [[], "ml", None])
def test_the_methods_are_a_list(methods):
    with pytest.raises(pw.PhyloError, match="in a list"):
        pw.compare_methods(bundled("primates5")[0], methods)
