"""The search among identical and near-identical sequences."""

import numpy as np
import pytest
from cases import long, outbreak, random_case

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
FAST = {"seed": 1, "effort": "fast", "threads": 1}


def with_twins():
    data, _, _ = random_case("HKY", 1, n_taxa=7, n_sites=200)
    rows = [*range(7), 0, 0, 3]
    return data, pw.Alignment((*data.names, "x", "y", "z"), data.codes[rows], data.alphabet)


def plain(fit):
    return core.plain_site_log_likelihoods(fit.alignment, fit.tree, fit.model).sum()


@pytest.mark.parametrize("lengths", [None, "proportional", "separate"])
def test_identical_sequences_are_in_every_step_and_end_side_by_side(lengths):
    distinct, data = with_twins()
    model = (
        pw.partitioned({"a": range(100), "b": range(100, 200)}, "K80", lengths=lengths) if lengths else "K80"
    )
    fit, without = pw.infer(data, model, **FAST), pw.infer(distinct, model, **FAST)
    assert all(set(step.tree.names) == set(data.names) for step in fit.trace.steps)
    for group in ({data.names[0], "x", "y"}, {data.names[3], "z"}):
        assert {frozenset(group), frozenset(data.names) - group} & fit.tree.splits()
    assert fit.tree.drop(["x", "y", "z"]).rf_distance(without.tree) == 0
    assert fit.log_likelihood == pytest.approx(plain(fit), abs=1e-7)
    assert fit.log_likelihood == pytest.approx(without.log_likelihood, abs=0.01)


def test_a_constraint_can_part_identical_sequences():
    _, data = with_twins()
    constraint = f"(({data.names[0]},{data.names[1]}),(x,{data.names[2]}));"
    fit = pw.infer(data, "K80", constraint=constraint, **FAST)
    assert not core.Constraint(pw.as_tree(constraint)).objection(fit.tree)


@pytest.mark.parametrize("case", ["plain", "resumed", *long("parts", "mixture", "random start", "weights")])
def test_genomes_are_climbed_by_regions_as_high_as_by_the_whole_search(case, tmp_path, monkeypatch):
    data, truth = outbreak(260, 12_000, 1)
    model, how = "MIX{K80,F81}" if case == "mixture" else "HKY+G4", dict(FAST)
    if case == "parts":
        model = pw.partitioned({"a": range(0, 12_000, 2), "b": range(1, 12_000, 2)}, model)
    if case == "weights":
        weights = np.random.default_rng(1).integers(3, size=12_000)
        data = pw.Alignment(data.names, data.codes, data.alphabet, site_weights=weights)
    if case == "resumed":
        assert not pw.infer(data, model, time_limit=0, checkpoint=tmp_path / "c", **how).converged
        how["checkpoint"] = tmp_path / "c"
    start = core.random_tree(data.names, np.random.default_rng(1)) if case == "random start" else None
    fit = pw.infer(data, model, start=start, **how)
    assert "regions" in fit.trace.stages and "one region of the tree at a time" in fit.describe()
    assert fit.converged and set(fit.tree.names) == set(data.names)
    assert fit.log_likelihood > pw.fit(data, truth, model, threads=1).log_likelihood - 0.5
    if case == "plain":
        assert fit.log_likelihood == pytest.approx(plain(fit), abs=1e-6)
        monkeypatch.setattr("phylowidgets_ml.genomes._FEWEST_TAXA", 10**6)
        whole = pw.infer(data, model, **FAST)
        assert "regions" not in whole.trace.stages
        assert fit.log_likelihood > whole.log_likelihood - 0.5
