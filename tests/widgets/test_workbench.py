import time
from dataclasses import dataclass
from typing import Literal

import ipywidgets
import pytest
from cases import bundled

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


def test_the_code_repeats_what_was_clicked(bench):
    fill(bench, Dataset="primates5", Substitution="K80", Site_rates="", Effort=("fast",))
    assert not click(bench, "Run")
    fill(bench, Model="HKY", Method="nj")
    assert not click(bench, "Run")
    assert not click(bench, "Bootstrap")
    bench._table.selected = ["fit1", "fit2"]
    assert not click(bench, "Test models")
    exec(bench.code, again := {})
    kept = bench.results
    assert "effort='fast'" in bench.code
    assert (again["fit1"].tree, again["fit2"].tree) == (kept["fit1"].tree, kept["fit2"].tree)
    assert again["support1"].tree == kept["support1"].tree
    assert again["test1"].statistic == kept["test1"].statistic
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
    assert not click(bench, "Test models")
    assert "pw.lrt(fit1, pw.fit(aln1, fit1.tree, 'K80'" in bench.code
    assert bench.results["test1"].alternative.tree.rf_distance(bench.results["fit1"].tree) == 0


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
    assert "must be a whole number" in click(bench, "Run")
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
