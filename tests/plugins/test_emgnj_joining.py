"""Generalized neighbour joining: the inverse map, the subset fits, and the method."""

from itertools import combinations

import numpy as np
import pytest
from cases import bundled, random_case
from phylowidgets_emgnj.joining import original_lengths

import phylowidgets as pw
from phylowidgets import core


def exact_sums(tree, names, m):
    sums = np.zeros((len(names), len(names)))
    for subset in combinations(range(len(names)), m):
        sums[np.ix_(subset, subset)] += tree.select([names[i] for i in subset]).total_length
    np.fill_diagonal(sums, 0)
    return sums


def lengths_by_split(tree):
    return {tree.split(node): tree.lengths[node] for node in range(tree.root)}


def test_the_worked_example():
    tree = pw.Tree.from_newick("(((((A:1,B:2):3,C:4):5,D:6):7,E:8):9,F:10,G:11);")
    sums = exact_sums(tree, "ABCDEFG", 4)
    assert sums[0, 1:].tolist() == [392, 404, 416, 435, 474, 480]
    stretched = core.neighbour_joining(sums, tuple("ABCDEFG"))
    expected = tree.with_lengths([193, 199, 206.5, 216, 231.5, 257, 263, 4.5, 2.5, 3.5, 13.5, 0])
    assert lengths_by_split(stretched) == pytest.approx(lengths_by_split(expected))
    assert original_lengths(expected, 4) == pytest.approx(tree.lengths)


@pytest.mark.parametrize(("n", "m"), [(3, 2), (8, 2), (5, 3), (10, 3), (7, 4), (11, 4), (9, 5), (11, 6)])
def test_additive_trees_are_recovered_exactly(n, m):
    names = [f"t{i}" for i in range(n)]
    for seed in range(3):
        tree = core.random_tree(names, np.random.default_rng(seed))
        sums = exact_sums(tree, names, m)
        fitted = tree.with_lengths(core.least_squares_lengths(tree, sums, names))
        for stretched in core.neighbour_joining(sums, names), fitted:
            found = stretched.with_lengths(original_lengths(stretched, m))
            assert lengths_by_split(found) == pytest.approx(lengths_by_split(tree), abs=1e-10)


@pytest.mark.parametrize(("text", "m"), [("GTR", 3), ("GTR", 4), ("HKY+I+G4", 4), ("LG", 4), ("K80", 5)])
def test_a_weight_is_the_length_of_the_best_of_all_trees(text, m):
    alignment, _, model = random_case(text, 3, n_taxa=8, n_sites=300)
    subsets = np.array(list(combinations(range(8), m))[::14])
    weights = core.subtree_lengths(alignment, model, subsets, core.ml_distances(alignment, model), threads=2)
    for subset, weight in zip(subsets, weights, strict=True):
        part = alignment.select(taxa=[alignment.names[taxon] for taxon in subset])
        fits = [core.optimise(part, tree, model, tolerance=1e-7) for tree in core.all_trees(part.names)]
        assert weight == pytest.approx(
            max(fits, key=lambda fit: fit.log_likelihood).tree.total_length, rel=2e-3
        )


@pytest.mark.parametrize("model", ["JC", "HKY+G4"])
def test_pairs_give_neighbour_joining(model):
    alignment, _ = bundled("primates9")
    ours, theirs = pw.infer(alignment, model, method="gnj", m=2), pw.infer(alignment, model, method="nj")
    assert lengths_by_split(ours.tree) == pytest.approx(lengths_by_split(theirs.tree))


@pytest.mark.parametrize("m", [3, 4, 5])
def test_long_sequences_give_the_true_tree_and_lengths(m):
    tree = core.random_tree([f"t{i}" for i in range(9)], np.random.default_rng(m))
    tree = tree.with_lengths(tree.lengths / 2 + 0.02)
    alignment = pw.simulate(tree, "K80{4}", n_sites=20_000, seed=1)
    for fit in (
        pw.infer(alignment, "K80{4}", method="gnj", m=m),
        pw.fit(alignment, tree.reroot("t0"), "K80{4}", method="gnj", m=m),
    ):
        assert lengths_by_split(fit.tree) == pytest.approx(lengths_by_split(tree), abs=0.01)


@pytest.mark.parametrize(("n", "m"), [(3, 2), (4, 2), (5, 3), (6, 3), (7, 4), (9, 4)])
def test_the_default_m_fits_the_taxa(n, m):
    alignment, _ = bundled("primates9")
    assert pw.infer(alignment.select(taxa=alignment.names[:n]), "JC", method="gnj").details["m"] == m


@pytest.mark.filterwarnings("ignore:Identical sequences")
@pytest.mark.parametrize("method", ["gnj", "emgnj"])
def test_impossible_and_endless_requests_are_refused(method):
    alignment, _ = bundled("lysozyme6")
    with pytest.raises(pw.PhyloError, match=r"m=4 needs at least 7 taxa.*Use m=3"):
        pw.infer(alignment, method=method, m=4)
    tree = core.random_tree([f"t{i}" for i in range(200)], np.random.default_rng(1), mean_length=0.02)
    alignment = pw.simulate(tree, "JC", n_sites=500, seed=1)
    with pytest.raises(pw.PhyloError, match=r"2,535,650,040 subsets.*hours. Try m=3 \(1,313,400"):
        pw.infer(alignment, method=method, m=5)
    with pytest.raises(pw.PhyloError, match="Try m=3"):
        pw.infer(alignment, method=method, m=100)


def test_threads_do_not_change_the_result():
    alignment, _ = bundled("primates9")
    assert len({pw.infer(alignment, "JC", method="gnj", threads=n).tree.to_newick() for n in (1, 3)}) == 1


def test_sequences_without_a_common_site_are_pointed_out():
    alignment, _ = bundled("primates9")
    rows = {name: alignment.sequence(name) for name in alignment.names} | {"empty": "-" * alignment.n_sites}
    with pytest.warns(pw.PhyloWarning) as caught:
        fit = pw.infer(pw.Alignment.from_sequences(rows), "JC", method="gnj")
    assert any("guesses" in str(warning.message) for warning in caught)
    assert np.isfinite(fit.log_likelihood)


def test_negative_lengths_are_pointed_out():
    codes = np.random.default_rng(1).integers(4, size=(7, 40), dtype=np.uint8)
    with pytest.warns(pw.PhyloWarning) as caught:
        fit = pw.infer(pw.Alignment(tuple("abcdefg"), codes, core.DNA), "JC", method="gnj")
    assert any("negative length" in str(warning.message) for warning in caught)
    assert fit.details["negative_lengths"] == (fit.tree.lengths[:-1] <= core.MIN_LENGTH).sum() > 0
