"""Every claim of the methods paragraph, against what the trace shows or a spy has seen."""

from dataclasses import replace

import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.host import lookup, registered

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
DATA, TREE = bundled("primates9")
TREE = TREE.select(TREE.names[:6])
DATA = DATA.select(taxa=TREE.names, sites=slice(120))

# For each method, words that are in the paragraph if, and only if, one of these stages is in the trace.
CLAIMS = {
    "ml": {"regrafting": "SPR", "other parsimony": "restart", "perturbed": "perturb", "interchanges": "NNI"}
    | {"The root was": "root", "search began": "start"},
    "semphy": {"Annealing": "anneal", "Refinement": "refine", "Structural EM as": "structure"},
    "vml": {"enumerated": "exhaustive", "shortest inner": "local", "every inner": "nni"},
    "gnj": {"maximum-likelihood subtrees": "join"},
    "emgnj": {"subtrees": "join", "expectation maximisation": "em"},
    "phylohmm": {" EM": "EM", "quasi-Newton": "quasi-Newton", "interchange": "NNI"},
    "stepwise": {"inserted": "insert", "first estimated": "guide tree"},
    "star": {"decomposed": "decompose"},
    "iqpnni": {"put back": "reinsert"},
    "genetic": {"evolved": "evolve"},
}
FIXED, START = {"tree": TREE}, {"start": TREE}
MCMC = {"generations": 20, "model": "F81+FO"}
HMM = {"model": "U2S_mammals", "iterations": 3}
# The method, its settings, words that must be there, and words that must not.
CASES = [
    ("ml", {}, "parsimony tree|perturbed", "given"),
    ("ml", {"effort": "fast"}, "perturbed|BioNJ", "given"),
    ("ml", {"effort": "thorough"}, "other parsimony trees", ""),
    ("ml", START, "a given tree", "parsimony"),
    ("ml", FIXED, "fixed topology|maximum likelihood", "search|parsimony|effort|NNI|SPR"),
    ("ml", {"model": "UNREST", "effort": "fast"}, "root was placed", ""),
    ("ml", {"searches": 2, "outgroup": TREE.names[0]}, f"best of 2|rooted on {TREE.names[0]}", ""),
    ("nj", {"model": "JC"}, "neighbour joining|those that the distances gave", "first such tree|then fitted"),
    ("bionj", {"lengths": "ml"}, "first such tree|then fitted", "distances gave"),
    ("semphy", {"steps": 3, "draws": 60}, "neighbour-joining tree|no part of the published", ""),
    ("semphy", {"steps": 3, "draws": 0}, "Annealing", "published method"),
    ("semphy", {"anneal": False, **START}, "a given tree", "noisy|neighbour"),
    ("semphy", FIXED, "expectation maximisation", "search|structural"),
    ("vml", {"search": "local", "starts": 1}, "a random tree|1 starting point at", ""),
    ("vml", {"search": "nni", "starts": 1}, "neighbour-joining", ""),
    ("vml", {"iterations": 2, "starts": 1}, "enumerated", "interchanges"),
    ("vml", {"starts": 1, "rank_by": "bound"}, "ranked by that bound", "true likelihood at"),
    ("svd", {"classes": 2}, "rank 8|then fitted", ""),
    ("vml", FIXED, "lower bound", "ranked"),
    ("gnj", {"m": 3}, "of 3 taxa|was joined", "then fitted"),
    ("gnj", {"lengths": "ml", **FIXED}, "least squares|then fitted", "was joined"),
    ("emgnj", {}, "extrapolation|joined", ""),
    ("emgnj", {"accelerate": False, "iterations": 2, **FIXED}, "", "extrapolation|joined"),
    (
        "mcmc",
        MCMC,
        "posterior|2 heated chains|consensus|priors were|Dirichlet|20 generations",
        "maximum likelihood",
    ),
    ("mcmc", {**MCMC, "chains": 1}, "in 2 runs.", "coupled|heated"),
    ("mcmc", {**MCMC, "prior_only": True}, "data ignored", "posterior"),
    ("mcmc", {**MCMC, **FIXED}, "topology, fixed", "consensus|Trees and"),
    ("phylohmm", HMM, "variational EM|product-of-trees|midpoint|under GTR", ""),
    ("phylohmm", {**HMM, **FIXED, "approximation": "markov"}, "Markov-chain", "variational|lower bound|GTR"),
    ("phylohmm", {**HMM, **FIXED, "approximation": "loopy"}, "belief propagation", "variational"),
    (
        "phylohmm",
        {**HMM, **FIXED, "approximation": "chains", "iterations": 0},
        "Nothing was fitted",
        "maximised",
    ),
    (
        "phylohmm",
        {**HMM, **START, "nni": True, "outgroup": TREE.names[0]},
        "rooted on|given tree",
        "midpoint",
    ),
    ("exhaustive", {"criterion": "parsimony"}, "ranked by parsimony", ""),
    ("branch_and_bound", {}, "under likelihood", ""),
    ("stepwise", {"orders": 2}, "in 2 orders|after each insertion and at the end", ""),
    ("stepwise", {"orders": 1, "local_radius": 0, "global_radius": 0}, "no rearrangement", ""),
    ("star", START, "on a given tree", ""),
    ("hill_climb", {"moves": "tbr"}, "a BioNJ tree|TBR moves", "PhyML|RAxML"),
    ("hill_climb", {"preset": "raxml"}, "a parsimony tree|lazy SPR", "PhyML"),
    ("hill_climb", {"preset": "phyml", "start_tree": "random"}, "a random tree|simultaneous", "RAxML"),
    ("iqpnni", {}, "important quartets", ""),
    ("genetic", {"population": 3, "patience": 2}, "of 3 trees", ""),
    ("annealing", {"temperatures": 2}, "a random tree", ""),
    ("puzzle", {"puzzlings": 5}, "consensus", ""),
    ("parsimony", {"moves": "nni", "orders": 1}, "NNI moves", "TBR"),
]


