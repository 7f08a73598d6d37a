import base64
import html
import re
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import figures
import ipywidgets
import pytest
from cases import DATA, bundled
from own_analyses import GROUP, GroupScore

import phylowidgets as pw
from phylowidgets.host import Method, registered, registry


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
        assert getattr(again[name], "tree", None) == getattr(result, "tree", None), name
        assert (
            again[name] == result if isinstance(result, pw.Tree) else again[name].table.equals(result.table)
        ), name
    return again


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


def told(bench):
    return re.sub("<.*?>", "", bench._message.value)


def first_fit(bench, **values):
    fill(bench, Dataset="primates9", Model="HKY", Effort=("fast",), Seed="1", **values)
    assert not click(bench, "Run")
    return bench._tree_on_show


def test_every_result_is_listed_and_can_be_shown_downloaded_and_removed(bench):
    first_fit(bench)
    assert not analyse(bench, "bootstrap", Replicates="100")
    assert not analyse(bench, "clock_test", Outgroup="lemur")
    assert not analyse(bench, "select_model", Candidates="JC, HKY")
    names = ["fit1", "bootstrap1", "clock_test1", "select_model1"]
    assert [row[0][0] for row in bench._table._table["rows"]] == list(bench.results) == names
    for name in names:
        bench._table.selected = [name]
        assert (
            f"{name}: " in bench._result.children[0].value
            and f"<summary>{name}: " in bench.picture()["text/html"]
        )
        assert pw.load(bench._downloads._file("Whole result")[1]).table.equals(bench.results[name].table)
    bench._table.selected = ["fit1", "clock_test1"]
    assert not click(bench, "Remove")
    assert list(bench.results) == ["bootstrap1", "select_model1"]
    assert "clock_test" not in bench.code
    assert "fit1" in assert_repeats(bench)  # The bootstrap needs it.
    bench._table.selected = ["bootstrap1"]
    assert not analyse(bench, "sh_alrt")
    assert "bootstrap1.fit" in bench.code


def test_an_edit_is_a_result_of_its_own_until_something_is_made_from_it(bench):
    widget = first_fit(bench)
    original = bench.results["fit1"]
    widget.move("human", onto="gibbon")
    assert list(bench.results) == ["fit1", "edit1"] and bench._table.selected == ["edit1"]
    widget.undo()
    assert list(bench.results) == ["fit1"] and bench._tree_on_show is widget
    widget.move("gorilla", onto="gibbon")
    widget.reroot("lemur")
    assert not analyse(bench, "sh_alrt")
    edit = bench.results["edit2"]
    assert edit.tree.rooted and edit.tree.rf_distance(original.tree) and bench.results["fit1"] is original
    assert bench.results["sh_alrt1"].tree.splits() == edit.tree.splits()
    bench._table.selected = ["edit2"]
    assert (
        pw.read_tree(bench._downloads._file("Tree")[1])
        == pw.load(bench._downloads._file("Whole result")[1]).tree
        == edit.tree
    )
    widget.set_length("human", 1)
    assert list(bench.results) == ["fit1", "edit2", "sh_alrt1", "edit3"] and bench.results["edit2"] is edit
    assert_repeats(bench)


def test_a_button_under_the_tree_gives_a_result_with_its_code(bench):
    widget = first_fit(bench)
    widget._act(
        "ask",
        {
            "number": [b["label"] for b in widget._asked["buttons"]].index("Test group"),
            "clade": ["human", "gibbon"],
        },
    )
    while bench._work is not None:
        time.sleep(0.01)
    assert "pw.analyse('monophyly_test', fit1, taxa=('human', 'gibbon'), seed=1)" in bench.code
    assert bench._table.selected == ["monophyly_test1"]


