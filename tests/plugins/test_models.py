import json

import numpy as np
import pytest
from cases import DATA, bundled, random_model

import phylowidgets as pw
from phylowidgets import host

FAMILIES = [family for family in host.registered("model") if family.word_length == 1]
NAMED = json.loads((DATA / "iqtree_named_models.json").read_text())


@pytest.mark.parametrize("text", NAMED)
def test_named_dna_models_are_those_of_iqtree(text):
    assert pw.log_likelihood(*bundled("primates9"), text) == pytest.approx(NAMED[text], abs=1e-3)


@pytest.mark.parametrize("family", [f for f in FAMILIES if not f.terms], ids=lambda family: family.name)
def test_each_model_is_a_unit_rate_process_that_contains_what_it_says(family):
    rng = np.random.default_rng(0)
    model = random_model(family.name, rng)
    flow = model.frequencies[:, None] * model.rate_matrix
    assert flow.sum(axis=0) == pytest.approx(0, abs=1e-12)
    assert flow.trace() == pytest.approx(-1)
    assert np.allclose(flow, flow.T) == family.reversible
    for name in family.contains:
        simpler = random_model(name, rng).rate_matrix
        assert pw.model(family, rate_matrix=simpler).rate_matrix == pytest.approx(simpler, rel=1e-5)


@pytest.mark.parametrize("terms", ["+F", "+FO", "+FQ", "+I", "+G", "+R2"])
@pytest.mark.parametrize(
    ("data", "name"), [("primates5", "K80"), ("primates5", "UNREST"), ("lysozyme6", "WAG")]
)
def test_every_term_fits_on_every_kind_of_model(data, name, terms):
    alignment, tree = bundled(data)
    tree = tree.midpoint_root()
    fit = pw.fit(alignment, tree, name + terms)
    assert fit.log_likelihood == pytest.approx(pw.log_likelihood(alignment, fit.tree, str(fit.model)))
    if terms in ("+F", "+FQ"):
        counted = alignment.frequencies if terms == "+F" else np.full(len(fit.model.frequencies), 1.0)
        assert fit.model.frequencies == pytest.approx(counted / counted.sum())
    else:  # These contain the plain model.
        assert fit.log_likelihood > pw.fit(alignment, tree, name).log_likelihood - 0.01
