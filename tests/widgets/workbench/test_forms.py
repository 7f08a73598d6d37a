"""The Workbench's forms for data, searches and analyses, and the code that repeats what was clicked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import ipywidgets
from cases import DATA, bundled
from own_analyses import GROUP
from workbench_driver import (
    TREE,
    analyse,
    assert_repeats,
    click,
    control,
    fill,
    first_fit,
    upload,
)

import phylowidgets as pw
from phylowidgets.host import Method, registered


def test_the_code_repeats_what_was_clicked(bench):
    fill(bench, Dataset="primates5", Substitution="K80", Site_rates="", Effort=("fast",))
    assert not click(bench, "Run")
    fill(bench, Model="HKY", Method="nj")
    assert not click(bench, "Run")
    assert not analyse(bench, "bootstrap")
    bench._table.selected = ["fit1", "fit2"]
    assert not analyse(bench, "lrt")
    exec(bench.code, again := {})
    kept = bench.results
    assert "effort='fast'" in bench.code
    assert (again["fit1"].tree, again["fit2"].tree) == (kept["fit1"].tree, kept["fit2"].tree)
    assert again["bootstrap1"].tree == kept["bootstrap1"].tree
    assert again["lrt1"].statistic == kept["lrt1"].statistic
    assert "HKY" in bench.picture()["text/html"]


def test_two_models_are_tested_on_one_tree_when_their_trees_differ(bench, register):
    def stuck(problem, options):
        wrong = pw.Tree.from_parents(problem.alignment.names, [5, 6, 7, 5, 6, 7, 7, -1])
        fit = pw.fit(problem.alignment, wrong, problem.model)
        yield problem.step("only", fit.tree, fit.model)

    register(Method("stuck", stuck))
    fill(bench, Dataset="primates5", Model="JC", Method="nj")
    click(bench, "Run")
    fill(bench, Model="K80", Method="stuck")
    click(bench, "Run")
    bench._table.selected = ["fit1", "fit2"]
    assert not analyse(bench, "lrt")
    assert "(fit1, pw.fit(fit1.alignment, fit1.tree, fit2.requested_model" in bench.code
    assert bench.results["lrt1"].alternative.tree.rf_distance(bench.results["fit1"].tree) == 0


def test_a_plugin_gets_a_form_from_its_options(bench, register):
    @dataclass
    class Options:
        rounds: int = pw.option(3, "How many", minimum=1)
        heat: float | None = None
        greedy: bool = False
        order: Literal["up", "down"] | None = "up"
        remark: str = ""

    def search(problem, options):
        yield problem.step("only", bundled("primates5")[1])

    register(Method("mine", search, Options))
    fill(bench, Dataset="primates5", Method="mine", Rounds="0")
    assert "rounds must be at least 1" in click(bench, "Run")
    fill(bench, Rounds="2.5")
    assert "Rounds takes a whole number" in click(bench, "Run")
    fill(bench, Rounds="", Heat="1e-2", Greedy=True, Order=(None,), Remark="it's")
    assert not click(bench, "Run")
    expected = {"rounds": 3, "heat": 0.01, "greedy": True, "order": None, "remark": "it's"}
    assert bench.results["fit1"].options == expected


def test_errors_are_sentences_and_lose_nothing(bench):
    fill(bench, Dataset="primates5", Model="HYK")
    assert "Did you mean" in click(bench, "Run")
    for text, message in [
        (">a<b\nACGT\n>b\nAC\n>c\nAC\n", "a&lt;b"),
        ("(a,b,c);", "no sequences"),
        ("", "pasted"),
    ]:
        bench._data_form.pasted.value = text
        assert message in click(bench, "Use this text")
    assert bench.alignment == pw.datasets.load("primates5")


def test_the_menus_and_the_model_string_agree(bench):
    fill(bench, Dataset="primates5", Model="tn93{2,3}+g+fo+i")
    assert [control(bench, name).value for name in ("Substitution", "Frequencies", "Site rates")] == [
        "TN93",
        "+FO",
        "+I+G4",
    ]
    assert control(bench, "Model").value == "tn93{2,3}+g+fo+i"
    fill(bench, Site_rates="+R3")
    assert control(bench, "Model").value == "TN93+FO+R3"
    fill(bench, Dataset="lysozyme6")
    assert (control(bench, "Model").value, control(bench, "Model").placeholder) == ("", "LG+G4")


def test_closing_leaves_no_widget_behind():
    before = set(ipywidgets.widgets.widget._instances)
    bench = pw.Workbench(pw.datasets.load("primates5"))
    fill(bench, Method="nj")
    click(bench, "Run")
    bench.close()
    assert set(ipywidgets.widgets.widget._instances) == before


def test_every_analysis_works_with_a_partition_file_and_is_repeated_by_the_code(bench, genes):
    assert not upload(bench, "Upload", "all.fasta")
    assert not upload(bench, "Partition file", "parts.txt")
    fill(bench, Branch_lengths="equal", Effort=("fast",))
    assert not click(bench, "Run")
    assert bench.results["fit1"].model.name == "JC and K80 in 3 parts (equal lengths)"
    fill(bench, Model="K80+G4")
    assert not click(bench, "Run")
    for name, values in {
        "bootstrap": {"Resample": ("genes",), "Replicates": "100"},
        "sh_alrt": {},
        "concordance": {},
        "clock_test": {"Outgroup": "d, e"},
        "site_rates": {},
        "ancestral_states": {},
        "likelihood_mapping": {},
        "select_model": {"Candidates": "JC, K80", "Tree": "fit1.tree"},
        "sowh_test": {"Tree": "fit1.tree", "Replicates": "1"},
        "consensus": {"Trees": "concordance1.trees"},
        "transfer_support": {"Trees": "bootstrap1.trees", "Tree": "fit2.tree"},
    }.items():
        assert not analyse(bench, name, **values), name
        assert all(bench._downloads._file(label)[1] for label in bench._downloads.files), name
    Path("rival.nwk").write_text("((a,c),b,(d,e));" + TREE)
    fill(bench, Analysis="compare_trees")
    upload(bench, "Upload trees", "rival.nwk")
    assert not click(bench, "Analyse")
    bench._table.selected = ["fit1", "fit2"]
    assert not analyse(bench, "lrt")
    assert bench.results["select_model1"].best.model.lengths == "equal"
    assert len(bench.results["compare_trees1"].best.model.parts) == 3
    assert_repeats(bench)


def test_gene_files_are_parts_whose_models_can_be_chosen_and_merged(bench, genes, monkeypatch):
    monkeypatch.setattr("phylowidgets.inference.candidates.USUAL_RATES", [""])
    assert not upload(bench, "Upload", *genes)
    fill(bench, Substitution="auto", Merge_parts=True, Effort=("fast",))
    assert not click(bench, "Run")
    assert list(bench.results["fit1"].model.parts) == ["x+z", "y"]
    assert list(pw.read_partitions(bench._downloads._file("Parts and models")[1])) == ["x+z", "y"]
    assert_repeats(bench)


def test_each_way_to_give_parts_is_repeated_by_the_code(bench, genes):
    def run():
        fill(bench, Method="nj")
        assert not click(bench, "Run")
        return list(bench._ticked()[0].result.model.parts)

    fill(bench, Dataset="turtles12")
    assert run() == ["all"]
    control(bench, "Parts").index = 1
    assert run() == list(pw.datasets.load("turtles12").charsets)
    Path("short.txt").write_text("JC, y = 301-600\nJC, z = 601-900\n")
    assert not upload(bench, "Upload", "short.txt", "all.fasta")
    assert (run(), bench.alignment.n_sites) == (["y", "z"], 600)
    assert "300 more sites are in no part" in bench._data_form._line.value
    Path("list.nex").write_text("#nexus\nbegin sets; charset p = x.fasta: *; charset q = y.fasta: *; end;")
    assert not upload(bench, "Upload", "list.nex", *genes)
    assert run() == ["p", "q"]
    Path("two.nex").write_text(
        "#nexus\nbegin sets; charpartition one = g: 1-100, h: 101-600; charpartition two = i: 1-9, j: 10-600; end;"
    )
    assert not upload(bench, "Partition file", "two.nex")
    control(bench, "Parts").label = "two.nex: two"
    assert run() == ["i", "j"]
    dna, protein = pw.read_alignment("x.fasta"), pw.simulate(TREE, "LG", n_sites=50, seed=1)
    Path("both.fasta").write_text(
        "".join(f">{n}\n{dna.sequence(n)}{protein.sequence(n)}\n" for n in dna.names)
    )
    Path("both.txt").write_text("JC, x = 1-300\nLG, w = 301-350\n")
    assert not upload(bench, "Upload", "both.fasta", "both.txt")
    assert run() == ["x", "w"]
    assert_repeats(bench)


def test_a_wrong_partition_file_is_named_and_loses_nothing(bench, genes):
    assert "Load its alignment first" in upload(bench, "Upload", "parts.txt")
    message = upload(bench, "Upload", "x.fasta", "parts.txt")
    assert "goes to site 600" in message
    assert "phylowidgets-" not in message
    assert bench.alignment.n_sites == 300
    assert not upload(bench, "Upload", "all.fasta", "parts.txt")
    Path("overlap.txt").write_text("DNA, x = 1-400\nDNA, y = 301-900\n")
    assert "overlap, at sites 301-400" in upload(bench, "Partition file", "overlap.txt")
    assert "This is an alignment" in upload(bench, "Partition file", "x.fasta")
    assert control(bench, "Parts").label == "parts.txt"


def test_an_analysis_gets_a_form_from_its_options(bench, monkeypatch, register, tmp_path):
    monkeypatch.chdir(tmp_path)
    register(GROUP)
    fill(bench, Dataset="primates5", Model="JC", Method="nj", Analysis="group_test")
    assert control(bench, "Analyse").disabled
    click(bench, "Run")
    assert "needs the option" in click(bench, "Analyse")
    assert "Did you mean" in analyse(bench, "group_test", Group="Humna")
    bench._tree_on_show.selected = ["Human", "Gorilla"]
    control(bench, "Selected tips").click()
    Path("notes.txt").write_text("<b>hello")
    Path("trees.nwk").write_bytes((DATA / "primates5_hypotheses.nwk").read_bytes())
    upload(bench, "Upload notes", "notes.txt")
    upload(bench, "Upload others", "trees.nwk")
    assert not analyse(bench, "group_test", Rival="fit1.tree", Words="x, y", Null="JC")
    assert bench.results["group_test1"].reading == "Human|Gorilla / 5 / 4 / <b>hello / x|y / JC / short"
    assert "&lt;b&gt;hello" in bench._result.children[-1].value
    exec(bench.code, again := {})
    assert again["group_test1"].reading == bench.results["group_test1"].reading


def test_files_are_picked_on_the_server(bench, genes):
    Path("data").mkdir()
    for name in genes:
        Path(name).rename(f"data/{name}")
    bench._data_form.files.browse.click()
    assert control(bench, "Files").options == ("../", "data/", "all.fasta", "parts.txt")
    fill(bench, Folder="nowhere")
    assert "Cannot list nowhere" in bench._data_form.files.controls[1].children[2].value
    fill(bench, Folder=".", Files=("data/",))
    fill(bench, Files=("x.fasta", "y.fasta"), Method="nj")
    assert not click(bench, "Choose") and not click(bench, "Run")
    assert "pw.concatenate(['data/x.fasta', 'data/y.fasta'])" in bench.code
    assert_repeats(bench)


def test_a_file_is_read_again_as_the_fields_say(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("odd.txt").write_text("no alignment here")
    assert "use the field Format" in upload(bench, "Upload", "odd.txt")
    pw.write_alignment(pw.datasets.load("lysozyme7"), "coding.fasta")
    upload(bench, "Upload", "coding.fasta")
    fill(bench, Alphabet="protein")
    assert bench.alignment.alphabet.name == "protein"
    fill(bench, Alphabet="", Codons=1, Method="nj")
    assert not click(bench, "Run")
    assert bench.results["fit1"].alignment == pw.datasets.load("lysozyme7").as_codons()
    assert_repeats(bench)


def test_methods_have_readable_names_in_groups_with_the_usual_one_first(bench):
    groups = dict(control(bench, "Method").groups)
    assert next(iter(groups.values()))[0] == ("ml", "Maximum likelihood (ml)") and "Others" not in groups
    assert sorted(name for own in groups.values() for name, _ in own) == sorted(
        m.name for m in registered("method")
    )


def test_a_constraint_is_held_and_is_in_the_code(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rule.nwk").write_text("((human,lemur),gorilla,tarsier);")
    upload(bench, "Upload constraint", "rule.nwk")
    first_fit(bench)
    assert (
        pw.Tree.from_newick(Path("rule.nwk").read_text()).rf_distance(
            bench.results["fit1"].tree.select(["human", "lemur", "gorilla", "tarsier"])
        )
        == 0
    )
    assert_repeats(bench)
