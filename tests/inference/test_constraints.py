"""Searches, supports and edits under a constraint, against brute force and IQ-TREE 2.0.7."""

from dataclasses import dataclass

import numpy as np
import pytest
from cases import random_case

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
QUIET = {"seed": 1, "threads": 1}
AGAINST_THE_DATA = "((human,gibbon,lemur),(gorilla,tarsier),chimpanzee,s_monkey);"


def has_splits(tree, guide):
    """By sets of names, with none of the code under test."""
    kept = set(guide.names)
    sides = [kept & split for split in tree.splits()]
    return all(set(split) in sides or kept - split in sides for split in guide.splits())


def random_constraint(names, rng):
    guide = core.random_tree(rng.permutation(names)[: rng.integers(4, len(names) + 1)].tolist(), rng)
    loose = rng.permutation(guide.inner_branches())[1:]
    return core.collapse_branches(guide, loose[rng.random(len(loose)) < 0.4].tolist())


@pytest.mark.parametrize("seed", range(12))
def test_starts_and_moves_allow_all_that_they_may_and_no_more(seed):
    data, truth, model = random_case("HKY", seed, n_taxa=9)
    rng, converse = np.random.default_rng(seed), seed % 4 == 0
    if converse:
        bound = core.Constraint.of_group(min(truth.splits(), key=sorted), data.names, converse=True)
    else:
        bound = core.Constraint(random_constraint(data.names, rng))

    def allowed(tree):
        return has_splits(tree, bound.tree) != converse

    start = core.parsimony_tree(data, rng, constraint=bound)
    assert allowed(start)
    engine = core.Engine(data, start, model, constraint=bound)
    for _ in engine.regraft_subtrees(radius=30, cutoff=1e9, margin=1e9):
        assert allowed(engine.tree)
    here = engine.topology.copy()
    for end in here.inner_branches():
        for which in (0, 1):
            (other := here.copy()).interchange(end, which)
            assert engine.allows_interchange(end, which) == allowed(other.to_tree())
            assert bool(bound.objection(other.to_tree())) != allowed(other.to_tree())


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_allowed_trees(seed):
    data, _, model = random_case("HKY", seed, n_taxa=6, n_sites=200)
    guide = random_constraint(data.names, np.random.default_rng(seed))
    allowed = [tree for tree in core.all_trees(data.names) if has_splits(tree, guide)]
    best = max(core.optimise(data, tree, model, tolerance=0.01).log_likelihood for tree in allowed)
    assert pw.infer(data, model, constraint=guide, **QUIET).log_likelihood == pytest.approx(best, abs=0.05)


def test_iqtrees_constrained_search_is_reached():
    guide = "((Turtle,Lizard,Sphenodon),(Crocodile,Bird),Frog,Human);"
    fit = pw.infer(pw.datasets.load("vertebrates17"), "GTR+F+G4", constraint=guide, seed=1, threads=2)
    assert (fit.log_likelihood, fit.n_parameters) == (pytest.approx(-21167.7932, abs=0.1), 40)
    assert all(has_splits(step.tree, pw.as_tree(guide)) for step in fit.trace.steps)
    assert "2 splits of a constraint tree of 7 taxa" in fit.describe()
    assert "BioNJ" not in fit.describe()


@pytest.fixture(scope="module")
def primates():
    return pw.datasets.load("primates9")


@pytest.fixture(scope="module")
def bound(primates):
    return pw.infer(primates, "HKY", constraint=AGAINST_THE_DATA, **QUIET)


@pytest.mark.parametrize(("kind", "count"), [("ultrafast", 100), ("standard", 3), ("jackknife", 3)])
def test_every_bootstrap_of_a_saved_fit_keeps_to_it(bound, kind, count, tmp_path):
    bound.save(tmp_path / "fit.phylo")
    support = pw.bootstrap(pw.load(tmp_path / "fit.phylo"), kind=kind, replicates=count, **QUIET)
    guide = pw.as_tree(AGAINST_THE_DATA)
    # Branches of no length are collapsed in a replicate, so it may lack a split, but never has one against it.
    for split in (split & set(guide.names) for tree in support.trees for split in tree.splits()):
        for own in guide.splits():
            assert not (split & own and split - own and own - split and set(guide.names) - own - split)
    assert support.better_tree is None
    assert "constraint" in support.notices[-1]


def test_sh_alrt_leaves_imposed_branches_without_a_value(primates):
    group = core.Constraint.of_group(["human", "gorilla"], primates.names)
    fit = pw.infer(primates, "HKY", constraint=group, **QUIET)
    values = pw.sh_alrt(fit, replicates=100, **QUIET).tree.support["sh_alrt"]
    assert fit.tree.splits() - values.keys() == {frozenset({"human", "gorilla"})}


def test_an_edit_that_breaks_it_is_refused(bound):
    widget = pw.TreeWidget(bound)
    with pytest.raises(pw.PhyloError, match="breaks the fit's constraint"):
        widget.move("human", onto="chimpanzee")
    assert widget.tree == bound.tree
    widget.move("orang-utan", onto="tarsier")
    assert widget.fit.constraint == bound.constraint


