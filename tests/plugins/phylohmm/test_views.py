import pickle

import pytest
from cases import bundled
from phylohmm_cases import APPROXIMATIONS, THREE
from phylowidgets_phylohmm import compare_approximations, cpg_effect

import phylowidgets as pw


@pytest.fixture(scope="module")
def fit():
    alignment = pw.datasets.load("mammals3").select(sites=slice(400))
    return pw.fit(alignment, THREE, "U2S", accelerate=False, iterations=3)


def test_the_effect_in_the_published_matrix():
    effect = cpg_effect("U2S_mammals")
    # The 15 other transitions of a first base, as Fig. 3 prints them.
    printed = [0.32, 0.45, 0.37, 0.55, 0.85, 0.82, 0.74, 0.72, 0.76, 0.80, 0.90, 0.54, 0.44, 0.56, 0.44]
    assert effect.ratio == pytest.approx(7.81 / (sum(printed) / 15))
    assert effect.table["kind"].value_counts().tolist() == [64, 30, 2]
    assert set(effect.table["to"][:2]) == {"TG", "CA"}
    assert "12.7 times" in effect.chart().to_json() and "Outlined" in effect.heat_map().to_json()
    assert effect._repr_mimebundle_()["text/html"].count("<img") == 2


def test_the_effect_needs_dinucleotide_rates():
    with pytest.raises(pw.PhyloError, match="no rates for dinucleotides"):
        cpg_effect("JC")
    with pytest.raises(pw.PhyloError, match="no values yet"):
        cpg_effect("U2S")


def test_approximations_are_compared_along_a_fit(fit, tmp_path):
    comparison = compare_approximations(fit)
    values = comparison.table.pivot(index="iteration", columns="approximation", values="log_likelihood")
    assert set(values) == set(APPROXIMATIONS)
    assert values["trees"].tolist() == pytest.approx(fit.trace.table["objective"].tolist(), abs=1e-3)
    assert (values["exact"] >= values["trees"] - 1e-6).all() and (values["trees"] > values["chains"]).all()
    assert "difference from exact" in comparison.chart().to_json()
    assert "<img" in comparison._repr_mimebundle_()["text/html"]
    comparison.save(tmp_path / "comparison.phylo")
    assert pw.load(tmp_path / "comparison.phylo") == comparison == pickle.loads(pickle.dumps(comparison))
    few = compare_approximations(fit, approximations=["markov"], most_steps=2)
    assert few.table["iteration"].tolist() == [0, 3]


@pytest.mark.filterwarnings("ignore:Identical sequences")
def test_exact_is_left_out_when_too_large_unless_it_was_asked_for():
    alignment, tree = bundled("vertebrates17")
    fit = pw.fit(alignment.select(sites=slice(30)), tree.midpoint_root(), "U2S_mammals", iterations=0)
    with pytest.warns(pw.PhyloWarning, match="left out"):
        assert set(compare_approximations(fit).table.approximation) == set(APPROXIMATIONS) - {"exact"}
    with pytest.raises(pw.PhyloError, match="too large"):
        compare_approximations(fit, approximations=["exact"])
    with pytest.raises(pw.PhyloError, match="Give a fit of a dinucleotide model"):
        compare_approximations(alignment)
