import numpy as np
import pytest
from cases import bundled
from scipy.stats import chisquare

import phylowidgets as pw
from phylowidgets.inference.candidates import candidate_models

ALIGNMENT, TREE = bundled("primates5")
CLASSIC = ["JC", "K80", "F81", "HKY", "TN93", "GTR"]


def test_the_choice_is_modelfinders():
    selection = pw.select_model(pw.datasets.load("vertebrates17"), seed=1, threads=1)
    assert selection.best.model.name == "TIM2+F+I+G4"
    assert selection.best.bic == pytest.approx(42601.375, abs=0.1)  # IQ-TREE 2.0.7.
    classic = [name for name in selection.table.model if name.partition("+")[0] in CLASSIC]
    assert classic[0] == "GTR+F+I+G4"
    assert len(selection.candidates) + len(selection.dropped) == 22 * 13


@pytest.mark.parametrize("criterion", ["AIC", "aicc", "BIC"])
def test_the_table_agrees_with_separate_fits(criterion):
    models, name = ["JC", "HKY+I", "HKY+G4", "GTR+G4", "HKY{30}+G4"], criterion.lower()
    selection = pw.select_model(ALIGNMENT, TREE, models, criterion=criterion, threads=1)
    scores = {str(pw.model(model)): getattr(pw.fit(ALIGNMENT, TREE, model), name) for model in models}
    table = selection.table
    assert list(table.model) == sorted(scores, key=scores.get)
    assert list(table[name]) == pytest.approx(sorted(scores.values()), abs=0.05)
    relative = np.exp(-table.delta / 2)
    assert list(table[f"{name}_weight"]) == pytest.approx(list(relative / relative.sum()))
    assert getattr(selection.best, name) == pytest.approx(table[name][0])
    assert selection.fit("jc").log_likelihood == pytest.approx(table.log_likelihood.min())


@pytest.mark.parametrize(
    ("truth", "rejected"),
    [
        ("K80{5}+G4{0.5}", {"JC>F81+F": False, "JC>K80": True, "K80>K80+G4": True, "K80+G4>K80+I+G4": False}),
        (
            "HKY{5}+F{0.4,0.1,0.2,0.3}",
            {
                "JC>F81+F": True,
                "F81+F>HKY+F": True,
                "HKY+F>TN93+F": False,
                "HKY+F>HKY+F+G4": False,
                "HKY+F>HKY+F+I": False,
            },
        ),
    ],
)
def test_hierarchical_tests_walk_to_the_true_model(truth, rejected):
    data = pw.simulate(TREE.with_lengths(0.15), truth, n_sites=1500, seed=1)
    selection = pw.select_model(
        data, TREE, CLASSIC, criterion="hLRT", rates=["", "+I", "+G4", "+I+G4"], threads=1
    )
    steps = selection.steps
    assert list(zip(steps.null + ">" + steps.alternative, steps.rejected, strict=True)) == list(
        rejected.items()
    )
    assert selection.best.model.name == pw.model(truth).name


def test_default_candidates_follow_the_registry(own_registry):
    def names(data):
        return {model.name for model in candidate_models(pw.datasets.load(data), None, None)}

    pw.register(pw.SubstitutionModel("Mine", "dna", [], lambda: np.ones((4, 4))))
    pw.register(pw.SubstitutionModel("Pairs", "dna", [], lambda: np.ones((16, 16)), word_length=2))
    assert {"Mine+F+I+G4", "JC"} <= names("primates5")
    assert not {name for name in names("primates5") if name.startswith(("Pairs", "UNREST", "LG"))}
    assert {"LG+G4", "LG+F+G4"} <= names("lysozyme6")
    with pytest.raises(pw.PhyloError, match="cannot be a candidate"):
        pw.select_model(ALIGNMENT, candidates=["JC", "Pairs"])


def test_a_non_reversible_candidate_gets_a_root():
    selection = pw.select_model(ALIGNMENT, TREE, ["GTR", "UNREST"], threads=1)
    assert selection.fit("UNREST").tree.rooted
    assert sorted(selection.table.n_parameters) == [7 + 8, 8 + 11]
    assert "midpoint" in selection.notices[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "BIK"}, "Did you mean 'BIC'"),
        ({"candidates": ["LG"]}, "protein model"),
        ({"candidates": []}, "no candidate"),
        ({"candidates": ["JC+G"], "rates": ["+I"]}, "site rates already"),
        ({"rates": ["G"]}, "rates= holds"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.select_model(ALIGNMENT, **options)


def test_screening_finds_what_fitting_every_candidate_finds():
    data, tree = bundled("primates5")
    quick = pw.select_model(data, tree, threads=1)
    full = pw.select_model(data, tree, rates=["", "+I", "+G4", "+I+G4", "+R2"], threads=1)
    assert quick.best_name == full.best_name
    assert len(quick.candidates) < 0.7 * len(full.candidates)
    assert set(full.table.query("delta < 10")["model"]) <= set(quick.table["model"])
    assert "JC" in quick.dropped
    assert quick.fit("JC").log_likelihood == pytest.approx(full.fit("JC").log_likelihood, abs=0.02)


def test_the_composition_test_is_iqtrees_and_flags_an_odd_sequence():
    data = pw.datasets.load("primates9")
    counts = np.array([[data.sequence(name).count(base) for base in "ACGT"] for name in data.names])
    expected = [chisquare(row, counts.sum(axis=0) / counts.sum() * row.sum()).pvalue for row in counts]
    assert pw.composition_test(data).table["p_value"].tolist() == pytest.approx(expected)
    apes = {name: data.sequence(name) for name in data.names[:5]}
    assert pw.composition_test(pw.Alignment.from_sequences(apes)).flagged == ()
    odd = pw.Alignment.from_sequences(apes | {"odd": apes["human"].replace("A", "G", 50)})
    assert pw.composition_test(odd).flagged == ("odd",)
    halves = {"one": range(444), "two": range(444, 888)}
    assert "Each of the 2 parts" in pw.composition_test(odd, partitions=halves).reading
    assert "parts" not in pw.composition_test(odd).reading
    assert "'odd'" in pw.select_model(odd, candidates=["JC"], seed=1).notices[0]