def test_a_rooted_model_keeps_to_it(primates):
    data = primates.select(sites=slice(200), taxa=pw.as_tree(AGAINST_THE_DATA).names)
    fit = pw.infer(data, "UNREST", constraint=AGAINST_THE_DATA, effort="fast", **QUIET)
    assert has_splits(fit.tree, pw.as_tree(AGAINST_THE_DATA))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"constraint": "((human,gorila),lemur,gibbon);"}, "Did you mean 'gorilla'"),
        ({"constraint": "((human,gorilla),lemur);"}, "no inner branch"),
        ({"constraint": AGAINST_THE_DATA, "method": "nj"}, "cannot keep to a constraint.*'ml'"),
    ],
)
def test_bad_input(primates, settings, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.infer(primates, "JC", **settings)


def test_a_start_or_a_checkpoint_from_without_it_is_refused(primates, tmp_path):
    free = pw.infer(primates, "JC", checkpoint=tmp_path / "run", **QUIET)
    with pytest.raises(pw.PhyloError, match="breaks the constraint"):
        pw.infer(primates, "JC", start=free.tree, constraint=AGAINST_THE_DATA)
    with pytest.raises(pw.PhyloError, match="The checkpoint"):
        pw.infer(primates, "JC", checkpoint=tmp_path / "run", constraint=AGAINST_THE_DATA, **QUIET)


def test_genes_may_lack_some_of_its_taxa(primates):
    genes = [
        primates.select(taxa=primates.names[1:]),
        primates.select(taxa=primates.names[:3] + primates.names[5:6]),
    ]
    most, few = pw.infer(genes, "JC", constraint=AGAINST_THE_DATA, **QUIET)
    assert has_splits(most.tree, pw.as_tree(AGAINST_THE_DATA).drop(primates.names[0]))
    assert few.constraint is None


def test_a_method_with_an_option_of_that_name_still_gets_it(primates):
    @dataclass(frozen=True)
    class Options:
        constraint: str = ""

    def run(problem, options):
        yield problem.step(options.constraint, core.parsimony_tree(problem.alignment, problem.rng))

    assert pw.infer(
        primates, "JC", method=pw.Method("own", run, Options), constraint="mine"
    ).trace.stages == ("mine",)


def test_the_command_line(primates, bound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pw.write_alignment(primates, "a.fasta")
    pw.write_tree(AGAINST_THE_DATA, "c.nwk")
    assert (
        main(["infer", "a.fasta", "-m", "HKY", "--constraint", "c.nwk", "--seed", "1", "-q", "-o", "out"])
        == 0
    )
    assert pw.load("out.phylo").tree.splits() == bound.tree.splits()


@pytest.mark.parametrize(
    ("taxa", "verdict"),
    [
        (["Human", "Gibbon"], "reject that"),
        (["Orangutan", "Gibbon"], "say that"),
        (["Human", "Chimpanzee"], "cannot tell whether"),
    ],
)
def test_monophyly_compares_the_best_of_all_trees_on_each_side(taxa, verdict):
    data = pw.datasets.load("primates5")
    fit = pw.infer(data, "HKY", **QUIET)
    test, best = pw.monophyly_test(fit, taxa, **QUIET), {True: -np.inf, False: -np.inf}
    for tree in core.all_trees(data.names):
        has_it = has_splits(tree, core.Constraint.of_group(taxa, data.names).tree)
        best[has_it] = max(best[has_it], core.optimise(data, tree, fit.requested_model).log_likelihood)
    assert [test.with_group.log_likelihood, test.without_group.log_likelihood] == pytest.approx(
        [best[True], best[False]], abs=0.02
    )
    plain = pw.compare_trees(data, [test.with_group.tree, test.without_group.tree], "HKY", **QUIET)
    assert [test.p_value, test.p_without] == pytest.approx(plain.table["p_au"].tolist(), abs=0.01)
    assert verdict in test.reading


@pytest.mark.parametrize("n_odd", [0, 1])
def test_monophyly_says_if_one_gene_outvotes_the_rest(n_odd):
    usual, odd = "((a:.1,b:.1):.03,c:.1,(d:.1,e:.1):.1);", "((a:.01,c:.01):.3,b:.1,(d:.1,e:.1):.1);"
    trees = {"x": usual, "y": usual, "z": odd if n_odd else usual}
    genes = pw.concatenate(
        {gene: pw.simulate(t, "JC", n_sites=500, seed=ord(gene)) for gene, t in trees.items()}
    )
    fit = pw.infer(genes, pw.partitioned(genes.charsets, "JC"), **QUIET)
    reading = pw.monophyly_test(fit, ["a", "b"], **QUIET).reading
    assert ("reject that" if n_odd else "say that") in reading
    assert ("rests on the part 'z' alone" in reading) == bool(n_odd)


def test_monophyly_refuses_what_is_no_question(bound):
    with pytest.raises(pw.PhyloError, match="Every tree has"):
        pw.monophyly_test(bound, ["human"])
    with pytest.raises(pw.PhyloError, match="without one"):
        pw.monophyly_test(bound, ["human", "gorilla"])