def study(bench):
    """A search with an outgroup and a table, a bootstrap, and a figure of that."""
    Path("kinds.csv").write_text(
        "taxon;kind\n" + "".join(f"{n};<i>{len(n) % 2}\n" for n in pw.datasets.load("primates9").names)
    )
    first_fit(bench, Outgroup="lemur, tarsier")
    assert not upload(bench, "Metadata", "kinds.csv")
    assert not analyse(bench, "bootstrap", Replicates="100")
    widget = bench._tree_on_show
    widget.rotate(["human", "gorilla"])
    widget.tracks, widget.clades, widget.width = ["kind"], {"Apes": ["human", "gibbon"]}, "89mm"
    return widget.to_svg()


def test_a_figure_outlives_a_look_at_another_result_and_is_in_the_code(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    svg = study(bench)
    assert {"Apes", "<i>0"} <= set(figures.words(svg))
    for name in ("fit1", "bootstrap1"):
        bench._table.selected = [name]
    assert bench._tree_on_show.to_svg() == assert_repeats(bench)["bootstrap1_figure"].to_svg() == svg
    assert "outgroup=['lemur', 'tarsier']" in bench.code and "fit1_figure" not in bench.code
    assert bench._downloads._file("Figure")[1].startswith(b"%PDF")


def test_a_session_opens_whole_without_its_files_and_goes_on(bench, genes, monkeypatch):
    add_to_registry(monkeypatch, GROUP)
    svg = study(bench)
    assert not analyse(bench, "group_test", Group="human")
    assert not upload(bench, "Upload", "all.fasta", "parts.txt")
    fill(bench, Outgroup="", Model="", Method="nj", Branch_lengths="equal")
    assert not click(bench, "Run")
    Path("session.phylo").write_bytes(bench._whole._file("Session")[1])
    assert "results of its own" in upload(bench, "Open", "session.phylo")
    assert pw.load("session.phylo").results["group_test1"].reading == bench.results["group_test1"].reading

    again = pw.Workbench()
    assert not upload(again, "Open", "session.phylo")
    assert (again.code, again.alignment, again._table._table) == (
        bench.code,
        bench.alignment,
        bench._table._table,
    )
    again._table.selected = ["bootstrap1"]
    assert again._tree_on_show.to_svg() == svg
    assert not click(again, "Run")
    assert again.results["fit3"].model.name == bench.results["fit2"].model.name
    assert_repeats(again)
    again.close()


def test_a_saved_result_joins_the_list(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pw.fit(*bundled("primates5"), "JC", seed=1).save("old.phylo")
    bench.load("old.phylo")
    assert not analyse(bench, "sh_alrt")
    assert "fit1 = pw.load('old.phylo')" in bench.code
    assert_repeats(bench)


def test_the_report_holds_everything_and_needs_nothing(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert bench._whole._file("Report") is None and "nothing to report" in told(bench)
    svg = study(bench)
    assert not analyse(bench, "clock_test", Outgroup="lemur")
    page = bench._whole._file("Report")[1].decode()
    text, results = html.unescape(re.sub("<[^>]*>", "", page)), bench.results
    assert re.findall("<h2>(.*?)</h2>", page) == ["Data", "Methods", "Figure", "Results", "Python"]
    assert all(
        words in text for words in [results["fit1"].describe(), results["clock_test1"].reading, bench.code]
    )
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {
        "data:"
    } and "<script" not in page
    figure = base64.b64decode(re.search(r'<h2>Figure.*?base64,([^"]*)', page)[1]).decode()
    assert figures.texts(figure) == figures.texts(svg)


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


def test_a_warning_shows_with_its_result_and_a_stopped_run_says_where(bench, monkeypatch, recwarn):
    def search(problem, options):
        pw.core.warn("Mind <this>.")
        for stage in ("first", "second"):
            yield problem.step(stage, bundled("primates5")[1])

    add_to_registry(monkeypatch, Method("noisy", search))
    fill(bench, Dataset="primates5", Method="noisy", Time_limit="0")
    assert not click(bench, "Run")
    assert "Mind &lt;this&gt;." in bench._result.children[1].value and not recwarn.list
    value = f"{bench.results['fit1'].log_likelihood:.2f}"
    assert re.search(
        rf"# It stopped after [\d.]+ s, at step 0 \(first\), with log-likelihood {value}", bench.code
    )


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
