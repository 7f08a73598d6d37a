import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations, count, product

import numpy as np
import pytest
from cases import DATA, SHARED

import phylowidgets as pw
from phylowidgets.core import random_tree

REFERENCE = json.loads((DATA / "concordance.json").read_text())
GRASSES = SHARED / "data" / "benchmark" / "grasses59.fasta"
FIVE = "((a,b),c,(d,e));"


def fitted(data, tree):
    """The factors use only a fit's data and topology."""
    return pw.fit(data, tree, "JC", seed=1, time_limit=0, progress=False)


def any_fit(newick):
    tree = pw.Tree.from_newick(newick)
    return fitted(pw.simulate(tree.with_lengths(min(0.1, 1 / tree.n_tips)), "JC", n_sites=50, seed=1), tree)


def row(support, *taxa):
    rows, others = support.table.set_index("taxa"), set(support.tree.names) - set(taxa)
    return next(rows.loc[key] for side in (taxa, others) if (key := ", ".join(sorted(side))) in rows.index)


def reference_data(name):
    if name == "grasses59":
        return pw.read_alignment(GRASSES) if GRASSES.exists() else pytest.skip("It needs the benchmark data.")
    data = pw.datasets.load("turtles12")
    if name == "turtles12":
        return data
    rows = {name: data.sequence(name) for name in sorted(data.names)}
    cuts = (lambda s: s, lambda s: s[:500] + "-" * 500, lambda s: "-" * 500 + s[500:])
    return pw.Alignment.from_sequences({name: cuts[i % 3](s) for i, (name, s) in enumerate(rows.items())})


@pytest.mark.parametrize("name", REFERENCE)
def test_gene_factors_equal_those_of_iqtree(name):
    case = REFERENCE[name]
    tree, genes = pw.Tree.from_newick(case["tree"]), list(map(pw.Tree.from_newick, case["genes"]))
    genes[::2] = [gene.root_on_branch(1) for gene in genes[::2]]
    support = pw.concordance(any_fit(case["tree"]), genes, quartets=1)
    for node in tree.inner_branches():
        ours, (own, first, second, neither, *_) = (
            row(support, *tree.clade(node)),
            case["branches"][tree.labels[node]],
        )
        assert ours.gN == own + first + second + neither
        counts = np.nan_to_num([ours.gcf, *sorted([ours.gDF1, ours.gDF2]), ours.gDFP]) * ours.gN
        assert counts == pytest.approx([own, *sorted([first, second]), neither])


@pytest.mark.filterwarnings("ignore:Sequences with no site in common")
@pytest.mark.parametrize("name", REFERENCE)
def test_site_factors_agree_with_those_of_iqtree(name):
    tree = pw.Tree.from_newick(REFERENCE[name]["tree"])
    support = pw.concordance(fitted(reference_data(name), tree), quartets=5000, seed=1)
    for node in tree.inner_branches():
        ours, (*_, own, first, second, _) = (
            row(support, *tree.clade(node)),
            REFERENCE[name]["branches"][tree.labels[node]],
        )
        # A share has a standard deviation of 0.5 at most, so the means of 5,000 quartets each differ by 0.01.
        shares = np.nan_to_num([ours.scf, *sorted([ours.sDF1, ours.sDF2])])
        assert shares == pytest.approx(np.array([own, *sorted([first, second])]) / 100, abs=0.025)
    assert any("count as 0" in notice for notice in support.notices) == (name != "turtles12")


def by_definition(columns, groups):
    votes = []
    for a, b, c, d in product(*groups):
        quartets = [(s[a], s[b], s[c], s[d]) for s in columns if not {s[a], s[b], s[c], s[d]} & {"-", "?"}]
        orders = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))
        votes.append([sum(q[w] == q[x] != q[y] == q[z] for q in quartets) for w, x, y, z in orders])
    return np.array(votes)


