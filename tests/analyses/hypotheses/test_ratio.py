from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import DATA, bundled, random_model
from scipy.stats import chi2

import phylowidgets as pw
from phylowidgets.core.models.nesting import embed, nesting
from phylowidgets.host import registered

ALIGNMENT, TREE = bundled("primates5")


@cache
def fitted(model):
    return pw.fit(ALIGNMENT, TREE if pw.model(model).reversible else TREE.reroot("Gibbon"), model, threads=1)


@pytest.mark.parametrize(
    ("null", "alternative", "mixture"),
    [
        ("JC", "K80", {1: 1}),
        ("K80", "HKY", {3: 1}),
        ("F81+FQ", "K80", {1: 1}),
        ("HKY{8}", "GTR", {5: 1}),
        ("HKY+G4{1}", "HKY+G4", {1: 1}),
        ("HKY", "HKY+G4", {0: 0.5, 1: 0.5}),
        ("HKY+G4", "HKY+I+G4", {0: 0.5, 1: 0.5}),
        ("HKY", "TN93+I", {1: 0.5, 2: 0.5}),
        ("HKY", "HKY+I+G4", {0: 0.25, 1: 0.5, 2: 0.25}),
    ],
)
def test_degrees_of_freedom_and_boundaries(null, alternative, mixture):
    test = pw.lrt(fitted(null), fitted(alternative))
    assert (dict(test.mixture), test.df) == (mixture, max(mixture))
    gain = fitted(alternative).log_likelihood - fitted(null).log_likelihood
    assert test.statistic == pytest.approx(max(2 * gain, 0), abs=0.02)
    if test.statistic > 0.01:
        expected = sum(weight * chi2.sf(test.statistic, df) for df, weight in mixture.items() if df)
        assert test.p_value == pytest.approx(expected, rel=1e-9)


def test_critical_values_and_reading():
    plain, boundary = pw.lrt(fitted("JC"), fitted("K80")), pw.lrt(fitted("HKY"), fitted("HKY+G4"))
    assert (plain.critical_value(), boundary.critical_value()) == pytest.approx((3.8415, 2.7055), abs=1e-4)
    assert plain.null is fitted("JC")
    assert plain.reading.startswith("JC is rejected at the 5% level")
    assert "is not rejected" in pw.lrt(fitted("HKY+G4"), fitted("HKY+I+G4")).reading


def test_nesting_is_what_the_dna_models_declare():
    families = [
        family
        for family in registered("model")
        if family.name in ("JC", "K80", "F81", "TN93", "K81u", "TIM", "SYM", "GTR")
    ]
    for larger in families:
        found = {small.name for small in families if nesting(pw.model(small), pw.model(larger))}
        assert found == {larger.name, *larger.contains} & {family.name for family in families}


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("K80", "GTR+I+G4"),
        ("HKY+I", "TN93+R3"),
        ("HKY+G4", "HKY+R4"),
        ("F81+R2", "HKY+I+R3"),
        ("GTR", "UNREST"),
    ],
)
def test_an_embedded_model_has_the_same_likelihood(small, large):
    point, tree = random_model(small, np.random.default_rng(1)), TREE.reroot("Gibbon")
    same = embed(point, pw.model(large))
    assert same.name == pw.model(large).name
    assert pw.log_likelihood(ALIGNMENT, tree, same) == pytest.approx(
        pw.log_likelihood(ALIGNMENT, tree, point), abs=1e-3
    )


def test_a_plugin_model_needs_no_declaration_and_its_bound_is_a_boundary():
    def rates(excess):
        return np.ones((4, 4)) + excess * np.roll(np.eye(4), 2, axis=1)

    family = pw.SubstitutionModel(
        "Excess", "dna", [pw.Parameter("excess", 1, 0, 100)], rates, frequencies="equal"
    )
    mine = pw.fit(ALIGNMENT, TREE, family)
    test = pw.lrt(fitted("JC"), mine)
    assert dict(test.mixture) == {0: 0.5, 1: 0.5}
    assert test.statistic == pytest.approx(pw.lrt(fitted("JC"), fitted("K80")).statistic, abs=0.01)
    assert pw.lrt(mine, fitted("GTR")).df == 7


@pytest.mark.parametrize(
    ("single", "pairs", "nested"),
    [("K80", "U2S", True), ("GTR", "R2+FO", True), ("GTR", "U2S", False), ("K80+G4", "U2S", False)],
)
def test_a_single_site_model_within_one_of_pairs(single, pairs, nested):
    how = nesting(pw.model(single), pw.model(pairs))
    assert (how and how.regular) is (False if nested else None)


