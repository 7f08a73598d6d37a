"""Every notebook under examples/ runs in a kernel of its own; the lessons also with their solutions."""

import json
import re
import tomllib

import nbformat
import pytest
from installation import ROOT
from nbclient import NotebookClient

from phylowidgets.classroom.answer_key import EXERCISES
from phylowidgets.cli.lab import copy_examples
from phylowidgets.cli.notebooks import lessons, with_solutions

EXAMPLES = ROOT / "examples"
NOTEBOOKS = sorted(path for path in EXAMPLES.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def verdicts(cells):
    """The first word of what each exercise's check said."""
    return {
        cell.metadata.exercise: cell.outputs[-1].data["text/plain"].split()[0]
        for cell in cells
        if "exercise" in cell.metadata
    }


@each_notebook
def test_it_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(path, as_version=4)
    as_given, solved = notebook.cells[:], []
    if exercises := [cell.metadata.exercise for cell in as_given if "exercise" in cell.metadata]:
        solved = nbformat.reads(with_solutions(path), as_version=4).cells
        notebook.cells += [nbformat.v4.new_code_cell("%reset -f"), *solved]
    copy_examples(tmp_path)
    resources = {"metadata": {"path": str(tmp_path / path.parent.relative_to(EXAMPLES))}}
    NotebookClient(notebook, timeout=600, store_widget_state=False, resources=resources).execute()
    printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", ()))
    assert "Traceback" not in printed  # As from a thread or a callback, which fails no cell.
    assert "✓" not in verdicts(as_given).values()
    assert verdicts(solved) == dict.fromkeys(exercises, "✓")


@each_notebook
def test_it_is_valid_and_stored_without_outputs(path):
    stored = json.loads(path.read_text("utf-8"))
    nbformat.validate(stored)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in stored["cells"])
    assert "widgets" not in stored["metadata"]


@each_notebook
def test_its_links_lead_somewhere(path):
    prose = "\n".join(c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == "markdown")
    assert [
        name for name in re.findall(r"\]\(([^):]+\.ipynb)\)", prose) if not (path.parent / name).exists()
    ] == []


def test_every_exercise_has_one_cell_one_key_and_one_solution():
    cells = [cell for lesson in lessons() for cell in nbformat.read(lesson, as_version=4).cells]
    asked = [(cell.metadata.exercise, cell.source) for cell in cells if "exercise" in cell.metadata]
    solutions = tomllib.loads((EXAMPLES / "solutions.toml").read_text("utf-8"))
    assert sorted(name for name, _ in asked) == sorted(EXERCISES) == sorted(solutions)
    for name, source in [*asked, *solutions.items()]:
        assert source.strip().splitlines()[-1].startswith(f'check("{name}", ')