def run(method, settings, **more):
    settings = {"model": "K80", "method": method, "seed": 1, "threads": 1, **settings, **more}
    return pw.fit(DATA, **settings) if "tree" in settings else pw.infer(DATA, **settings)


def test_every_method_has_a_case():
    assert {method.name for method in registered("method")} == {case[0] for case in CASES}


@pytest.mark.parametrize(("method", "settings", "said", "unsaid"), CASES)
def test_it_tells_what_ran(method, settings, said, unsaid, monkeypatch):
    joinings, join = [], core.neighbour_joining
    monkeypatch.setattr(
        core, "neighbour_joining", lambda *a, **k: joinings.append(k.get("bionj")) or join(*a, **k)
    )
    whole = run(method, settings)
    text = whole.describe()
    assert [words for words in said.split("|") if words not in text] == []
    assert [words for words in unsaid.split("|") if words and words in text] == []
    if method not in ("exhaustive", "branch_and_bound", "iqpnni"):  # They say nothing of how they begin.
        assert ("BioNJ" in text) == (any(joinings) and method != "phylohmm")
    for fit in (whole, run(method, settings, time_limit=0)):
        assert fit.method_account
        for words, stage in CLAIMS.get(method, {}).items():
            if fit.options.get("iterations") != 0:
                assert (words in fit.method_account) == (stage in fit.trace.stages), words


def test_a_method_without_words_of_its_own_has_its_summary_for_a_search_only():
    ml = lookup("method", "ml")
    mine = replace(ml, name="mine", run=lambda *given: ml.run(*given), summary="A search of my own")
    assert "A search of my own" in run(mine, {}).describe()
    assert "parsimony" not in run(mine, {}).describe()
    assert "search" not in run(mine, FIXED).describe()


def test_a_fault_in_a_methods_words_does_not_cost_the_result():
    with pytest.warns(pw.PhyloWarning, match="failed to describe its work .ZeroDivisionError"):
        assert run(replace(lookup("method", "nj"), describe=lambda *_: 1 / 0), {}).converged


def test_a_clock_is_told():
    test = pw.clock_test(run("ml", FIXED), threads=1)
    assert "strict clock" in test.null.describe()
    assert "clock" not in test.alternative.describe()


def test_a_source_is_cited_once_for_all_parts():
    model = pw.partitioned({"one": range(60), "two": range(60, 120)}, {"one": "HKY+G4", "two": "JC+G4"})
    words = pw.fit(DATA, TREE, model).describe()
    assert (words.count("gamma-distributed"), words.count("(Yang 1994)")) == (2, 1)