def test_site_factors_follow_their_definition_with_weights_ambiguities_and_two_alphabets():
    rng, names = np.random.default_rng(2), "abcdef"
    genes = {
        kind: pw.Alignment.from_sequences(
            {n: "".join(rng.choice(list(letters), 40)) for n in names}, alphabet=kind
        )
        for kind, letters in {"dna": "AACCGR-", "protein": "RRLLW-"}.items()
    }
    data = pw.concatenate(genes).with_weights(weights := rng.integers(0, 4, 80))
    fit = pw.fit(data, "((a,b),(c,d),(e,f));", pw.partitioned(data.charsets), time_limit=0)
    columns = [
        {n: genes[kind].sequence(n)[site].replace("R", "?" if kind == "dna" else "R") for n in names}
        for kind in genes
        for site in range(40)
    ]
    votes = by_definition(np.repeat(columns, weights), ["a", "b", "cd", "ef"])
    found = row(pw.concordance(fit, [fit.tree], skip_undecided=True), "a", "b")
    decided = votes[votes.any(axis=1)]
    assert [found.scf, found.sDF1, found.sDF2] == pytest.approx(
        (decided / decided.sum(axis=1)[:, None]).mean(axis=0)
    )
    assert found.sN == pytest.approx(decided.sum(axis=1).mean())


def test_each_kind_of_gene_tree_is_counted_where_it_belongs():
    genes = ["((a,b),(c,d));", "((a,c),b,(d,e));", "(((a,d),e),(b,c));", "(a,b,c,(d,e));", "((a,b),d,e);"]
    support = pw.concordance(any_fit(FIVE), genes)
    assert row(support, "a", "b")[["gcf", "gDF1", "gDF2", "gDFP", "gN"]].tolist() == [
        0.25,
        0.25,
        0.25,
        0.25,
        4,
    ]
    assert row(support, "d", "e")[["gcf", "gDFP", "gN"]].tolist() == pytest.approx([2 / 3, 1 / 3, 3])
    assert pw.Tree.from_newick(support.tree.to_newick()).support == support.tree.support
    assert list(support.annotate(FIVE).support) == ["gcf", "scf"]
    assert np.isnan(row(pw.concordance(any_fit(FIVE), ["((a,b),d,e);"]), "a", "b").gcf)


def test_the_first_alternative_is_the_same_for_genes_and_sites():
    for wrong in ("((a,c),b,(d,e));", "((b,c),a,(d,e));"):
        data = pw.simulate(pw.Tree.from_newick(wrong).with_lengths(0.1), "JC", n_sites=500, seed=1)
        found = row(pw.concordance(fitted(data, FIVE), [wrong]), "a", "b")
        assert (found.gDF1 > found.gDF2) == (found.sDF1 > found.sDF2) == wrong.startswith("((a,c)")


