import itertools

import numpy as np
import pytest
from cases import bundled, ladder, random_case

import phylowidgets as pw
from phylowidgets.analyses.editing import moves as tree_edits
from phylowidgets.analyses.editing.editor import TreeEditor
from phylowidgets.core import random_tree
from phylowidgets.core.trees.ordering import drawn_like

NAMES = list("abcdefgh")


@pytest.fixture(scope="module")
def fit():
    return pw.fit(*bundled("primates9"), "HKY+G4", seed=1)


def sides(tree):
    """Both sides of every branch."""
    below = [frozenset(tree.clade(node)) for node in range(tree.root)]
    return below + [frozenset(tree.names) - side for side in below]


@pytest.mark.parametrize("seed", range(3))
def test_moves_reach_the_whole_spr_neighbourhood(seed):
    tree, n = random_tree(NAMES, np.random.default_rng(seed)).unroot(), len(NAMES)
    found = set()
    for clade, onto in itertools.product(sides(tree), repeat=2):
        if not clade & onto and len(clade | onto) < n:
            new = tree_edits.moved(tree, clade, onto)
            assert clade | onto in sides(new)
            assert (new.n_nodes, new.rooted) == (tree.n_nodes, False)
            found.add(frozenset(new.splits()))
    assert len(found - {frozenset(tree.splits())}) == 2 * (n - 3) * (2 * n - 7)


@pytest.mark.parametrize("rooted", [False, True])
def test_swaps_reach_the_whole_nni_neighbourhood(rooted):
    tree = random_tree(NAMES, np.random.default_rng(1)).unroot()
    tree = tree.root_on_branch(tree.inner_branches()[1]) if rooted else tree
    swaps = [
        tree_edits.swapped(tree, tree.clade(n), which) for n in tree.inner_branches() for which in (0, 1)
    ]
    assert {(new.rf_distance(tree), new.rooted) for new in swaps} == {(2, rooted)}
    assert len({frozenset(new.splits()) for new in swaps}) == 2 * (len(NAMES) - 3)


def test_a_move_keeps_the_other_tips_in_order_and_the_support_of_surviving_splits():
    tree = pw.Tree.from_newick("((a:1,b:1)90:1,(c:1,d:1)80:1,(e:1,f:1)70:1);")
    new = tree_edits.moved(tree, "a", "f")
    assert new.names == tuple("bcdeaf")
    assert new.support == {"bootstrap": {frozenset("cd"): 0.8}}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("rooted", [False, True])
def test_the_same_tree_is_drawn_the_same(seed, rooted):
    rng = np.random.default_rng(seed)
    like = random_tree(NAMES, rng).root_on_branch(int(rng.integers(13))).ladderize(reverse=seed % 2)
    like = like if rooted else like.unroot()
    drawn = drawn_like(like.root_on_branch(int(rng.integers(13))).unroot(), like)
    assert (drawn.names, drawn.parents.tolist()) == (like.names, like.parents.tolist())
    assert drawn.lengths == pytest.approx(like.lengths)


def test_a_ladder_is_edited_and_redrawn_without_recursion():
    tree = ladder(3000)
    assert drawn_like(tree_edits.moved(tree, "t0", "t2998").unroot(), tree).rf_distance(tree) > 5000


def test_a_move_ends_at_the_value_that_fit_gives(fit):
    editor = TreeEditor(fit)
    editor.move("human", "lemur")
    edited = editor.fit
    afresh = pw.fit(fit.alignment, edited.tree.with_lengths(0.1), "HKY+G4")
    assert edited.log_likelihood == pytest.approx(afresh.log_likelihood, abs=0.01)
    assert edited.log_likelihood < fit.log_likelihood - 10
    assert edited.converged
    assert edited.n_parameters == fit.n_parameters


def test_every_value_is_the_true_likelihood_and_undo_retraces_them(fit):
    editor = TreeEditor(fit)
    editor.refit = False
    seen = [editor.fit]
    for edit in (
        lambda: editor.move("human", "gibbon"),
        lambda: editor.swap(["human", "gibbon"], 1),
        lambda: [editor.set_length("lemur", length) for length in (0.5, 0.0, 2.0)],
        lambda: editor.set_tree(fit.tree.with_lengths(np.nan)),
        editor.optimise,
    ):
        edit()
        seen.append(now := editor.fit)
        assert editor.current.log_likelihood == pytest.approx(now.log_likelihood)
        assert now.log_likelihood == pytest.approx(pw.log_likelihood(fit.alignment, now.tree, now.model))
    assert [each.converged for each in seen] == [True, False, False, False, False, True]
    for before in seen[-2::-1]:
        editor.undo()
        assert editor.fit.tree == before.tree
    assert not editor.can_undo
    editor.redo()
    assert editor.fit.tree == seen[1].tree


def test_a_worse_tree_does_not_look_better_than_a_fit_that_was_not_at_its_maximum(fit):
    rough = pw.fit(fit.alignment, fit.tree.with_lengths(1.0), "HKY+G4", time_limit=0)
    editor = TreeEditor(rough)
    editor.move("human", "gorilla")
    assert rough.log_likelihood < editor.fit.log_likelihood < editor.baseline.log_likelihood
    assert editor.baseline.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.01)


def test_undo_during_a_refit_wins(fit):
    editor = TreeEditor(fit)
    editor.move("human", "lemur")
    editor.undo()
    assert editor.fit is fit


@pytest.mark.parametrize(("model", "is_edit"), [("HKY", False), ("UNREST", True)])
def test_rerooting_is_an_edit_only_where_the_root_matters(model, is_edit):
    alignment, tree, values = random_case(model, 1, shape="rooted")
    editor = TreeEditor(pw.fit(alignment, tree, values))
    editor.set_tree(rerooted := editor.current.tree.reroot("t3"))
    assert editor.can_undo == is_edit
    assert editor.fit.tree == rerooted
    assert editor.fit.log_likelihood == pytest.approx(pw.log_likelihood(alignment, rerooted, values))


def test_a_refit_keeps_the_drawing(fit):
    editor = TreeEditor(fit)
    editor.set_tree(fit.tree.reroot("gibbon").ladderize())
    editor.set_length("human", 0.5)
    before = editor.current.tree
    editor.optimise()
    after = editor.fit
    assert (after.tree.names, after.tree.parents.tolist()) == (before.names, before.parents.tolist())
    assert pw.log_likelihood(fit.alignment, after.tree, after.model) == pytest.approx(
        fit.log_likelihood, abs=0.01
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda e: e.move("humen", "lemur"), "Did you mean 'human'"),
        (lambda e: e.move(["human", "lemur"], "gibbon"), "No branch parts"),
        (lambda e: e.move("human", "human"), "onto itself"),
        (lambda e: e.swap("human", 0), "single tip"),
        (lambda e: e.set_length("human", -1), "not negative"),
        (lambda e: e.set_length("human", float("nan")), "finite"),
        (lambda e: e.set_tree(pw.Tree.from_newick("(a,b,c);")), "names .* differ"),
    ],
)
def test_a_bad_edit_is_refused_and_changes_nothing(fit, edit, message):
    editor = TreeEditor(fit)
    with pytest.raises(pw.PhyloError, match=message):
        edit(editor)
    assert editor.fit is fit
