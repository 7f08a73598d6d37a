import base64
import math
import re
from xml.etree import ElementTree

import ipywidgets
import pytest

import phylowidgets as pw
from phylowidgets import classroom

APES = pw.datasets.load("primates5")
APE_TREE = pw.Tree.from_newick("((Human,Chimpanzee),Gorilla,(Orangutan,Gibbon));")
PAIR = pw.Alignment.from_sequences({"a": "GATCCTGAGAGAAATAAAC", "b": "GGTCCTGACAGAAATAAAC"})


def fact(explorer, label, **values):
    explorer.set(**values)
    return explorer.facts[label]


def test_coins():
    coins = classroom.explore_coins()
    values = [fact(coins, "Likelihood", theta=theta) for theta in (0.35, 1 / 3, 1 / 2, 2 / 3, 0)]
    assert values == pytest.approx([0.184401, 0.182129, 0.073929, 0.002846, 0], abs=1e-6)
    coins.set(heads=21)
    assert "cannot give 21 heads" in coins.picture()["text/html"]


def test_distance():
    distance = classroom.explore_distance(PAIR)
    assert fact(distance, "Log-likelihood", t=0.113423) == pytest.approx(-34.930237, abs=1e-6)
    assert fact(distance, "Sites", first="ac-u", second="AGGT") == 3
    distance.set(second="A")
    assert distance.facts == {}
    assert fact(distance, "Differences", second="TTTT") == 2


def test_pruning_gives_the_known_values():
    columns = pw.Alignment.from_sequences({"3": "CG", "1": "CC", "2": "GC"})
    pruning = classroom.explore_pruning(columns, pw.Tree.from_newick("((1:0.1,2:0.1):0.1,3:0.1);"))
    for _ in range(3):
        assert not pruning.facts
        pruning.press("Next node")
    assert pruning.facts["Likelihood of the column"] == pytest.approx(0.00627218, abs=1e-8)
    assert fact(pruning, "Likelihood of the column", column=2) == pytest.approx(0.01224770, abs=1e-8)


def test_pruning_agrees_with_the_engine_on_ambiguous_data_and_shows_names_as_text():
    data = pw.Alignment.from_sequences({"<b>": "AR", "U": "C-", "c&": "GT", "d": "AT"})
    tree = pw.Tree.from_newick("(('<b>':0.1,U:0.3):0.2,'c&':0.4,d:0.1);")
    model = "HKY{4}+F{0.1,0.2,0.3,0.4}"
    pruning = classroom.explore_pruning(data, tree, model)
    total = sum(fact(pruning, "Its logarithm", column=column, step=99) for column in (1, 2))
    assert total == pytest.approx(pw.log_likelihood(data, tree, model))
    pruning.set(step=1)
    html = pruning.picture()["text/html"]
    assert "<b>" not in html
    drawn = ElementTree.fromstring(base64.b64decode(re.search(r'base64,([^"]+)', html)[1]))
    assert "<b>: R" in drawn.itertext()


def test_branch_lengths_climb_to_the_maximum():
    climb = classroom.explore_branch_lengths(APES, APE_TREE)
    values = [fact(climb, "Log-likelihood", t3=0.25)]
    assert climb.values["branch"] == 2
    for button in ["Optimise this branch", *["One pass over all"] * 4]:
        climb.press(button)
        values.append(climb.facts["Log-likelihood"])
    assert values == sorted(set(values))
    assert values[-1] == pytest.approx(-2914.115, abs=0.01)


def test_tree_space_has_the_local_optimum_that_the_lesson_promises():
    genes = [
        pw.simulate(pw.Tree.from_newick(history).with_lengths(0.1), "JC", n_sites=sites, seed=sites)
        for history, sites in [("((a,b),(c,d),(e,f));", 330), ("((a,d),(c,f),(e,b));", 270)]
    ]
    mixed = pw.Alignment.from_sequences({n: genes[0].sequence(n) + genes[1].sequence(n) for n in "abcdef"})
    space = classroom.explore_tree_space(mixed)
    best = pw.infer(mixed, "JC", seed=1, threads=1).log_likelihood
    assert fact(space, "Log-likelihood", rank=1) == pytest.approx(best, abs=0.01)
    stuck = next(rank for rank in range(2, 106) if not fact(space, "Better neighbours", rank=rank))
    space.press("Step uphill")
    assert (space.values["rank"], space.facts["Neighbours"]) == (stuck, 6)
    assert fact(space, "Neighbours", moves="spr") == 30
    space.press("Step uphill")
    assert space.values["rank"] < stuck


def test_long_branches_mislead_parsimony_and_a_wrong_model():
    zone = classroom.explore_long_branches()
    right = ["Parsimony is right", "Likelihood is right"]
    for settings, expected in [
        ({"sites": 100_000}, [1, 1]),
        ({"long": 0.6}, [0, 1]),
        ({"rates": "JC+G4{0.3}"}, [0, 0]),
    ]:
        zone.set(**settings)
        assert [zone.facts[label] for label in right] == expected
    columns = pw.Alignment.from_sequences({"a": "A", "b": "C", "c": "A", "d": "C"})
    tree = pw.Tree.from_newick("((a:0.6,b:0.05):0.05,c:0.6,d:0.05);")
    expected = 100_000 * 12 * math.exp(pw.log_likelihood(columns, tree, "JC"))
    assert fact(zone, "To favour long with long", rates="JC") == pytest.approx(expected)


def test_bootstrap_finds_support_only_where_there_is_signal():
    bootstrap = classroom.explore_bootstrap(APES, "HKY")
    assert bootstrap.facts["Different splits seen"] == 2
    assert fact(bootstrap, "Splits in the consensus", replicates=50, threshold=0.97) == 1
    assert fact(bootstrap, "Splits in the consensus", threshold=0) == 2
    same = pw.Alignment.from_sequences(dict.fromkeys("abcd", "ACGT" * 10))
    assert fact(classroom.explore_bootstrap(same), "Different splits seen", replicates=5) == 0


def test_an_explorer_draws_once_for_a_change_and_outlives_an_error():
    calls = []

    def draw(a, b):
        calls.append((a, b))
        return [{"ratio": a / b}]

    explorer = classroom.Explorer(draw, {"a": ipywidgets.IntSlider(1), "b": ipywidgets.IntSlider(1)})
    explorer.set(a=6, b=0)
    assert "ZeroDivisionError" in explorer.picture()["text/html"]
    assert fact(explorer, "ratio", b=3) == 2
    assert calls == [(1, 1), (6, 0), (6, 3)]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: classroom.explore_coins(heads=30),
        lambda: classroom.explore_coins().set(thta=0.2),
        lambda: classroom.explore_coins().set(theta="high"),
        lambda: classroom.explore_coins().press("Go"),
        lambda: classroom.explore_distance(APES),
        lambda: classroom.explore_pruning(APES, APE_TREE),
        lambda: classroom.explore_pruning(APES, APE_TREE.with_lengths(0.1), "JC+G4"),
        lambda: classroom.explore_branch_lengths(APES, APE_TREE, "UNREST"),
        lambda: classroom.explore_tree_space(pw.datasets.load("primates9")),
        lambda: classroom.explore_bootstrap(APES, "LG"),
        lambda: classroom.Explorer(print, {"a": (0, 1)}),
    ],
)
def test_misuse_is_explained(misuse):
    with pytest.raises(pw.PhyloError):
        misuse()
