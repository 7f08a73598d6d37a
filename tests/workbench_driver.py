"""Works a Workbench from Python, by the labels that its user sees."""

import time
from pathlib import Path

import phylowidgets as pw

TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.15,e:0.1):0.1);"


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


def first_fit(bench, **values):
    fill(bench, Dataset="primates9", Model="HKY", Effort=("fast",), Seed="1", **values)
    assert not click(bench, "Run")
    return bench._tree_on_show
