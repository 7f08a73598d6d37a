from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.analyses.resampling import draw_sites
from phylowidgets.analyses.support.exploration import Replicates

# IQ-TREE 2.0.7, GTR+G4, -B 1000 -alrt 1000.
IQTREE = pw.read_tree(DATA / "vertebrates17_support.nwk").support


@pytest.fixture(scope="module")
def vertebrates():
    return pw.fit(*bundled("vertebrates17"), "GTR+G4")


@pytest.fixture(scope="module")
def apes():
    return pw.fit(*bundled("primates5"), "K80+G4", effort="fast")


def test_ultrafast_supports_are_iqtrees(vertebrates):
    support = pw.bootstrap(vertebrates, seed=1, threads=1)
    assert support.tree.support["bootstrap"] == pytest.approx(IQTREE["bootstrap"], abs=0.1)
    assert (len(support.trees), support.converged, support.better_tree) == (1000, True, None)
    assert pw.consensus(support.trees).splits() == {
        s for s, v in support.tree.support["bootstrap"].items() if v > 0.5
    }


def test_sh_alrt_is_iqtrees(vertebrates):
    assert pw.sh_alrt(vertebrates, seed=1).tree.support["sh_alrt"] == pytest.approx(
        IQTREE["sh_alrt"], abs=0.05
    )


def test_ultrafast_finds_each_replicates_best_of_all_trees(apes):
    alignment, support = apes.alignment, pw.bootstrap(apes, replicates=300, seed=2, threads=1)
    fits = [core.optimise(alignment, tree, apes.model) for tree in core.all_trees(alignment.names)]
    logs = np.array(
        [core.Likelihood(alignment, tree).evaluate(model).pattern_log_likelihoods for tree, model, _ in fits]
    )
    scores = Replicates(apes, 300, "sites", 2).weights @ logs.T
    # Ties are broken at random, and a neighbour has only five of its lengths fitted: near-ties can go either way.
    clear = np.diff(np.sort(scores)[:, -2:]).ravel() > 1
    assert clear.sum() > 200
    assert all(
        fits[scores[r].argmax()].tree.rf_distance(support.trees[r]) == 0 for r in np.flatnonzero(clear)
    )


def test_a_poor_tree_gets_no_support_and_a_better_one_is_offered(apes):
    poor = pw.fit(apes.alignment, "((Human,Gibbon),Gorilla,(Chimpanzee,Orangutan));", "K80+G4")
    support = pw.bootstrap(poor, replicates=100, seed=1, threads=1)
    assert max(support.table.support) == 0
    assert support.better_tree.rf_distance(apes.tree) == 0
    assert min(pw.sh_alrt(poor, seed=1).table.support) == 0


@pytest.mark.parametrize(
    ("kind", "key"), [("standard", "bootstrap"), ("jackknife", "jackknife"), ("ultrafast", "bootstrap")]
)
def test_one_seed_gives_one_result_on_any_executor(apes, kind, key):
    alone = pw.bootstrap(apes, kind=kind, replicates=12, seed=3, threads=1)
    with ThreadPoolExecutor(3) as executor:
        assert pw.bootstrap(apes, kind=kind, replicates=12, seed=3, executor=executor).trees == alone.trees
    assert len({tree.to_newick() for tree in alone.trees}) > 1
    shares = {
        split: np.mean([split in tree.splits() for tree in alone.trees]) for split in apes.tree.splits()
    }
    assert alone.tree.support[key] == pytest.approx(shares)


def test_resampling_with_and_without_replacement():
    data = pw.Alignment.from_sequences({"a": "ACDEFGHIKLMNPQRSTVWY"}, alphabet="protein")
    drawn, half = (
        data.select(sites=draw_sites(data, np.random.default_rng(1), jackknife=flag)).sequence("a")
        for flag in (False, True)
    )
    assert len(set(drawn)) < len(drawn) == 20
    assert len(set(half)) == len(half) == 10
    heavy = data.with_weights([30] + [0] * 19)
    assert draw_sites(heavy, np.random.default_rng(1), jackknife=False).tolist() == [0] * 30


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize(
    ("kind", "method"), [("ultrafast", "ml"), ("standard", "nj"), ("jackknife", "nj"), ("sh_alrt", "ml")]
)
def test_branches_among_identical_sequences_get_no_support(kind, method):
    data = pw.simulate("((a:0,b:0,c:0,d:0):0.3,e:0.1,f:0.1);", "JC", n_sites=200, seed=1)
    fit = pw.infer(data, "JC", method=method, seed=1)
    support = (
        pw.sh_alrt(fit, seed=1)
        if kind == "sh_alrt"
        else pw.bootstrap(fit, kind=kind, replicates=10, seed=1, threads=1)
    )
    assert list(support.table.support) == pytest.approx([0, 0, 1], abs=0.002)
    assert support.table.taxa[2] == "e, f"


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
def test_a_taxon_without_data_is_not_held_in_place():
    data = pw.simulate("((a:0.1,b:0.1):0.2,c:0.1,d:0.1);", "JC", n_sites=200, seed=1)
    blank = pw.Alignment.from_sequences({name: data.sequence(name) for name in data.names} | {"x": "-" * 200})
    fit = pw.fit(blank, "(((a:0.1,x:0.1):0.05,b:0.1):0.2,c:0.1,d:0.1);", "JC")
    assert pw.bootstrap(fit, replicates=100, seed=1, threads=1).table.support.min() < 0.5


def test_a_non_reversible_model():
    alignment, tree = bundled("primates5")
    fit, reversible = (
        pw.fit(alignment, tree.reroot("Gibbon"), "UNREST+G4"),
        pw.fit(alignment, tree, "GTR+FO+G4"),
    )
    for ask in (pw.sh_alrt, pw.bootstrap):
        ours, near = (ask(each, replicates=200, seed=1, threads=1) for each in (fit, reversible))
        assert ours.tree.rooted
        assert ours.tree.support[ours.key] == pytest.approx(near.tree.support[near.key], abs=0.15)


def test_transfer_support_forgives_one_wandering_taxon():
    tree, moved = "(((a,b),(c,d)),(e,f),(g,h));", "((a,(c,d)),((e,b),f),(g,h));"
    values = pw.transfer_support(tree, [tree, moved]).tree.support["transfer"]
    assert values[frozenset("efgh")] == pytest.approx(1 - 0.5 / 3)
    assert (values[frozenset("ef")], values[frozenset("gh")]) == (0.5, 1)


def test_two_kinds_go_on_one_tree_and_through_newick(apes):
    local, boot = pw.sh_alrt(apes, seed=1), pw.bootstrap(apes, replicates=100, seed=1, threads=1)
    both = pw.Tree.from_newick(boot.annotate(local.annotate(apes.tree.reroot("Human"))).to_newick())
    assert list(both.support) == ["sh_alrt", "bootstrap"]
    for support in (local, boot):
        assert both.support[support.key] == pytest.approx(support.tree.support[support.key])


def test_bad_input(apes):
    cases = [
        (apes, {"kind": "ultrafst"}, "Did you mean 'ultrafast'"),
        (apes, {"replicates": 0}, "1 or more"),
        (apes, {"executor": 4}, "threads="),
        (apes, {"effort": "fast"}, "no option"),
        (apes, {"kind": "standard", "efort": "fast"}, "Did you mean 'effort'"),
        (apes.tree, {}, "takes a fit"),
        (replace(apes, likelihood_kind="lower_bound"), {}, "exact likelihood"),
    ]
    for fit, options, message in cases:
        with pytest.raises(pw.PhyloError, match=message):
            pw.bootstrap(fit, **options)