def test_the_root_plays_no_part_and_a_polytomy_has_no_alternatives():
    rng = np.random.default_rng(3)
    tree, *genes = (random_tree(list("abcdefgh"), rng) for _ in range(30))
    fit = any_fit(tree.to_newick())
    columns = ["taxa", "gcf", "scf", "gN"]
    tables = [
        pw.concordance(fitted(fit.alignment, each), genes)
        .table[columns]
        .sort_values("taxa", ignore_index=True)
        for each in (tree, tree.root_on_branch(tree.inner_branches()[0]))
    ]
    assert tables[0].round(12).equals(tables[1].round(12))
    wide = any_fit("((a,b,c),d,(e,f));")
    found = row(pw.concordance(wide, ["((a,b),d,e);", "((a,d),b,e);", "(a,d,(e,f));"]), "d", "e", "f")
    columns = [{n: wide.alignment.sequence(n)[site] for n in "abcdef"} for site in range(50)]
    votes = np.vstack([by_definition(columns, [x, y, "d", "ef"]) for x, y in combinations("abc", 2)])
    assert (found.gcf, found.gN, found.sN) == pytest.approx((0.5, 2, votes.sum(axis=1).mean()))
    assert np.isnan([found.gDF1, found.sDF1]).all()


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
def test_a_tree_is_inferred_for_each_part_on_the_taxa_that_it_has(tmp_path):
    def gene(newick):
        return pw.simulate(pw.Tree.from_newick(newick).with_lengths(0.1), "JC", n_sites=600, seed=len(newick))

    data = pw.concatenate(
        {"x": gene(FIVE), "y": gene("((a,c),b,(d,e));"), "z": gene("((a,b),c,d);"), "tiny": gene("(a,b,c);")}
    )
    fit = pw.fit(data, FIVE, pw.partitioned(data.charsets, "JC"))
    support = pw.concordance(fit, seed=1)
    assert [tree.n_tips for tree in support.trees] == [5, 5, 4]
    assert row(support, "a", "b")[["gcf", "gDF1", "gN"]].tolist() == pytest.approx([2 / 3, 1 / 3, 3])
    assert "'tiny' has data for 3 taxa" in support.notices[0]
    with ThreadPoolExecutor(2) as executor:
        assert pw.concordance(fit, seed=1, executor=executor).trees == support.trees
    support.save(tmp_path / "cf.phylo")
    assert pw.load(tmp_path / "cf.phylo").table.equals(support.table)
    assert support.chart().to_dict()["layer"][0]["encoding"]["x"]["field"] == "scf"


def test_without_genes_there_is_scf_alone_and_a_strange_name_is_refused():
    support = pw.concordance(fit := any_fit(FIVE))
    assert list(support.tree.support) == ["scf"]
    assert "no gCF" in support.notices[0]
    with pytest.raises(pw.PhyloError, match=r"Gene tree 2 has 'A'.*Did you mean 'a'"):
        pw.concordance(fit, [FIVE, "((A,b),c,d);"])
    with pytest.raises(pw.PhyloError, match="no inner branch"):
        pw.concordance(any_fit("(a,b,c);"))


@pytest.mark.parametrize("finished", [0, 1])
def test_a_stop_among_the_gene_trees_keeps_the_sites_and_the_finished_trees(finished, own_registry):
    calls, reached = count(), threading.Event()

    def search(problem, options):
        endless = len(problem.model.parts) == 1 and next(calls) == finished
        yield problem.step("only", tree)
        while endless:
            reached.set()
            yield problem.step("again", tree)

    tree = pw.Tree.from_newick(FIVE).with_lengths(0.1)
    pw.register(pw.Method("stalls", search, features=["parts"]))
    model = pw.partitioned({"x": range(50), "y": range(50, 100)}, "JC")
    fit = pw.infer(pw.simulate(tree, "JC", n_sites=100, seed=1), model, method="stalls")
    job = pw.start_job(pw.concordance, fit, threads=1)
    assert reached.wait(30)
    job.stop()
    support = job.result(30)
    assert (len(support.trees), support.converged, "scf" in support.keys) == (finished, False, True)
    assert "stopped" in support.notices[0]


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("groups", [[["w", "y"], ["x"], ["z"]], [["w", "x", "y", "z"]]])
def test_merged_genes_get_a_tree_each(groups):
    trees = dict.fromkeys("wxz", FIVE) | {"y": "((a,c),b,(d,e));"}
    data = pw.concatenate(
        {
            gene: pw.simulate(pw.Tree.from_newick(t).with_lengths(0.1), "JC", seed=1)
            for gene, t in trees.items()
        }
    )
    parts = {"+".join(group): [site for gene in group for site in data.charsets[gene]] for group in groups}
    fit = pw.fit(data, FIVE, pw.partitioned(parts, "JC"))
    factors = pw.concordance(fit, seed=1, threads=1)
    assert sorted(factors.table["gcf"]) == [0.75, 1] and not factors.notices
    nameless = pw.fit(replace(data, charsets={}), FIVE, fit.requested_model)
    assert "several merged genes" in pw.concordance(nameless, seed=1, threads=1).notices[0]