def test_the_test_of_context_dependence():
    data, tree = (
        pw.datasets.load("mammals3").select(sites=slice(600)),
        "((human:0.1,mouse:0.3):0.05,cow:0.1);",
    )
    null = pw.fit(data, tree, "K80")
    same = embed(null.model, pw.model("U2S"))
    assert pw.log_likelihood(data, null.tree, same, approximation="exact") == pytest.approx(
        null.log_likelihood, abs=1e-3
    )
    test = pw.lrt(null, pw.fit(data, tree, "R2S", approximation="exact"))
    assert test.df == 23 + 9 + 1 - 1  # Rates, frequencies and the root, less kappa.
    assert "rough guide" in test.notices[-1]


def test_an_alternative_below_the_null_is_fitted_again():
    poor = pw.fit(ALIGNMENT, TREE.with_lengths(1.0), "GTR+G4", time_limit=0)
    assert poor.log_likelihood < fitted("HKY").log_likelihood
    test = pw.lrt(fitted("HKY"), poor)
    assert test.alternative.log_likelihood == pytest.approx(fitted("GTR+G4").log_likelihood, abs=0.05)
    assert "scored below the null" in test.notices[0]


def test_a_null_short_of_its_maximum_is_not_rejected_for_that():
    poor = pw.fit(ALIGNMENT, TREE.with_lengths(0.3), "HKY+G4", time_limit=0)
    assert pw.lrt(poor, fitted("HKY+I+G4")).p_value > 0.2


def test_counted_frequencies_are_not_tested_against_estimated_ones():
    test = pw.lrt(fitted("GTR"), fitted("UNREST"))
    assert test.null.log_likelihood == pytest.approx(fitted("GTR+FO").log_likelihood, abs=0.01)
    assert test.df == 4  # Three rates, and the place of the root.


def test_an_optimum_on_the_boundary_gives_zero_and_one():
    data = pw.simulate(TREE, "JC", n_sites=500, seed=1)
    null, alternative = pw.fit(data, TREE, "JC"), pw.fit(data, TREE, "JC+G4")
    assert alternative.log_likelihood < null.log_likelihood
    test = pw.lrt(null, alternative)
    assert test.alternative.log_likelihood == pytest.approx(null.log_likelihood, abs=1e-3)
    assert test.p_value == 1


def test_the_parametric_bootstrap_has_the_chi_square_distribution():
    test = pw.lrt(fitted("JC"), fitted("K80"), replicates=40, seed=1, threads=1)
    assert test.p_value == 1 / 41
    assert test.simulated.mean() == pytest.approx(1, abs=3 * np.sqrt(2 / 40))
    again = pw.lrt(fitted("JC"), fitted("K80"), replicates=5, seed=1, threads=1)
    assert again.simulated.tolist() == test.simulated[:5].tolist()
    assert "too few" in again.reading


def test_refusals():
    other = pw.read_trees(DATA / "primates5_hypotheses.nwk")[1]
    half = ALIGNMENT.select(sites=slice(400))
    cases = [
        (fitted("K80"), fitted("F81"), "not nested.*AIC"),
        (fitted("HKY+I"), fitted("HKY+G4"), "not nested"),
        (fitted("HKY{8}"), fitted("TN93{2,?}+G4"), "not nested"),
        (fitted("HKY+FO"), fitted("GTR"), "not nested"),
        (fitted("HKY"), fitted("JC"), "swap"),
        (fitted("HKY"), fitted("HKY"), "nothing to test"),
        (fitted("JC"), pw.fit(ALIGNMENT, other, "K80"), "different topologies.*compare_trees"),
        (fitted("JC"), pw.fit(half, TREE, "K80"), "different data"),
        (fitted("JC"), "K80", "takes a fit"),
        (fitted("JC"), replace(fitted("K80"), likelihood_kind="lower_bound"), "AIC prefers it"),
        (replace(fitted("JC"), likelihood_kind="lower_bound"), fitted("K80"), "Nothing follows"),
        (fitted("JC"), replace(fitted("K80"), likelihood_kind="approximate"), "Nothing follows"),
    ]
    for null, alternative, message in cases:
        with pytest.raises(pw.PhyloError, match=message):
            pw.lrt(null, alternative)


def test_the_density_is_that_of_its_mixture_of_chi_squares():
    data, tree = bundled("primates5")
    test = pw.lrt(pw.fit(data, tree, "JC"), pw.fit(data, tree, "K80+G4"))
    values = [-1, 0.3, 2, 40]
    assert test.density(values) == pytest.approx((chi2.pdf(values, 1) + chi2.pdf(values, 2)) / 2)
