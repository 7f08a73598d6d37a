import json
import pickle
from dataclasses import replace
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
from cases import random_model
from phylohmm_cases import THREE, brute_force

import phylowidgets as pw

STATES = ["".join(pair) for pair in product("ACGT", repeat=2)]
MIRROR = [STATES.index(state.translate(str.maketrans("ACGT", "TGCA"))[::-1]) for state in STATES]


@pytest.mark.parametrize(
    ("text", "count"),
    [("U2", 95), ("U2S", 47), ("U2S+F", 47 + 15), ("R2", 47 + 15), ("R2S", 23 + 9), ("R2S+FO", 23 + 9)],
)
def test_parameters_are_counted_as_published(text, count):
    assert pw.model(text).n_parameters == count


@pytest.mark.parametrize("name", ["U2", "U2S", "R2", "R2S"])
def test_matrices_have_their_symmetries_and_no_others(name):
    model = random_model(name, np.random.default_rng(1))
    rates, flow = model.rate_matrix, model.frequencies[:, None] * model.rate_matrix
    one_change = np.array([[(x[0] != y[0]) + (x[1] != y[1]) == 1 for y in STATES] for x in STATES])
    assert ((rates > 0) == one_change).all()
    assert np.allclose(flow.sum(axis=0), 0) and np.trace(flow) == pytest.approx(-2)
    assert np.allclose(flow, flow.T) == name.startswith("R")
    assert np.allclose(rates, rates[np.ix_(MIRROR, MIRROR)]) == name.endswith("S")
    assert pw.model(str(model)) == model == pickle.loads(pickle.dumps(model))
    assert np.allclose(pw.model(name, rate_matrix=7 * rates).rate_matrix, rates)


def test_the_preset_is_the_published_matrix_rescaled():
    printed = np.array(json.loads((files("phylowidgets_phylohmm") / "u2s_mammals.json").read_text())["rates"])
    preset = pw.model("U2S_mammals").rate_matrix
    assert preset[printed > 0] / printed[printed > 0] == pytest.approx(2 / 1.827, rel=1e-3)
    assert np.allclose(pw.model("U2S", rate_matrix=printed).rate_matrix, preset)
    with pytest.raises(pw.PhyloError, match="cannot have this rate matrix"):
        pw.model("R2S", rate_matrix=printed)


def test_tied_frequencies_must_be_distinct_states():
    for groups in ([("AA", "XX")], [("AA", "TT"), ("AA", "CC")], [()]):
        with pytest.raises(pw.PhyloError, match="groups of its states"):
            replace(pw.model("R2S").substitution, tied_frequencies=groups)


def test_counted_dinucleotides_respect_gaps_breaks_strands_and_weights():
    alignment = pw.Alignment.from_sequences({"a": "AACGT", "b": "A-CG-"}).select(sites=[0, 1, 2, 3, 0])

    def counted(text, data=alignment):
        shares = pw.model(text).with_counted_frequencies(data).frequencies
        return {state: round(share, 3) for state, share in zip(STATES, shares, strict=True) if share > 1e-3}

    assert counted("U2S+F") == {"AA": 0.25, "AC": 0.25, "CG": 0.5}
    assert counted("R2S") == {"AA": 0.125, "TT": 0.125, "AC": 0.125, "GT": 0.125, "CG": 0.5}
    assert counted("U2S+F", alignment.with_weights([1, 3, 0, 1, 1])) == {"AA": 0.6, "CG": 0.4}


def test_simulated_pairs_of_columns_have_their_exact_probabilities():
    tree, model, n_sites = pw.Tree.from_newick("(a:0.3,b:0.1);"), pw.model("U2S_mammals"), 400_000
    codes = pw.simulate(tree, model, n_sites=n_sites, seed=1).codes
    dinucleotides = 4 * codes[:, :-1] + codes[:, 1:]
    for a, b in [("CG", "CG"), ("CA", "CG"), ("TG", "CG"), ("AA", "AA"), ("CG", "CA"), ("AC", "GT")]:
        # After six unknown sites, the chain has forgotten how it started.
        late = pw.Alignment.from_sequences({"a": "N" * 6 + a, "b": "N" * 6 + b})
        expected = n_sites * np.exp(brute_force(late, tree, model))
        seen = ([STATES.index(a), STATES.index(b)] == dinucleotides.T).all(axis=1).sum()
        assert abs(seen - expected) < 4 * expected**0.5


def test_simulation_is_seeded_and_refuses_what_it_cannot_do():
    first, again, other = (pw.simulate(THREE, "U2S_mammals", n_sites=50, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    with pytest.raises(pw.PhyloError, match="one rate for all sites"):
        pw.simulate(THREE, "U2S_mammals+G4{1}")
