"""`pw.dnds_test` and `pw.dnds_scan`, in Python, on the command line and in the widgets."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from cases import DATA, bundled
from phylowidgets_codons.many_tests import false_discovery_rates, holm
from scipy.stats import chi2, false_discovery_control

import phylowidgets as pw
from phylowidgets.cli import main
from phylowidgets.widgets.dispatch import live_view

QUIET = {"seed": 1, "threads": 1}
MONKEYS = ["colobus", "langur"]
NEWICK = "((human,gibbon),((colobus{0},langur{0}){1},rhesus),(squirrel_monkey,marmoset));"


@pytest.fixture(scope="module")
def lysozyme():
    return bundled("lysozyme7")


@pytest.fixture(scope="module")
def hiv():
    return pw.dnds_test(*bundled("hiv13"), **QUIET)


def test_the_site_test_repeats_the_published_one(hiv):
    assert isinstance(hiv, pw.LikelihoodRatioTest)
    assert (hiv.null.model.name, hiv.alternative.model.name) == ("M1a+F3X4", "M2a+F3X4")
    assert hiv.p_value == pytest.approx(chi2.sf(2 * (1114.6417 - 1106.445), 2), rel=0.01)
    assert hiv.sites.query("p_positive > 0.95")["site"].tolist() == [28, 66, 87]
    assert list(hiv.sites)[:3] == ["site", "omega", "p_positive"]
    assert "T28, E66, V87" in hiv.reading and "misaligned" in hiv.reading


def test_it_comes_back_from_a_file(hiv, tmp_path):
    hiv.save(path := tmp_path / "test.phylo")
    back = pw.load(path)
    assert (type(back), back.reading, back.alternative.model) == (
        type(hiv),
        hiv.reading,
        hiv.alternative.model,
    )
    assert back.sites.equals(hiv.sites)
    assert path.stat().st_size < 2e6


def test_its_display_has_both_fits_the_tree_and_the_sites(hiv):
    kinds = {type(child).__name__: child for child in live_view(hiv).children}
    assert kinds["AlignmentWidget"].tracks["p(ω > 1)"] == pytest.approx(hiv.sites["p_positive"])
    assert kinds["TreeWidget"].branch_colors == "omega" and "LRTWidget" in kinds
    mean = 0.37712 * 0.05998 + 0.44169 + 0.18119 * 3.62564
    assert float(hiv.tree.annotations[0]["omega"]) == pytest.approx(mean, rel=0.002)
    assert "M2a+F3X4" in hiv._repr_mimebundle_()["text/html"]


def test_m7_against_m8_is_not_read_as_selection_when_the_added_class_is_neutral():
    tree = "(a:0.6,b:0.6,(c:0.6,d:0.6):0.4);"
    test = pw.dnds_test(
        pw.simulate(tree, "M0{0.3,2}+FQ", n_sites=40, seed=1), tree, models=("m7", "m8"), **QUIET
    )
    assert test.distribution == "χ²(2)" and "no evidence of positive selection" in test.reading
    neutral = test.alternative.model.with_parameters(omega_s=1.0)
    vars(test.alternative).update(model=neutral, log_likelihood=test.null.log_likelihood + 10)
    assert "test M8a against M8" in test.reading and "points to" not in test.reading


@pytest.mark.parametrize(
    ("tree", "options"),
    [
        (NEWICK.format("", ""), {"foreground": MONKEYS}),
        (NEWICK.format("", ""), {"foreground": ["human", "gibbon", "rhesus", "squirrel_monkey", "marmoset"]}),
        (NEWICK.format("", " #1"), {}),
        (NEWICK.format("", "{Foreground}"), {}),
        (NEWICK.format(" #1", ""), {"foreground": "colobus,langur"}),
    ],
)
def test_the_foreground_is_named_or_marked(lysozyme, tree, options):
    test = pw.dnds_test(lysozyme[0], tree, kind="branch", **options, **QUIET)
    assert test.p_value == pytest.approx(chi2.sf(2 * (906.0174 - 904.6366), 1), rel=0.002)
    assert sorted(float(notes["omega"]) for notes in test.tree.annotations.values()) == pytest.approx(
        [0.6858] * 10 + [3.506], rel=0.002
    )


def test_a_whole_clade_is_pamls_dollar(lysozyme):
    named = pw.dnds_test(*lysozyme, kind="branch", foreground=MONKEYS, clade=True, **QUIET)
    marked = pw.dnds_test(lysozyme[0], NEWICK.format("", " $1"), kind="branch", **QUIET)
    assert len(named.alternative.tree.marks) == 3 and named.statistic == marked.statistic


def test_a_foreground_at_the_root_is_the_whole_unrooted_branch(lysozyme):
    test = pw.dnds_test(lysozyme[0], lysozyme[1].reroot(MONKEYS), kind="branch", foreground=MONKEYS, **QUIET)
    assert (test.alternative.log_likelihood, test.df) == pytest.approx((-904.6366, 1), abs=0.002)
    assert "a branch at the root" in test.notices[0]


def test_the_branch_site_test_has_its_mixture(lysozyme):
    test = pw.dnds_test(*lysozyme, kind="branch-site", foreground=MONKEYS, **QUIET)
    assert test.p_value == pytest.approx(chi2.sf(2 * (902.3015 - 901.5628), 1) / 2, rel=0.005)
    assert test.sites["p_positive"][13] == pytest.approx(0.795, abs=0.003)
    assert "no evidence of positive selection on the foreground" in test.reading


def test_without_a_tree_one_is_inferred(lysozyme):
    test = pw.dnds_test(lysozyme[0], **QUIET)
    assert test.alternative.tree.rf_distance(lysozyme[1]) == 0 and "inferred" in test.notices[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "branch"}, "needs a foreground"),
        ({"foreground": MONKEYS}, "add kind='branch'"),
        (
            {"kind": "branch", "foreground": ["colobus", "rhesus"]},
            "smallest group that has them also has 'langur'",
        ),
        ({"kind": "branch", "foreground": ["langr"]}, "Did you mean 'langur'"),
        ({"kind": "branch", "clade": True}, "needs the clade's tips"),
        ({"kind": "branch-site", "foreground": MONKEYS, "models": ("M7", "M8")}, "for the site test"),
        ({"models": ("M2a", "M1a")}, "a null and then its alternative"),
        ({"code": 2}, "stop in the vertebrate mitochondrial code"),
        ({"tree": "(human,gibbon,rhesus);"}, "no tip named 'colobus'"),
    ],
)
def test_refusals(lysozyme, options, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.dnds_test(lysozyme[0], **{"tree": lysozyme[1], **options}, **QUIET)


def test_the_corrections():
    p_values = np.random.default_rng(1).random(40) ** 4
    assert false_discovery_rates(p_values) == pytest.approx(false_discovery_control(p_values))
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_a_scan_is_the_test_of_each_branch_corrected(lysozyme):
    scan = pw.dnds_scan(*lysozyme, kind="branch", **QUIET)
    table = scan.table.set_index("branch")
    assert len(table) == 11 and table["p_value"].is_monotonic_increasing
    assert table.loc["colobus, langur", "statistic"] == pytest.approx(2 * (906.0174 - 904.6366), abs=0.005)
    assert table["p_holm"].iloc[0] == pytest.approx(11 * table["p_value"].iloc[0])
    assert "none is significant" in scan.reading


@pytest.mark.long
def test_a_scan_finds_the_branch_that_was_under_selection():
    tree = pw.Tree.from_newick("(a:0.3,b:0.3,(c:0.3,d #1:0.5):0.3);")
    codons = pw.simulate(tree, "branch-site{2}+OMEGA{0.6,0.2,0.2,0.05,15}+FQ", n_sites=150, seed=2)
    scan = pw.dnds_scan(codons, tree, frequencies="FQ", **QUIET)
    assert scan.table.query("p_holm < 0.05")["branch"].tolist() == ["d"]


@pytest.fixture
def folder(lysozyme, tmp_path):
    (genes := tmp_path / "genes").mkdir()
    data = lysozyme[0]
    pw.write_alignment(data, genes / "whole.fasta")
    pw.write_alignment(data.select(taxa=["human", "langur", "rhesus", "marmoset"]), genes / "fewer.fasta")
    pw.write_alignment(data.select(taxa=["human", "gibbon", "rhesus"]), genes / "no_foreground.fasta")
    pw.write_alignment(data.select(sites=slice(1, 388)), genes / "shifted.fasta")
    (genes / "unaligned.fasta").write_text(">human\nATGAAA\n>gibbon\nATG\n")
    return genes


def test_one_bad_gene_does_not_end_the_rest(lysozyme, folder):
    with ThreadPoolExecutor(2) as pool:
        result = pw.dnds_test(folder, lysozyme[1], kind="branch", foreground=MONKEYS, executor=pool, seed=1)
    table = result.table.set_index("gene")
    causes = {"no_foreground": "no sequence on one side", "shifted": "frame=3", "unaligned": "unaligned"}
    assert all(cause in table.loc[gene, "error"] for gene, cause in causes.items())
    good = table.loc[["fewer", "whole"]]
    assert good["q_value"].tolist() == pytest.approx(false_discovery_control(good["p_value"]))
    assert table["q_value"].isna().sum() == 3 and "3 could not be tested" in result.reading
    alone = pw.dnds_test(
        pw.read_alignment(folder / "fewer.fasta"),
        "(human,(langur #1,rhesus),marmoset);",
        kind="branch",
        **QUIET,
    )
    assert result.tests["fewer"].statistic == pytest.approx(alone.statistic, abs=0.002)


def test_genes_come_as_a_list_a_dictionary_or_parts(lysozyme):
    data, tree = lysozyme
    halves = {"start": data.select(sites=slice(195)), "end": data.select(sites=slice(195, None))}
    options = {"tree": tree, "kind": "branch", "foreground": MONKEYS, **QUIET}
    results = [
        pw.dnds_test(halves, **options),
        pw.dnds_test(list(halves.values()), **options),
        pw.analyse("dnds_genes", pw.concatenate(halves), **options),
    ]
    assert [result.table["gene"].tolist() for result in results] == [
        ["start", "end"],
        ["gene 1", "gene 2"],
        ["start", "end"],
    ]
    assert (
        results[0].table["p_value"].tolist()
        == results[1].table["p_value"].tolist()
        == results[2].table["p_value"].tolist()
    )


def test_the_commands(folder, tmp_path, capsys):
    flags = [
        "--tree",
        str(DATA / "lysozyme7.nwk"),
        "--foreground",
        "colobus,langur",
        "--threads",
        "1",
        "-q",
        "-o",
    ]
    assert (
        main(
            ["dnds-test", str(folder / "whole.fasta"), "--kind", "branch-site", *flags, str(tmp_path / "one")]
        )
        == 0
    )
    assert "is not rejected" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "one.sites.csv")["p_positive"][13] == pytest.approx(0.795, abs=0.003)
    assert main(["dnds-genes", str(folder), "--kind", "branch", *flags, str(tmp_path / "all")]) == 0
    assert pd.read_csv(tmp_path / "all.csv")["p_value"].notna().sum() == 2


def test_the_tree_of_coding_data_alone_has_the_buttons(lysozyme):
    def labels(data, tree, model):
        widget = pw.TreeWidget(pw.fit(data, tree, model, **QUIET))
        return [button["label"] for button in widget._asked["buttons"]]

    assert labels(*bundled("primates9"), "JC") == ["Test group"]
    assert set(labels(*lysozyme, "JC")) == {"Test group", "Test selection", "Compare ω"}
    assert labels(lysozyme[0].as_codons(), lysozyme[1].mark(MONKEYS), "branch") == [
        "Test selection",
        "Compare ω",
    ]


@pytest.mark.parametrize("kind", ["site", "branch", "branch-site"])
@pytest.mark.parametrize("rows", ["ATGAAACCC ATGAAGCCA ATGAAACCT", "ATGAAACCC ATGGAACAC CTGAAACCC"])
def test_a_gene_with_only_one_kind_of_change_shows_nothing(rows, kind):
    gene = pw.Alignment.from_sequences(zip("abc", rows.split(), strict=True))
    test = pw.dnds_test(gene, "(a,b #1,c);", kind=kind, **QUIET)
    assert test.p_value > 0.05 and np.isfinite(test.sites["omega"]).all()
    with pytest.raises(pw.PhyloError, match="do not differ"):
        pw.dnds_test(gene.select(sites=[1, 1, 4]))


def test_a_plugins_button_runs_its_analysis_and_a_faulty_one_is_left_out(lysozyme, own_registry):
    buttons = [
        pw.TreeButton("Broken", lambda fit, tips: (fit, {}), applies=lambda fit: 1 / 0),
        pw.TreeButton("Prune", lambda fit, tips: ([fit.tree.drop(tips)], {}), needs="branch"),
    ]
    pw.register(
        pw.Analysis("first", lambda trees, options, context: trees[0], takes="trees", buttons=buttons)
    )
    with pytest.warns(pw.PhyloWarning, match="'Broken' was left out"):
        widget = pw.TreeWidget(pw.fit(*lysozyme, "JC", **QUIET))
    number = [button["label"] for button in widget._asked["buttons"]].index("Prune")
    widget._act("ask", {"number": number, "clade": MONKEYS})
    assert widget.answer.n_tips == 5 and not widget._asked["busy"]


def test_a_new_process_opens_it_as_what_it_is(hiv, tmp_path):
    hiv.save(path := tmp_path / "test.phylo")
    script = f"import phylowidgets as pw; print(type(pw.load({str(path)!r})).__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "DnDsTest"
