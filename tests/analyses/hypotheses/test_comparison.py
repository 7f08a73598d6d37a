import numpy as np
import pytest
from cases import DATA, bundled
from scipy.stats import norm

import phylowidgets as pw
from phylowidgets.analyses.hypotheses import rell
from phylowidgets.analyses.resampling import draw_patterns, simulated_like

ALIGNMENT, TREE = bundled("primates5")
TREES = pw.read_trees(DATA / "primates5_hypotheses.nwk")
# IQ-TREE 2.0.7, HKY+G4, 100,000 replicates.
IQTREE = {
    "bp": [0.778, 0.109, 0.051, 0.061],
    "p_kh": [0.852, 0.148, 0.129, 0.072],
    "p_sh": [1, 0.264, 0.244, 0.194],
    "elw": [0.719, 0.122, 0.082, 0.077],
    "p_au": [0.942, 0.197, 0.051, 0.067],
}


@pytest.fixture(scope="module")
def comparison():
    return pw.compare_trees(ALIGNMENT, TREES, "HKY+G4", seed=1, threads=1)


@pytest.mark.parametrize("column", IQTREE)
def test_the_values_are_iqtrees(comparison, column):
    assert list(comparison.table[column]) == pytest.approx(
        IQTREE[column], abs=0.07 if column == "p_au" else 0.03
    )


def test_likelihoods_weights_and_sites(comparison):
    table, sites = comparison.table, comparison.sites
    expected = [pw.fit(ALIGNMENT, tree, comparison.best.model).log_likelihood for tree in TREES]
    assert list(table.log_likelihood) == pytest.approx(expected, abs=1e-3)
    assert expected[0] == pytest.approx(-2621.0458, abs=1e-3)
    assert table.posterior[1] / table.posterior[0] == pytest.approx(
        np.exp(expected[1] - expected[0]), rel=1e-2
    )
    assert [sites[f"tree {label}"].sum() for label in table.tree] == pytest.approx(expected, abs=1e-3)
    strongest = sites[sites.favours == "2"].nlargest(1, "margin").site.item() - 1
    base = {name: ALIGNMENT.sequence(name)[strongest] for name in ALIGNMENT.names}
    assert base["Human"] == base["Gorilla"] != base["Chimpanzee"]
    assert comparison.confidence_set(by="posterior") == ("1",)
    assert comparison.confidence_set(0.8, by="elw") == ("1", "2")
    assert comparison.confidence_set(0.9, by="p_kh") == ("1", "2", "3")


def test_order_and_duplicates_change_nothing(comparison):
    trees = {"d": TREES[3], "a": TREES[0], "again": TREE.reroot("Human"), "b": TREES[1], "c": TREES[2]}
    other = pw.compare_trees(ALIGNMENT, trees, "HKY+G4", seed=1, threads=1)
    assert (other.labels, other.duplicates) == (("d", "a", "b", "c"), {"again": "a"})
    for column in ("log_likelihood", *IQTREE):
        assert list(other.table.sort_values("tree")[column]) == pytest.approx(
            list(comparison.table[column]), abs=0.005
        )


def test_hopeless_trees_are_rejected_and_tied_ones_are_not():
    data = pw.simulate("((a:0,b:0,c:0):0.2,d:0.1,e:0.1);", "JC", n_sites=400, seed=1)
    trees = ["(((a,b),c),d,e);", "(((a,c),b),d,e);", "(((a,d),c),b,e);"]
    result = pw.compare_trees(data, trees, "JC", replicates=500, seed=1)
    assert list(result.table.bp) == [0.5, 0.5, 0]
    assert result.table[["p_kh", "p_sh", "p_au"]].to_numpy().tolist() == [[1] * 3, [1] * 3, [0] * 3]
    assert "rejects '3'" in result.reading


@pytest.mark.parametrize(("distance", "curvature"), [(1.5, 0.3), (-1.0, 0.5), (3.0, 0.2)])
def test_au_recovers_its_own_model(distance, curvature):
    wins = 1e6 * norm.sf(distance * np.sqrt(rell.SCALES) + curvature / np.sqrt(rell.SCALES))
    assert rell.approximately_unbiased(wins, 10**6, rell.SCALES) == pytest.approx(
        norm.sf(distance - curvature)
    )


@pytest.mark.parametrize("n_sites", [100, 5000])
def test_both_ways_of_drawing_are_multinomial(n_sites):
    shares = ALIGNMENT.patterns.weights / ALIGNMENT.n_sites
    counts = draw_patterns(ALIGNMENT, 2000, np.random.default_rng(1), n_sites=[n_sites])
    variances = n_sites * shares * (1 - shares)
    assert set(counts.sum(axis=1)) == {n_sites}
    assert np.abs((counts.mean(axis=0) - n_sites * shares) / np.sqrt(variances / 2000)).max() < 4.5
    assert counts.var(axis=0).sum() == pytest.approx(variances.sum(), rel=0.05)


def test_simulated_data_have_the_same_gaps():
    data = pw.Alignment.from_sequences({"c": "AC-T", "a": "NCGT", "b": "ACGT"})
    drawn = simulated_like(data, pw.as_tree("(a:1,b:1,c:1);"), pw.model("JC"), np.random.default_rng(0))
    assert np.argwhere(drawn.codes >= 4).tolist() == [[0, 2], [1, 0]]


def test_sowh_rejects_a_false_tree_and_keeps_the_true_one():
    data = pw.simulate(TREE.with_lengths(0.1), "JC", n_sites=300, seed=1)
    settings = {"replicates": 19, "seed": 1, "threads": 1, "effort": "fast"}
    false = pw.sowh_test(data, TREES[3], "JC", **settings)
    best, given = (pw.fit(data, tree, "JC").log_likelihood for tree in (TREE, TREES[3]))
    assert false.statistic == pytest.approx(2 * (best - given), abs=0.01)
    assert (false.p_value, false.df, false.simulated.min()) == (0.05, None, 0)
    assert pw.sowh_test(data, TREE, "JC", **settings | {"replicates": 2}).p_value == 1


@pytest.mark.parametrize(
    ("trees", "model", "message"),
    [
        ([TREES[0], TREE], "JC", "two or more different"),
        ([TREES[0], "(a,b,c);"], "JC", "tree '2'"),
        (TREES, "UNREST", "root matters"),
    ],
)
def test_bad_input(trees, model, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.compare_trees(ALIGNMENT, trees, model)


def test_fractional_weights_are_no_sample():
    with pytest.raises(pw.PhyloError, match="not whole numbers"):
        pw.compare_trees(ALIGNMENT.with_weights(np.full(895, 0.5)), TREES, "JC")
