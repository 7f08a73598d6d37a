from itertools import product

import numpy as np
import pytest
from cases import bundled, random_case

import phylowidgets as pw


def joint_probabilities(fit, tree, site):
    """By brute force: (categories + 1, then a state for each inner node), with the invariant class last."""
    process, data = fit.model.process, fit.alignment
    masks = [data.alphabet.masks[data.codes[data.row(name), site]] for name in tree.names]
    n_inner = tree.n_nodes - tree.n_tips
    joint = np.zeros((len(process.rates) + 1, *[4] * n_inner))
    classes = zip([*process.rates, 0], [*process.weights, process.p_invariant], strict=True)
    for category, (rate, weight) in enumerate(classes):
        matrices = process.transitions(tree.lengths * rate)
        for states in product(range(4), repeat=n_inner):
            below = masks + list(np.eye(4)[list(states)])
            terms = [matrices[n, states[tree.parents[n] - tree.n_tips]] @ below[n] for n in range(tree.root)]
            joint[category, *states] = weight * process.frequencies[states[-1]] * np.prod(terms)
    return joint / joint.sum()


@pytest.mark.parametrize(("text", "shape"), [("GTR+I+G4", "binary"), ("UNREST+I+R2", "rooted")])
def test_rates_and_ancestors_by_brute_force(text, shape):
    alignment, tree, model = random_case(text, 2, n_taxa=4, n_sites=40, shape=shape)
    fit = pw.fit(alignment.with_weights(np.arange(40) % 3), tree, model)
    rates, states = pw.site_rates(fit), pw.ancestral_states(fit)
    order = [-1, *np.argsort(fit.model.process.rates)]
    for site in range(0, 40, 3):
        joint = joint_probabilities(fit, states.tree, site)
        by_category = joint.reshape(len(joint), -1).sum(axis=1)
        assert rates.posteriors[site] == pytest.approx(by_category[order], abs=1e-9)
        assert rates.table.rate[site] == pytest.approx(by_category[:-1] @ fit.model.process.rates)
        for axis, label in enumerate(states.nodes, start=1):
            marginal = np.moveaxis(joint, axis, 0).reshape(4, -1).sum(axis=1)
            assert states.probabilities(label)[site] == pytest.approx(marginal, abs=1e-9)


def test_ancestors_are_named_by_taxa_and_a_root_changes_none():
    fit = pw.fit(*bundled("primates5"), "HKY+G4")
    rooted, other = (
        pw.ancestral_states(fit, outgroup="Gibbon"),
        pw.ancestral_states(fit, outgroup="Orangutan"),
    )
    pair = ["Human", "Chimpanzee"]
    assert rooted.probabilities(pair) == pytest.approx(other.probabilities(pair))
    assert rooted.node(["Human", "Gibbon"]) == rooted.nodes[-1] == "Node1"
    label, table = rooted.node(pair), rooted.table
    assert (
        "".join(table[table.node == label].state) == rooted.sequence(pair) == rooted.alignment.sequence(label)
    )
    with pytest.raises(pw.PhyloError, match="No ancestor"):
        rooted.sequence("Human")


def test_rates_need_a_model_in_which_they_vary():
    with pytest.raises(pw.PhyloError, match=r"JC\+G4"):
        pw.site_rates(pw.fit(*bundled("primates5"), "JC"))


def test_likelihood_mapping_is_iqtrees():
    mapping = pw.likelihood_mapping(pw.fit(*bundled("vertebrates17"), "GTR+G4"), seed=1, threads=1)
    assert len({frozenset(row) for row in mapping.rows.tolist()}) == len(mapping.rows) == 2380
    found = mapping.resolved, mapping.partly_resolved, mapping.unresolved
    assert found == pytest.approx(np.array([2284, 76, 20]) / 2380, abs=0.002)  # IQ-TREE 2.0.7.


def test_groups_and_samples_of_quartets():
    fit = pw.fit(*bundled("primates9"), "HKY+G4")
    groups = {"apes": ["human", "gorilla"], "lemur": "lemur", "gibbon": ["gibbon"], "tarsier": ["tarsier"]}
    mapping = pw.likelihood_mapping(fit, groups=groups, seed=1)
    assert list(mapping.table.quartets) == [0, 2, 0, 0, 0, 0, 0]
    assert "apes, gibbon | lemur, tarsier" in mapping.reading
    sample = pw.likelihood_mapping(fit, quartets=30, seed=1).quartets[list("abcd")].to_numpy()
    assert len({frozenset(row) for row in sample if len(set(row)) == 4}) == 30
    with pytest.raises(pw.PhyloError, match="two groups"):
        pw.likelihood_mapping(fit, groups=groups | {"lemur": ["human"]})
