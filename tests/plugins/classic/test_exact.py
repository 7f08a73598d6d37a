import numpy as np
import pytest
from cases import bundled, random_case
from phylowidgets_classic.criteria import criterion_for
from phylowidgets_classic.options import ExactOptions

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")


def shape(tree):
    return frozenset((pw.Tree.from_newick(tree) if isinstance(tree, str) else tree).splits())


def both(alignment, model, criterion):
    methods = ("exhaustive", "branch_and_bound")
    return [pw.infer(alignment, model, method=method, criterion=criterion, seed=1) for method in methods]


def test_the_ranking_has_every_tree_with_its_own_fit():
    alignment, tree = bundled("primates5")
    fit = pw.infer(alignment, "HKY+G4", method="exhaustive", margin=1000, seed=1)
    ranking = fit.details["ranking"]
    expected = {
        shape(t): pw.fit(alignment, t, "HKY+G4").log_likelihood for t in core.all_trees(alignment.names)
    }
    found = dict(zip(map(shape, ranking.newick), ranking.log_likelihood, strict=True))
    assert found == pytest.approx(expected, abs=0.01)
    assert ranking.log_likelihood.is_monotonic_decreasing and ranking.own_parameters.all()
    assert fit.tree.rf_distance(tree) == 0
    assert fit.log_likelihood == pytest.approx(-2621.0496, abs=0.01)  # IQ-TREE 2.0.7


def test_trees_beyond_the_margin_share_the_parameters_of_the_best():
    alignment, _ = bundled("primates5")
    fit = pw.infer(alignment, "HKY+G4", method="exhaustive", seed=1)
    ranking = fit.details["ranking"]
    assert list(ranking.own_parameters) == [True] + [False] * 14
    for value, newick in zip(ranking.log_likelihood, ranking.newick, strict=True):
        assert value == pytest.approx(pw.fit(alignment, newick, fit.model).log_likelihood, abs=0.3)


def test_the_parsimony_ranking_has_every_tree_with_its_score():
    alignment, _, _ = random_case("HKY", 1, n_taxa=6)
    ranking = pw.infer(alignment, "JC", method="exhaustive", criterion="parsimony").details["ranking"]
    expected = {shape(tree): pw.parsimony_score(alignment, tree) for tree in core.all_trees(alignment.names)}
    assert dict(zip(map(shape, ranking.newick), ranking.changes, strict=True)) == expected
    assert ranking.changes.is_monotonic_increasing


@pytest.mark.parametrize(
    ("n_taxa", "model"), [(3, "JC"), (4, "GTR+G4"), (5, "HKY+I"), (6, "K80+I+G4"), (8, "JC")]
)
def test_branch_and_bound_equals_exhaustive_by_likelihood(n_taxa, model):
    alignment, _, _ = random_case(model, n_taxa, n_taxa=n_taxa, n_sites=40)
    every, bounded = both(alignment, model, "likelihood")
    assert len(every.details["ranking"]) == bounded.details["n_trees"] == core.count_trees(n_taxa)
    assert bounded.log_likelihood == pytest.approx(every.log_likelihood, abs=0.01)
    close = bounded.details["ranking"].log_likelihood
    assert list(close) == pytest.approx(list(every.details["ranking"].log_likelihood[: len(close)]), abs=0.05)


@pytest.mark.parametrize(("n_taxa", "seed"), [(3, 0), (4, 1), (5, 2), (6, 3), (6, 4), (7, 5), (7, 6), (8, 7)])
def test_branch_and_bound_equals_exhaustive_by_parsimony(n_taxa, seed):
    alignment, _, _ = random_case("JC", seed, n_taxa=n_taxa, n_sites=30)
    every, bounded = both(alignment, "JC", "parsimony")
    assert (
        bounded.details["changes"] == every.details["changes"] == pw.parsimony_score(alignment, bounded.tree)
    )
    assert set(map(shape, bounded.details["trees"])) == set(map(shape, every.details["trees"]))
    if n_taxa == 8:
        assert bounded.details["n_scored"] < every.details["n_trees"] / 5


@pytest.mark.parametrize("criterion", ["likelihood", "parsimony"])
def test_the_bound_never_exceeds_the_cost_of_a_whole_tree(criterion):
    alignment, _, model = random_case("HKY+I", 3, n_taxa=5, n_sites=400)
    scorer = criterion_for(pw.Problem(alignment, model, start_model=model), ExactOptions(criterion))
    to_come = scorer.least_still_to_come([0, 1, 2, 3], [4])
    assert to_come > 0
    for tree in core.all_trees(alignment.names[:4]):
        partial = scorer.score(core.Topology(tree, alignment.names))
        assert partial.cost + to_come <= min(
            g.cost for g in scorer.insertions(partial.topology, alignment.names[4])
        )


def test_by_parsimony_most_trees_of_the_primates_are_never_scored():
    alignment, _ = bundled("primates9")
    bounded = pw.infer(alignment, "JC", method="branch_and_bound", criterion="parsimony", seed=1)
    assert bounded.details["n_scored"] < bounded.details["n_trees"] / 10
    assert (
        pw.infer(alignment, "JC", method="parsimony", seed=1).details["changes"] == bounded.details["changes"]
    )


@pytest.mark.parametrize(
    ("method", "options", "n_taxa", "message"),
    [
        ("exhaustive", {}, 10, "2,027,025 unrooted trees.*at most 9"),
        ("branch_and_bound", {}, 11, "34,459,425 unrooted trees.*at most 10"),
        ("branch_and_bound", {"criterion": "parsimony"}, 55, r"2.98e\+84 unrooted trees.*at most 15"),
        ("exhaustive", {}, 2000, r"e\+6328 unrooted trees"),
        ("puzzle", {}, 61, "521,855 quartets.*at most 60"),
    ],
)
def test_too_many_taxa_are_refused_with_the_count(method, options, n_taxa, message):
    codes = np.random.default_rng(1).integers(4, size=(n_taxa, 30))
    alignment = pw.Alignment(tuple(f"t{i}" for i in range(n_taxa)), codes, core.DNA)
    with pytest.raises(pw.PhyloError, match=message):
        pw.infer(alignment, "JC", method=method, **options)
