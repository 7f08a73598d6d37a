"""A result holds nothing from other data, and an analysis keeps to the fit's own likelihood and trees."""

from dataclasses import replace

import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets import host

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
DATA, TREE = bundled("primates9")
QUIET = {"seed": 1, "threads": 1}
APES, _ = bundled("primates5")
NOTED = "((Human #1,Chimpanzee)Hominini/99[&height=0.3],Gorilla,(Orangutan[&rate=2],Gibbon)88);"
OTHER = "((Human,Gorilla)77,Chimpanzee,(Orangutan,Gibbon)88);"


@pytest.mark.parametrize(
    "trees_of",
    [
        *(
            lambda name=name: [pw.fit(APES, NOTED, "JC", method=name).tree]
            for name in ("ml", "semphy", "emgnj", "vml")
        ),
        lambda: [pw.fit(APES, NOTED, "JC", time_limit=0).tree],
        lambda: [pw.infer(APES, "JC", start=NOTED, time_limit=0).tree],
        lambda: [pw.fit(APES, NOTED, "U2S_mammals", iterations=1).tree],
        lambda: [pw.select_model(APES, NOTED, ["JC", "K80"], **QUIET).best.tree],
        lambda: pw.compare_trees(APES, [NOTED, OTHER], "JC", replicates=100, **QUIET).trees,
        lambda: [pw.sowh_test(APES, OTHER, "JC", replicates=1, **QUIET).null.tree],
        lambda: [
            pw.clock_test(
                replace(pw.fit(APES, NOTED, "JC"), tree=pw.as_tree(NOTED).with_lengths(0.1))
            ).null.tree
        ],
    ],
)
def test_supports_and_notes_of_other_data_are_dropped(trees_of):
    assert pw.as_tree(NOTED).support
    for tree in trees_of():
        assert not tree.support
        assert {key for notes in tree.annotations.values() for key in notes} <= {"mark"}
        assert not any(map(str.isdigit, "".join(tree.labels.values())))


def test_names_of_clades_and_marks_stay():
    tree = pw.fit(APES, NOTED, "JC").tree
    assert (list(tree.labels.values()), tree.marks) == (["Hominini"], {tree.tip("Human"): "1"})


def test_an_analysis_uses_a_methods_own_likelihood_or_refuses(own_registry):
    ml = host.lookup("method", "ml")

    def corrected(problem, options, tree, model):
        return host.Score(pw.log_likelihood(problem.alignment, tree, model) + 400.0)

    pw.register(replace(ml, name="corrected", score=corrected))
    plain, fit = (pw.fit(APES, OTHER, "K80", method=name) for name in ("ml", "corrected"))
    for analysis in (
        pw.clock_test,
        pw.bootstrap,
        pw.sh_alrt,
        pw.site_rates,
        pw.ancestral_states,
        pw.likelihood_mapping,
    ):
        with pytest.raises(pw.PhyloError, match="likelihood of its own"):
            analysis(fit)
    with pytest.raises(pw.PhyloError, match="different likelihoods"):
        pw.lrt(pw.fit(APES, OTHER, "JC"), fit)
    own = pw.lrt(pw.fit(APES, OTHER, "JC", method="corrected"), fit)
    assert own.statistic == pytest.approx(pw.lrt(pw.fit(APES, OTHER, "JC"), plain).statistic, abs=0.01)


def keeping_a_pair(problem, options):
    """Neighbour joining that always makes sisters of the first and the last taxon, by name."""
    names, distances = problem.alignment.names, problem.distances + 100
    pair = [names.index(name) for name in (min(names), max(names))]
    distances[pair, pair[::-1]] = -100
    distances[range(len(names)), range(len(names))] = 0
    yield problem.step("join", pw.core.neighbour_joining(distances, names).with_lengths(0.1))


@pytest.mark.parametrize("analysis", [pw.bootstrap, pw.sh_alrt])
@pytest.mark.parametrize(
    ("declared", "message"), [(False, "keeps to some"), (None, "seems to keep to some: it groups")]
)
def test_a_constrained_method_gets_no_support_from_other_trees(own_registry, analysis, declared, message):
    pw.register(pw.Method("bound", keeping_a_pair, all_trees=declared))
    fit = pw.infer(DATA, "JC", method="bound", **QUIET)
    with pytest.raises(pw.PhyloError, match=f"{message}.*kind='standard'"):
        analysis(fit, replicates=100, **QUIET)
    standard = pw.bootstrap(fit, kind="standard", replicates=3, **QUIET).tree
    rest = frozenset(DATA.names) - {min(DATA.names), max(DATA.names)}
    assert standard.support["bootstrap"][rest] == 1


def test_a_free_method_that_does_not_say_so_gets_its_support_and_a_notice(own_registry):
    nj = host.lookup("method", "nj")
    pw.register(replace(nj, name="mine", run=lambda *given: nj.run(*given)))
    mine, theirs = (
        pw.bootstrap(pw.infer(DATA, "JC", method=name), replicates=100, **QUIET) for name in ("mine", "nj")
    )
    assert mine.tree == theirs.tree
    assert "If that method has a constraint" in mine.notices[0]
    assert mine.notices[1:] == theirs.notices
