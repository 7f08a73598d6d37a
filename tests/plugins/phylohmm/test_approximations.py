from itertools import pairwise

import numpy as np
import pytest
from cases import bundled, ladder, random_model
from phylohmm_cases import APPROXIMATIONS, BOUNDS, FOUR, THREE, brute_force, context_free, small_case
from phylowidgets_phylohmm import product_of_trees
from phylowidgets_phylohmm.approximations import approximate
from phylowidgets_phylohmm.factors import Factors, factors_of
from phylowidgets_phylohmm.grid import Grid
from phylowidgets_phylohmm.options import Options
from scipy.linalg import expm

import phylowidgets as pw
from phylowidgets import core


def value(alignment, tree, model, approximation, **options):
    return pw.log_likelihood(alignment, tree, model, approximation=approximation, **options)


def test_reference_values():
    """Those of "markov" are phyloFit 1.6's, and the others come from a separate numpy implementation."""
    three, four = pw.datasets.load("mammals3"), pw.datasets.load("mammals4")
    assert value(three, THREE, "U2S_mammals", "exact") == pytest.approx(-29175.6904, abs=1e-3)
    assert value(three, THREE, "U2S_mammals", "trees", join_cpg=False) == pytest.approx(-29204.7483, abs=1e-3)
    assert -29175.6904 - 3 < pw.log_likelihood(three, THREE, "U2S_mammals") < -29175.6904
    assert value(three, THREE, "U2S_mammals", "markov") == pytest.approx(-29140.1195, abs=1e-3)
    assert value(four, FOUR, "U2S_mammals", "markov") == pytest.approx(-190339.3842, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_exact_is_brute_force_and_the_bounds_stay_below_it(seed):
    case = small_case(seed)
    exact = value(*case, "exact")
    assert exact == pytest.approx(brute_force(*case), abs=1e-10)
    trees, chains, mean_field = (value(*case, bound) for bound in BOUNDS)
    assert max(trees, chains, value(*case, "trees", join_cpg=False)) < exact + 1e-12
    assert mean_field < chains + 1e-12


@pytest.mark.parametrize(
    "rows", [("CG", "TG", "CA"), ("CN", "-G", "YR"), ("TG", "--", "--"), ("CA", "A-", "-T")]
)
def test_one_tree_for_a_cpg_is_exact(rows):
    case = (
        pw.Alignment.from_sequences(dict(zip(THREE.names, rows, strict=True))),
        THREE,
        pw.model("U2S_mammals"),
    )
    assert value(*case, "trees") == pytest.approx(brute_force(*case), abs=1e-12)
    assert value(*case, "trees", join_cpg=False) < brute_force(*case) - 1e-3


def test_pruning_a_long_gap_hardly_changes_the_likelihood():
    alignment = pw.Alignment.from_sequences(
        {"human": "C-------CG", "mouse": "CA------CA", "cow": "CGCGCGCGCG"}
    )
    case = alignment, THREE, pw.model("U2S_mammals")
    errors = [abs(value(*case, "exact", gap_context=n) - brute_force(*case)) for n in (0, 4, 7)]
    assert errors[0] > 1e-3 and errors[1] < 1e-5 and errors[2] < 1e-12


def test_the_bounds_are_in_order_on_real_data_with_gaps():
    alignment = pw.datasets.load("mammals4").select(sites=slice(20_000, 22_000))
    assert (alignment.codes > 3).mean() > 0.2
    values = [value(alignment, FOUR, "U2S_mammals", name) for name in ["exact", *BOUNDS]]
    assert values == sorted(values, reverse=True)
    assert values[0] - values[1] < 0.01 * alignment.n_sites


def test_every_sweep_raises_the_bound(monkeypatch):
    alignment, tree, model = small_case(2, n_sites=200)
    factors = factors_of(tree, model)
    monkeypatch.setattr(product_of_trees, "MOST_SWEEPS", 1)
    monkeypatch.setattr("phylowidgets_phylohmm.product_of_chains.MOST_SWEEPS", 1)
    for name in BOUNDS:
        posterior = approximate(alignment, tree, factors, Options(approximation=name), 1)
        bounds = [posterior.expect(factors)[0] for _ in range(8)]
        assert bounds[1] > bounds[0] and all(new >= old - 1e-9 for old, new in pairwise(bounds))


@pytest.mark.parametrize("approximation", ["exact", "trees", "loopy", "markov", "pairs"])
def test_without_context_it_is_the_ordinary_likelihood(approximation):
    single_site = random_model("UNREST", np.random.default_rng(3))
    alignment, tree, _ = small_case(3, n_sites=300, blurred=0.5)
    assert value(alignment, tree, context_free(single_site), approximation) == pytest.approx(
        pw.log_likelihood(alignment, tree, single_site), abs=1e-6
    )


def test_a_deep_ladder_and_a_wide_star_do_not_underflow():
    single_site, deep = pw.model("HKY{3}+F{0.3,0.2,0.2,0.3}"), ladder(1200, 0.3)
    wide = pw.Tree.from_parents(deep.names, [*[1200] * 1200, -1], np.full(1201, 0.5), rooted=True)
    for tree, approximations in [(deep, ["trees", "markov"]), (wide, ["trees", "exact", "chains", "loopy"])]:
        alignment = pw.simulate(tree, single_site, n_sites=3, seed=1)
        for name in approximations:
            assert value(alignment, tree, context_free(single_site), name) == pytest.approx(
                pw.log_likelihood(alignment, tree, single_site), abs=1e-4
            )


@pytest.mark.parametrize("approximation", APPROXIMATIONS)
def test_blocks_are_independent(approximation):
    alignment, tree, model = small_case(7, n_sites=60)
    blocks = [range(20), range(30, 31), range(40, 60)]
    apart = sum(value(alignment.select(sites=block), tree, model, approximation) for block in blocks)
    selected = alignment.select(sites=[site for block in blocks for site in block])
    assert value(selected, tree, model, approximation) == pytest.approx(apart, abs=1e-4)
    joined = pw.Alignment(selected.names, selected.codes, selected.alphabet)
    assert abs(value(joined, tree, model, approximation) - apart) > 0.01
    # A column with no data breaks the chain in the same way.
    emptied = np.insert(selected.codes, [20, 21], alignment.alphabet.missing_code, axis=1)
    emptied = pw.Alignment(selected.names, emptied, selected.alphabet)
    assert value(emptied, tree, model, approximation) == pytest.approx(apart, abs=1e-4)


def test_maf_blocks_are_not_neighbours_and_absent_species_cost_nothing():
    maf = b"""##maf version=1
a score=0
s human.chr1 0 4 + 100 ATAC
s mouse.chr1 0 4 + 100 ATAC
s cow.chr1 0 4 + 100 ATGC

a score=0
s human.chr1 50 4 + 100 GTTA
s cow.chr1 50 4 + 100 ACTA
"""
    model = pw.model("U2S_mammals")
    first = pw.Alignment.from_sequences({"human": "ATAC", "mouse": "ATAC", "cow": "ATGC"})
    second = pw.Alignment.from_sequences({"human": "GTTA", "mouse": "----", "cow": "ACTA"})
    expected = brute_force(first, THREE, model) + brute_force(second, THREE, model)
    assert value(pw.read_alignment(maf), THREE, model, "exact") == pytest.approx(expected, abs=1e-10)
    assert not Grid(second, THREE, 4).allowed[:, THREE.tip("mouse")].any()


@pytest.mark.parametrize("approximation", APPROXIMATIONS)
def test_gradients_match_differences(approximation):
    alignment, tree, _ = small_case(3, n_sites=40)
    rng = np.random.default_rng(0)
    for free in ("U2S", "U2+FO", "R2S+FO"):
        space = core.ParameterSpace(pw.model(free), random_model(free, rng))
        along, longer = rng.normal(size=len(space.start)), rng.normal(size=tree.n_nodes) * tree.lengths

        def at(step, space=space, along=along, longer=longer):
            return Factors(space.process(space.start + step * along), tree.lengths + step * longer)

        computer = approximate(alignment, tree, at(0), Options(approximation=approximation), 1)
        gradient = computer.gradient(at(0))
        slope = space.gradient(space.start, gradient) @ along + gradient.lengths @ longer
        up, down = (computer.site_terms(at(step)).sum() for step in (1e-3, -1e-3))
        assert slope == pytest.approx((up - down) / 2e-3, abs=0.01)
        assert gradient.log_likelihood == pytest.approx((up + down) / 2, abs=1e-3)


def test_threads_do_not_change_the_value():
    alignment = pw.datasets.load("mammals3")
    for name in ("trees", "markov"):
        assert len({value(alignment, THREE, "U2S_mammals", name, threads=n) for n in (1, 2)}) == 1


def test_branches_of_length_zero_join_their_nodes():
    alignment, _, model = small_case(4, n_sites=30)
    star = pw.Tree.from_newick("((a:0.1,b:0.3,d:0.2):0.15,c:0.2);")
    resolved = pw.Tree.from_newick("(((a:0.1,b:0.3):0,d:0.2):0.15,c:0.2);")
    for name in ("exact", "trees", "markov"):
        assert value(alignment, resolved, model, name) == pytest.approx(
            value(alignment, star, model, name), abs=1e-4
        )


def test_site_weights_count_under_markov_and_are_refused_elsewhere():
    alignment, tree, model = small_case(1, n_sites=30)
    doubled = alignment.with_weights(np.full(30, 2.0))
    assert value(doubled, tree, model, "markov") == pytest.approx(2 * value(alignment, tree, model, "markov"))
    with pytest.raises(pw.PhyloError, match="cannot use site weights"):
        value(doubled, tree, model, "trees")


def test_pairs_is_half_the_sum_over_neighbouring_columns():
    alignment, tree, model = small_case(1, n_sites=8)
    masks = alignment.alphabet.masks[alignment.codes[[alignment.row(name) for name in tree.names]]]
    masks, total = np.pad(masks, [(0, 0), (1, 1), (0, 0)], constant_values=1), 0.0
    for site in range(9):
        below = [np.outer(row[site], row[site + 1]).ravel() for row in masks]
        below += [np.ones(16) for _ in range(tree.n_nodes - tree.n_tips)]
        for node, parent in enumerate(tree.parents[:-1]):
            below[parent] = below[parent] * (expm(model.rate_matrix * tree.lengths[node]) @ below[node])
        total += np.log(model.frequencies @ below[-1]) / 2
    assert value(alignment, tree, model, "pairs") == pytest.approx(total, abs=1e-9)


def test_under_pairs_a_weight_belongs_to_its_own_site():
    single_site = random_model("UNREST", np.random.default_rng(3))
    alignment, tree, _ = small_case(3, n_sites=30)
    weighted = alignment.with_weights(np.arange(30) % 4)
    assert value(weighted, tree, context_free(single_site), "pairs") == pytest.approx(
        pw.log_likelihood(weighted, tree, single_site)
    )


def test_exact_is_refused_with_its_size():
    alignment, tree = bundled("vertebrates17")
    with pytest.raises(pw.PhyloError, match=r"17 taxa.*4\^\d+.* hidden states.*GB.*approximation='trees'"):
        value(alignment, tree.midpoint_root(), "U2S_mammals", "exact")
    alignment, tree = bundled("primates9")
    with pytest.raises(pw.PhyloError, match=r"4\^8 = 65,536"):
        pw.fit(alignment, tree.midpoint_root(), "U2S", approximation="exact")
    huge = ladder(600)
    with pytest.raises(pw.PhyloError, match=r"4\^599 hidden"):
        value(pw.simulate(huge, "JC", n_sites=5, seed=1), huge, "U2S_mammals", "exact")


def test_the_root_matters_even_to_a_reversible_model():
    alignment, tree, model = small_case(2, n_sites=30)
    on_a = value(alignment, tree, model, "exact", outgroup="a")
    assert (
        on_a == value(alignment, tree.reroot("a"), model, "exact") != value(alignment, tree, model, "exact")
    )
    with pytest.warns(pw.PhyloWarning, match="root matters"):
        value(alignment, tree.unroot(), model, "exact")


def test_bad_requests_are_explained():
    alignment, tree, model = small_case(1)
    with pytest.raises(pw.PhyloError, match="Did you mean 'mean_field'"):
        value(alignment, tree, model, "meanfield")
    with pytest.raises(pw.PhyloError, match="length of 0 or more"):
        value(alignment, tree.with_lengths(np.nan), model, "trees")
    with pytest.raises(pw.PhyloError, match=r"without \+I, \+G or \+R"):
        pw.fit(alignment, tree, "U2S+G4")
    with pytest.raises(pw.PhyloError, match="needs a dinucleotide model"):
        pw.fit(alignment, tree, "GTR", method="phylohmm")
