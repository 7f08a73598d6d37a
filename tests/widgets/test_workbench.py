import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import ipywidgets
import pytest
from cases import DATA, bundled
from own_analyses import GROUP, GroupScore

import phylowidgets as pw
from phylowidgets.host import Method, registry


@pytest.fixture
def bench():
    bench = pw.Workbench()
    yield bench
    bench.close()


def control(bench, label):
    stack = [bench]
    while getattr(stack[-1], "description", None) != label:
        stack += getattr(stack.pop(), "children", ())
    return stack[-1]


def fill(bench, **values):
    for label, value in values.items():
        control(bench, label.replace("_", " ")).value = value


def click(bench, label):
    """Returns what the Workbench then says."""
    assert not control(bench, label).disabled
    control(bench, label).click()
    while bench._work is not None:
        time.sleep(0.01)
    return bench._message.value


def analyse(bench, name, **values):
    fill(bench, Analysis=name)
    fill(bench, **values)
    return click(bench, "Analyse")


def upload(bench, label, *paths):
    stack = [bench]
    while getattr(stack[-1], "label", None) != label:
        stack += getattr(stack.pop(), "children", ())
    stack[-1].receive({Path(path).name: Path(path).read_bytes() for path in paths})
    return bench._message.value


def assert_repeats(bench):
    exec(bench.code, again := {})
    for name, result in bench.results.items():
        if isinstance(result, pw.Tree):
            assert again[name] == result
        else:
            assert again[name].table.equals(result.table), name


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


def test_two_models_are_tested_on_one_tree_when_their_trees_differ(bench, monkeypatch):
    def stuck(problem, options):
        wrong = pw.Tree.from_parents(problem.alignment.names, [5, 6, 7, 5, 6, 7, 7, -1])
        fit = pw.fit(problem.alignment, wrong, problem.model)
        yield problem.step("only", fit.tree, fit.model)

    add_to_registry(monkeypatch, Method("stuck", stuck))
    fill(bench, Dataset="primates5", Model="JC", Method="nj")
    click(bench, "Run")
    fill(bench, Model="K80", Method="stuck")
    click(bench, "Run")
    bench._table.selected = ["fit1", "fit2"]
    assert not analyse(bench, "lrt")
    assert "(fit1, pw.fit(fit1.alignment, fit1.tree, fit2.requested_model" in bench.code
    assert bench.results["lrt1"].alternative.tree.rf_distance(bench.results["fit1"].tree) == 0


def add_to_registry(monkeypatch, part):
    known = registry.registry()
    monkeypatch.setattr(known, "_entries", list(known._entries))
    monkeypatch.setattr(known, "_claims", dict(known._claims))
    pw.register(part)


def test_a_plugin_gets_a_form_from_its_options(bench, monkeypatch):
    @dataclass
    class Options:
        rounds: int = pw.option(3, "How many", minimum=1)
        heat: float | None = None
        greedy: bool = False
        order: Literal["up", "down"] | None = "up"
        remark: str = ""

    def search(problem, options):
        yield problem.step("only", bundled("primates5")[1])

    add_to_registry(monkeypatch, Method("mine", search, Options))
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


TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.15,e:0.1):0.1);"


@pytest.fixture
def genes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, model in {"x": "JC", "y": "K80{20}", "z": "JC"}.items():
        pw.write_alignment(pw.simulate(TREE, model, n_sites=300, seed=ord(name)), f"{name}.fasta")
    pw.write_alignment(pw.concatenate(names := ["x.fasta", "y.fasta", "z.fasta"]), "all.fasta")
    Path("parts.txt").write_text("JC, x = 1-300\nK80, y = 301-600\nJC, z = 601-900\n")
    return names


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
        "transfer_support": {"Trees": "bootstrap1.trees", "Tree": "the tree on show"},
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
        return list(bench._ticked()[0].fit.model.parts)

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


def test_an_analysis_gets_a_form_from_its_options(bench, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    add_to_registry(monkeypatch, GROUP)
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


def test_a_result_can_bring_its_own_widgets(bench, monkeypatch):
    @dataclass(frozen=True)
    class WithTree(GroupScore):
        def widgets(self):
            return [pw.TreeWidget(bundled("primates9")[1])]

    add_to_registry(monkeypatch, replace(GROUP, run=lambda fit, *_: WithTree(fit.table, "See the tree.")))
    fill(bench, Dataset="primates5", Model="JC", Method="nj")
    click(bench, "Run")
    assert not analyse(bench, "group_test", Group="Human")
    assert pw.read_tree(bench._downloads._file("Tree")[1]).n_tips == 9
