"""The Workbench's list of results, with its edits, figures, sessions and reports."""

import base64
import html
import re
import time
from dataclasses import dataclass, replace
from pathlib import Path

import figures
from cases import bundled
from own_analyses import GROUP, GroupScore
from workbench_driver import (
    analyse,
    assert_repeats,
    click,
    fill,
    first_fit,
    upload,
)

import phylowidgets as pw
from phylowidgets.host import Method


def test_a_result_can_bring_its_own_widgets(bench, register):
    @dataclass(frozen=True)
    class WithTree(GroupScore):
        def widgets(self):
            return [pw.TreeWidget(bundled("primates9")[1])]

    register(replace(GROUP, run=lambda fit, *_: WithTree(fit.table, "See the tree.")))
    fill(bench, Dataset="primates5", Model="JC", Method="nj")
    click(bench, "Run")
    assert not analyse(bench, "group_test", Group="Human")
    assert pw.read_tree(bench._downloads._file("Tree")[1]).n_tips == 9


def told(bench):
    return re.sub("<.*?>", "", bench._message.value)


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


def test_a_session_opens_whole_without_its_files_and_goes_on(bench, genes, register):
    register(GROUP)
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


def test_a_warning_shows_with_its_result_and_a_stopped_run_says_where(bench, register, recwarn):
    def search(problem, options):
        pw.core.warn("Mind <this>.")
        for stage in ("first", "second"):
            yield problem.step(stage, bundled("primates5")[1])

    register(Method("noisy", search))
    fill(bench, Dataset="primates5", Method="noisy", Time_limit="0")
    assert not click(bench, "Run")
    assert "Mind &lt;this&gt;." in bench._result.children[1].value and not recwarn.list
    value = f"{bench.results['fit1'].log_likelihood:.2f}"
    assert re.search(
        rf"# It stopped after [\d.]+ s, at step 0 \(first\), with log-likelihood {value}", bench.code
    )
