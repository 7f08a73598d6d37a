import math
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from cases import bundled, random_case
from phylowidgets_classic import genetic, iqpnni, puzzle

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")

HEURISTICS = [
    *(("hill_climb", {"moves": moves, "start_tree": "random"}) for moves in ("nni", "spr", "tbr")),
    *(("hill_climb", {"preset": preset}) for preset in ("phyml", "phyml_spr", "raxml")),
    *((method, {}) for method in ("stepwise", "star", "iqpnni", "genetic", "annealing")),
    ("puzzle", {"puzzlings": 50}),
]
QUICK = {"annealing": {"temperatures": 3}, "genetic": {"patience": 10}, "puzzle": {"puzzlings": 10}}
ALL = [
    *((method, options | QUICK.get(method, {})) for method, options in HEURISTICS),
    ("parsimony", {}),
    ("branch_and_bound", {"criterion": "parsimony"}),
]


def label(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else value


def path_lengths(topology):
    sides, n = topology.sides(), len(topology.names)
    inside = np.array([[sides[end] >> tip & 1 for tip in range(n)] for end in topology.branches()])
    return np.tensordot(
        [*map(topology.length, topology.branches())], inside[:, :, None] != inside[:, None], 1
    )


def random_topology(n_taxa, seed):
    return core.Topology(core.random_tree([f"t{i}" for i in range(n_taxa)], np.random.default_rng(seed)))


@pytest.mark.parametrize(("method", "options"), HEURISTICS, ids=label)
def test_each_finds_the_ml_tree_of_the_primates(method, options):
    alignment, tree = bundled("primates9")
    fit = pw.infer(alignment, "HKY+G4", method=method, seed=1, **options)
    assert fit.converged and fit.tree.rf_distance(tree) == 0
    assert fit.log_likelihood == pytest.approx(-5042.8871, abs=0.01)  # PAML 4.9j


@pytest.mark.parametrize(("method", "options"), ALL, ids=label)
def test_a_seed_gives_one_trace_of_true_values(method, options):
    alignment, _, _ = random_case("HKY+I", 4, n_taxa=6)
    first, second = (
        pw.infer(alignment, "HKY+I", method=method, seed=3, threads=n, **options) for n in (1, 2)
    )
    assert [step.tree for step in first.trace.steps] == [step.tree for step in second.trace.steps]
    for step in first.trace.steps[:: len(first.trace) // 8 + 1]:
        part = alignment.select(taxa=step.tree.names)
        if step.kind == "parsimony":
            assert step.objective == pw.parsimony_score(part, step.tree)
        else:
            assert step.objective == pytest.approx(
                core.plain_site_log_likelihoods(part, step.tree, step.model).sum()
            )


@pytest.mark.parametrize(("method", "options"), ALL, ids=label)
def test_awkward_data_and_an_early_stop_give_whole_trees(method, options):
    for sequences in (["ACGT", "ACGA", "ACTA"], ["ACGT"] * 4, ["AC--", "AG--", "--TT", "--TA", "----"]):
        alignment = pw.Alignment.from_sequences(zip("abcde", sequences, strict=False), alphabet="dna")
        fit = pw.infer(alignment, "JC", method=method, seed=1, **options)
        assert fit.tree.n_tips == len(sequences) and math.isfinite(fit.log_likelihood)
    stopped = pw.infer(bundled("primates9")[0], "JC", method=method, time_limit=0, **options)
    assert not stopped.converged and stopped.tree.n_tips == 9


@pytest.mark.parametrize("moves", ["nni", "spr", "tbr"])
def test_a_climb_goes_up_from_the_start_to_where_no_neighbour_is_better(moves):
    alignment, _, model = random_case("HKY", 5, n_taxa=7, n_sites=200)
    start = core.random_tree(alignment.names, np.random.default_rng(1))
    fit = pw.infer(alignment, model, method="hill_climb", moves=moves, start=start)
    assert fit.trace.steps[0].tree.rf_distance(start) == 0 < fit.tree.rf_distance(start)
    assert all(b.objective > a.objective - 0.01 for a, b in pairwise(fit.trace.steps))
    best = max(
        core.optimise(alignment, tree, model).log_likelihood for tree in core.neighbours(fit.tree, moves)
    )
    assert best < fit.log_likelihood + 0.05


def test_stepwise_insertion_grows_the_tree_in_the_order_that_it_reports():
    alignment, _ = bundled("primates9")
    fit = pw.infer(alignment, "JC", method="stepwise", jumble=False, orders=2, seed=1)
    orders = fit.details["orders"].order
    assert orders[0] == alignment.names != orders[1]
    grown = dict.fromkeys(frozenset(step.tree.names) for step in fit.trace.steps if step.stage == "insert")
    assert set(grown) == {frozenset(order[:size]) for order in orders for size in range(4, 10)}


def test_the_star_is_resolved_by_the_best_pair_one_split_at_a_time():
    alignment, _ = bundled("primates9")
    steps = dict.fromkeys(
        s for s in pw.infer(alignment, "JC", method="star").trace.steps if s.stage == "decompose"
    )
    splits = [step.tree.splits() for step in steps]
    assert [len(s) for s in splits] == list(range(7)) and all(a < b for a, b in pairwise(splits))
    joined = [
        pw.Tree.from_parents(alignment.names, [9 + (tip in pair) for tip in range(9)] + [-1, 9])
        for pair in combinations(range(9), 2)
    ]
    assert (
        splits[1]
        == max(joined, key=lambda t: core.optimise(alignment, t, pw.model("JC")).log_likelihood).splits()
    )


def test_important_quartets_put_a_leaf_back_where_true_distances_say():
    topology, rng = random_topology(12, 1), np.random.default_rng(1)
    distances, splits = path_lengths(topology), topology.splits()
    for tip, name in enumerate(topology.names):
        topology.remove_tip(name)
        topology.insert_tip(name, iqpnni.best_branch(topology, tip, distances, 4, rng))
        assert topology.splits() == splits


def test_the_stopping_rule_covers_the_end_of_a_uniform_sample_about_as_often_as_it_says():
    rng = np.random.default_rng(1)
    bounds = [
        iqpnni.last_record_bound(np.sort(rng.choice(10**5, 30, replace=False)), 0.9) for _ in range(1000)
    ]
    assert np.mean(np.array(bounds) >= 10**5) == pytest.approx(0.9, abs=0.05)


def test_iqpnni_leaves_a_local_optimum_and_says_when_it_was_cut_short():
    alignment, _, model = random_case("JC", 0, n_taxa=16, n_sites=40)
    start = core.random_tree(alignment.names, np.random.default_rng(1))
    stuck = pw.infer(alignment, model, method="hill_climb", preset="phyml", start=start)
    fit = pw.infer(alignment, model, method="iqpnni", start=start, seed=1)
    assert fit.log_likelihood > stuck.log_likelihood + 1 and len(fit.details["records"]) > 1
    with pytest.warns(pw.PhyloWarning, match="stopping rule asks for"):
        cut = pw.infer(
            alignment, model, method="iqpnni", start=start, seed=1, max_iterations=fit.details["records"][1]
        )
    assert not cut.converged


def test_a_copied_clade_has_the_donors_shape_and_the_rest_the_childs():
    donor = random_topology(10, 1)
    for end in donor.inner_branches():
        child = core.Topology(random_topology(10, 2).to_tree(), donor.names)
        clade, before = donor.taxa(end), child.to_tree()
        rest = [name for name in donor.names if name not in clade]
        genetic.copy_clade(donor, end, child)
        for source, taxa in ((donor.to_tree(), [*clade, rest[0]]), (before, [*rest, clade[0]])):
            assert child.to_tree().select(taxa).rf_distance(source.select(taxa)) == 0


def test_annealing_goes_downhill_while_hot_and_accepts_less_as_it_cools():
    fit = pw.infer(bundled("primates9")[0], "JC", method="annealing", temperatures=6, seed=1)
    schedule = fit.details["schedule"]
    assert schedule.temperature.is_monotonic_decreasing and schedule.temperature.iloc[-1] == pytest.approx(
        0.2
    )
    assert schedule.accepted.iloc[0] > 0.3 > 0.1 > schedule.accepted.iloc[-1]
    assert np.diff(fit.trace.table.objective).min() < -5


def test_true_quartets_puzzle_together_to_their_tree_in_any_order():
    topology, rng = random_topology(8, 1), np.random.default_rng(1)
    d, weights = path_lengths(topology), np.zeros((8,) * 4, dtype=np.uint8)
    for a, b, c, x in permutations(range(8), 4):
        weights[a, b, c, x] = 6 * (d[a, b] + d[c, x] < min(d[a, c] + d[b, x], d[a, x] + d[b, c]) - 1e-9)
    for _ in range(10):
        assert puzzle.puzzle_together(topology.names, weights, rng).rf_distance(topology.to_tree()) == 0


@pytest.mark.parametrize(
    ("values", "trees"), [([-9, 0, -9], [1]), ([-0.1, -9, 0], [2, 0]), ([0, 0, 0], [0, 1, 2])]
)
def test_a_quartet_favours_one_two_or_three_trees(values, trees):
    assert puzzle.favoured_trees(np.array(values) - 5000.0) == trees


def test_puzzling_supports_what_the_data_show_and_nothing_else():
    rows = {"a": "A" * 20, "b": "A" * 20, "c": "A" * 20, "d": "A" * 14 + "C" * 6, "e": "A" * 14 + "C" * 6}
    fit = pw.infer(pw.Alignment.from_sequences(rows), "JC", method="puzzle", puzzlings=200, seed=1)
    assert fit.tree.support == {"puzzle": {frozenset("de"): 1.0}}
    assert fit.details["quartets"] == {"resolved": 3, "partly_resolved": 0, "unresolved": 2}


@pytest.mark.parametrize("seed", range(4))
def test_the_parsimony_search_finds_all_the_shortest_trees(seed):
    alignment, _, _ = random_case("JC", seed, n_taxa=8, n_sites=25)
    found, exact = (
        pw.infer(alignment, "JC", seed=1, **options).details
        for options in ({"method": "parsimony"}, {"method": "branch_and_bound", "criterion": "parsimony"})
    )
    assert found["changes"] == exact["changes"]
    assert {frozenset(t.splits()) for t in found["trees"]} == {frozenset(t.splits()) for t in exact["trees"]}


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("JC", {"method": "hill_climb", "moves": "tbr", "preset": "raxml"}, "not both"),
        ("JC", {"method": "annealing", "hottest": 0.1}, "below coldest"),
        ("UNREST", {"method": "stepwise"}, "reversible"),
    ],
)
def test_bad_options_are_refused(model, options, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.infer(bundled("primates5")[0], model, **options)
