import numpy as np
import pytest
from cases import bundled, random_case
from scipy.optimize import LinearConstraint, minimize

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.likelihood.length_spaces import ClockLengths


# PAML 4.9j baseml, HKY+G4, with clock = 0 and 1.
@pytest.mark.parametrize(
    ("name", "outgroup", "free", "clock", "df"),
    [
        ("primates5", "Gibbon", -2621.0458, -2622.1552, 3),
        ("primates9", ["tarsier", "lemur"], -5042.8871, -5045.4448, 7),
    ],
)
def test_the_likelihoods_are_pamls_and_the_best_root_is_the_outgroup(name, outgroup, free, clock, df):
    fit = pw.fit(*bundled(name), "HKY+G4")
    for test in (pw.clock_test(fit, outgroup=outgroup), pw.clock_test(fit, threads=1)):
        assert (test.alternative.log_likelihood, test.null.log_likelihood) == pytest.approx(
            (free, clock), abs=0.005
        )
        assert test.df == df
        tree = test.null.tree
        assert np.ptp(tree.depths[: tree.n_tips]) < 1e-9
        assert pw.log_likelihood(fit.alignment, tree, test.null.model) == pytest.approx(clock, abs=0.005)
    assert pw.lrt(test.null, fit).statistic == pytest.approx(test.statistic, abs=0.01)


@pytest.mark.parametrize(("seed", "shape"), [(1, "rooted"), (2, "rooted"), (3, "bushy")])
def test_unclocklike_data_reach_the_maximum_that_scipy_finds(seed, shape):
    alignment, tree, model = random_case("HKY+G4", seed, n_taxa=9, n_sites=200, shape=shape)
    likelihood, n = core.Likelihood(alignment, tree), tree.n_tips

    inner = np.eye(tree.n_nodes)[:, n:]
    to_lengths = inner[tree.parents] - inner  # From the heights themselves, which constraints keep in order.

    def objective(heights):
        gradient = likelihood.gradient(model, (to_lengths @ heights).clip(1e-10))
        return -gradient.log_likelihood / 5000, -gradient.lengths @ to_lengths / 5000

    start, ordered = 0.05 * np.diff(tree.tip_ranges[n:]).ravel(), LinearConstraint(to_lengths[:-1], 0)
    theirs = minimize(objective, start, jac=True, method="SLSQP", constraints=ordered, tol=1e-12)
    assert core.optimise(alignment, tree, model, lengths="clock").log_likelihood == pytest.approx(
        -5000 * theirs.fun, abs=0.005
    )


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
def test_the_search_for_a_root_finds_the_best_of_all_branches():
    alignment, tree, model = random_case("JC", 4, n_taxa=24, n_sites=100)
    fit = pw.fit(alignment, tree, model)
    each = [
        core.optimise(
            alignment, fit.tree.root_on_branch(node), model, lengths="clock", tolerance=0.01
        ).log_likelihood
        for node in range(fit.tree.root)
    ]
    test = pw.clock_test(fit, threads=1)
    assert test.null.log_likelihood == pytest.approx(max(each), abs=0.05)
    assert test.p_value < 1e-6


def test_the_gradient_in_the_heights():
    _, tree, _ = random_case("JC", 1, shape="rooted")
    heights, slopes = ClockLengths(tree, 100), np.random.default_rng(0).normal(size=tree.n_nodes)
    point = heights.start
    numerical = [
        (heights.lengths(point + step) - heights.lengths(point - step)) @ slopes / 2e-6
        for step in 1e-6 * np.eye(len(point))
    ]
    assert heights.gradient(point, slopes) == pytest.approx(numerical, abs=1e-6)


def test_a_non_reversible_model_has_one_more_length():
    alignment, tree = bundled("primates5")
    assert pw.clock_test(pw.fit(alignment, tree.reroot("Gibbon"), "UNREST"), outgroup="Gibbon").df == 4


def test_identical_sequences_and_simulation():
    rows = {"a": "ACGTACGTAA" * 5, "b": "ACGTACGTAA" * 5, "c": "ACGTACGTAA" * 5, "d": "ACGTACGTAC" * 5}
    with pytest.warns(pw.PhyloWarning):
        fit = pw.fit(pw.Alignment.from_sequences(rows), "((a,b),c,d);", "JC")
    test = pw.clock_test(fit, outgroup="d", replicates=3, seed=1, threads=1)
    assert (test.statistic, test.p_value) == pytest.approx((0, 1), abs=0.005)


def test_a_wrong_outgroup():
    fit = pw.fit(*bundled("primates5"), "JC")
    with pytest.raises(pw.PhyloError, match="Did you mean 'Gibbon'"):
        pw.clock_test(fit, outgroup="gibon")
    with pytest.raises(pw.PhyloError, match="cannot be the outgroup"):
        pw.clock_test(fit, outgroup=["Human", "Gibbon"])
