"""Every installed part of a plugin is put through the checks that strangers' plugins are offered."""

import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets.host import registered
from phylowidgets.testing import check_alphabet, check_analysis, check_method, check_model, check_term

# Options that only shorten a run.
BRIEF = {
    "annealing": {"temperatures": 5},
    "genetic": {"patience": 10},
    "mcmc": {"generations": 12},
    "puzzle": {"puzzlings": 50},
    "bootstrap": {"replicates": 100},
    "dnds_scan": {"kind": "branch"},
    "compare_trees": {"replicates": 200, "model": "HKY"},
    "monophyly_test": {"replicates": 200},
    "select_model": {"candidates": ["JC", "HKY+G4"]},
    "sowh_test": {"replicates": 2, "model": "JC"},
}


@pytest.mark.parametrize("model", registered("model"), ids=lambda model: model.name)
def test_model(model):
    assert "recovery" in check_model(model, n_sites=600 if model.alphabet.translation else None).findings


@pytest.mark.parametrize("method", registered("method"), ids=lambda method: method.name)
def test_method(method):
    findings = check_method(method, **BRIEF.get(method.name, {})).findings
    assert "stops" in findings
    if method.name == "ml":
        assert all(feature in findings["features"] for feature in method.features)


@pytest.mark.parametrize("term", registered("term"), ids=lambda term: term.name)
def test_term(term):
    if term.name in ("PMSF", "C30", "C40", "C50", "C60"):
        pytest.skip(
            "PMSF has no likelihood until it is prepared, and the larger profiles have the code of C10."
        )
    assert "simulation" in check_term(term.name).findings


@pytest.mark.parametrize("alphabet", registered("alphabet"), ids=lambda alphabet: alphabet.name)
def test_alphabet(alphabet):
    assert "files" in check_alphabet(alphabet).findings


@pytest.mark.parametrize("analysis", registered("analysis"), ids=lambda analysis: analysis.name)
def test_analysis(analysis):
    if analysis.name == "compare_methods":
        pytest.skip("Its table has running times, which no seed repeats.")
    subject = [pw.fit(*bundled("primates5"), "MIX{JC,K80}")] if analysis.name == "site_classes" else []
    if analysis.name.startswith("dnds"):
        gene = pw.simulate("('<u>a':0.3,<u>b:0.2,(c:0.2,d:0.3):0.1);", "M0{0.5,2}+FQ", n_sites=40, seed=1)
        subject = [
            {"<u>1": gene, "<u>2": gene.select(sites=slice(20))} if analysis.takes == "genes" else gene
        ]
    assert "stops" in check_analysis(analysis, *subject, **BRIEF.get(analysis.name, {})).findings
