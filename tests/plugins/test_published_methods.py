"""What vml, semphy, gnj and emgnj must all bear: awkward data, being stopped, and being saved."""

import numpy as np
import pytest
from cases import bundled, random_case

import phylowidgets as pw
from phylowidgets import core

QUICK = {
    "vml": {"starts": 2, "search": "nni", "iterations": 20},
    "semphy": {"steps": 5, "draws": 10},
    "gnj": {"lengths": "ml"},
    "emgnj": {},
}
pytestmark = [
    pytest.mark.parametrize("method", QUICK),
    pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning"),
]


def awkward(kind):
    alignment, _, _ = random_case("JC", 1, n_sites=40)
    codes, missing = alignment.codes.copy(), core.DNA.missing_code
    if kind == "identical":
        codes[:] = codes[0]
    if kind == "saturated":
        codes[:] = np.random.default_rng(1).integers(4, size=codes.shape)
    if kind == "no overlap":
        codes[0], codes[1, :20], codes[2, 20:], codes[:, 0] = missing, missing, missing, missing
    if kind == "two states":
        codes %= 2
    weights = np.arange(40) % 3 / 2 if kind == "weighted" else None
    return pw.Alignment(alignment.names, codes, core.DNA, site_weights=weights)


@pytest.mark.parametrize("kind", ["identical", "saturated", "no overlap", "two states", "weighted"])
def test_awkward_data_give_a_sound_tree(method, kind):
    alignment = awkward(kind)
    fit = pw.infer(alignment, "HKY", method=method, seed=1, **QUICK[method])
    assert len(fit.tree.splits()) == alignment.n_taxa - 3
    assert fit.trace.steps[-1].log_likelihood == pytest.approx(fit.log_likelihood)
    assert fit.log_likelihood > pw.infer(alignment, "HKY", method="nj").log_likelihood - 10


def test_two_taxa_get_their_distance(method):
    alignment = pw.Alignment.from_sequences({"a": "ACGTACGTAC", "b": "ACGTACGTTT"})
    fit = pw.fit(alignment, pw.Tree.from_newick("(a,b);"), "JC", method=method)
    assert fit.tree.total_length == pytest.approx(-0.75 * np.log(1 - 0.2 / 0.75), abs=1e-3)


def test_any_number_of_states_will_do(method):
    family = pw.SubstitutionModel("Three", core.Alphabet("three", "012"), [], lambda: np.ones((3, 3)))
    model = pw.Model(family, frequency_kind="equal")
    truth = pw.Tree.from_newick("((a,b),(c,d),((e,f),g));").with_lengths(0.1)
    fit = pw.infer(
        pw.simulate(truth, model, n_sites=2000, seed=1), model, method=method, seed=1, **QUICK[method]
    )
    assert fit.tree.rf_distance(truth) == 0
    assert fit.tree.total_length == pytest.approx(1.1, rel=0.1)


def test_it_can_be_stopped_at_once(method):
    fit = pw.infer(bundled("vertebrates17")[0], method=method, time_limit=0)
    assert (fit.converged, len(fit.trace), fit.tree.n_tips) == (False, 1, 17)


def test_details_survive_saving(method, tmp_path):
    fit = pw.infer(bundled("primates5")[0], "JC", method=method, seed=1, **QUICK[method])
    fit.save(tmp_path / "fit.phylo")
    np.testing.assert_equal(
        *({k: np.asarray(v) for k, v in f.details.items()} for f in (fit, pw.load(tmp_path / "fit.phylo")))
    )


def test_a_model_that_is_not_reversible_is_refused(method):
    with pytest.raises(pw.PhyloError, match="needs a reversible model"):
        pw.infer(bundled("primates5")[0], "UNREST", method=method)
