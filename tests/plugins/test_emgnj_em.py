"""EM from dwell times and jump counts, and the EMGNJ loop."""

import json

import numpy as np
import pytest
from cases import DATA, bundled, random_case
from phylowidgets_emgnj.history import expected_history
from scipy.linalg import expm

import phylowidgets as pw
from phylowidgets import core

OPTIMISED = json.loads((DATA / "iqtree_values.json").read_text())["optimised"]


def one_branch(start, end, model, length):
    """The history of one site between two seen states: the root sits on the first."""
    alignment = pw.Alignment.from_sequences({"a": start, "b": end}, alphabet="dna")
    tree = pw.Tree.from_newick(f"(a:0,b:{length});")
    _, dwell_times, jumps = expected_history(core.Likelihood(alignment, tree), model.process, tree.lengths)
    return dwell_times[1], jumps[1]


def test_jukes_cantor_expectations():
    times, jumps = one_branch("A", "A", pw.model("JC"), 0.3)
    assert (times[0], jumps.sum()) == (pytest.approx(0.29836, abs=5e-6), pytest.approx(0.032848, abs=5e-7))
    times, jumps = one_branch("A", "C", pw.model("JC"), 0.3)
    assert times == pytest.approx([0.14501, 0.14501, 0.00499, 0.00499], abs=5e-6)
    assert jumps.sum() == pytest.approx(1.113298, abs=5e-7)


def test_expectations_equal_the_integrals():
    model = pw.model("GTR{2,6,1.5,0.5,9}+F{0.3,0.25,0.15,0.3}")
    q, (nodes, weights) = model.rate_matrix, np.polynomial.legendre.leggauss(20)
    parts = [np.outer(expm(q * s)[1], expm(q * (0.7 - s))[:, 2]) for s in (nodes + 1) * 0.35]
    integrals = np.tensordot(weights * 0.35, parts, 1) / expm(q * 0.7)[1, 2]
    times, jumps = one_branch("C", "G", model, 0.7)
    assert times == pytest.approx(integrals.diagonal())
    assert jumps == pytest.approx(integrals * q.clip(min=0))


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("text", ["GTR", "HKY", "GTR{2,?,?,1,?}+I+G4", "WAG"])
def test_em_never_loses(text, accelerate):
    for seed, shape in enumerate(["binary", "rooted", "bushy"]):
        alignment, tree, _ = random_case(text, seed, shape=shape)
        fit = pw.fit(
            alignment, tree.with_lengths(0.5), text, method="emgnj", accelerate=accelerate, iterations=12
        )
        objectives = fit.trace.table.objective
        assert objectives.diff().min() > -1e-8
        assert objectives.iloc[-1] == pytest.approx(fit.log_likelihood)
        assert fit.log_likelihood > objectives[0] + 1


@pytest.mark.parametrize(
    "case",
    [case for case in OPTIMISED if case["model"].startswith(("GTR", "HKY", "JTT"))],
    ids=lambda case: f"{case['data']} {case['model']}",
)
def test_em_reaches_the_optimum_of_iqtree(case):
    alignment, tree = bundled(case["data"])
    fit = pw.fit(alignment, tree.with_lengths(0.1), case["model"], method="emgnj", threads=1)
    assert fit.converged
    if (case["data"], case["model"]) == ("primates5", "GTR"):
        # IQ-TREE stops at its ceiling of 100 on the rates. The optimum has AG near 470, and is 0.09 higher.
        assert fit.log_likelihood > case["log_likelihood"]
        case = {"log_likelihood": core.optimise(alignment, tree, pw.model("GTR")).log_likelihood}
    assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=0.05)


def test_a_branch_grows_from_nothing_and_acceleration_saves_steps():
    alignment, tree = bundled("primates9")
    best = core.optimise(alignment, tree, pw.model("GTR")).log_likelihood
    plain, fast = (
        pw.fit(alignment, tree.with_lengths(0), method="emgnj", accelerate=a) for a in (False, True)
    )
    assert [plain.log_likelihood, fast.log_likelihood] == pytest.approx([best, best], abs=0.01)
    assert len(fast.trace) < len(plain.trace) / 2
    assert not pw.fit(alignment, tree, method="emgnj", iterations=1).converged


def test_a_parameter_that_is_no_plain_rate_is_still_fitted():
    transitions = np.roll(np.eye(4), 2, axis=1)
    squared = pw.SubstitutionModel(
        "Squared", core.DNA, [pw.Parameter("root")], lambda x: 1 + transitions * x**2
    )
    alignment, tree = bundled("primates5")
    fit = pw.fit(alignment, tree, pw.Model(squared, frequency_kind="counted"), method="emgnj")
    assert fit.log_likelihood == pytest.approx(-2665.4229, abs=0.01)  # IQ-TREE's value for HKY


def test_the_expectations_of_each_branch_are_kept():
    alignment, tree = bundled("primates9")
    fit = pw.fit(alignment, tree, method="emgnj", tolerance=1e-7)
    times, jumps, table = (fit.details[name] for name in ("dwell_times", "jumps", "branches"))
    assert times.sum(axis=1) == pytest.approx(fit.tree.lengths * alignment.n_sites)
    # At the optimum, the jumps on a branch are those that its dwell times predict.
    assert table.jumps.tolist() == pytest.approx((times @ -fit.model.rate_matrix.diagonal())[:-1], rel=1e-3)
    assert jumps.shape == (fit.tree.n_nodes, 4, 4)
    assert tuple(table.branch[:9]) == fit.tree.names


def test_the_loop_mends_a_wrong_start_and_keeps_its_best_tree():
    alignment, tree = bundled("primates9")
    wrong = core.random_tree(alignment.names, np.random.default_rng(0))
    for start in (None, wrong):
        fit = pw.infer(alignment, method="emgnj", start=start)
        assert (fit.tree.rf_distance(tree), fit.converged, fit.details["m"]) == (0, True, 4)
        assert fit.log_likelihood == pytest.approx(fit.trace.table.objective.max())
