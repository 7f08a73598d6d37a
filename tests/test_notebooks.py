"""Every notebook under examples/ runs in a real kernel; the lessons also with their solutions."""

import json
import os
import re
import tomllib

import nbformat
import pytest
from installation import ROOT
from jupyter_client import KernelManager
from nbclient import NotebookClient

from phylowidgets.classroom.answer_key import EXERCISES
from phylowidgets.cli.lab import copy_examples
from phylowidgets.cli.notebooks import lessons, with_solutions

EXAMPLES = ROOT / "examples"
NOTEBOOKS = sorted(path for path in EXAMPLES.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
WITH_EXPERIMENTS = [path for path in NOTEBOOKS if '"experiment"' in path.read_text("utf-8")]
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
# What the last notebook named or registered must not help the next.
AFRESH = """
import importlib, os
os.chdir({!r})
importlib.import_module("phylowidgets.host.registry")._registry = None
%reset -f
"""


def verdicts(cells):
    """The first word of what each exercise's check said."""
    return {
        cell.metadata.exercise: cell.outputs[-1].data["text/plain"].split()[0]
        for cell in cells
        if "exercise" in cell.metadata
    }


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all, as a new one takes longer to load its libraries than most notebooks take to run."""
    manager = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    manager.start_kernel(env=os.environ | {"IPYTHONDIR": str(tmp_path_factory.mktemp("ipython"))})
    yield manager
    manager.shutdown_kernel(now=True)


@pytest.mark.xdist_group("notebooks")
@each_notebook
def test_it_runs(path, tmp_path, kernel):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if "experiment" not in cell.metadata.get("tags", ())]
    run(notebook, path, tmp_path, kernel)


@pytest.mark.long
@pytest.mark.parametrize("path", WITH_EXPERIMENTS, ids=lambda path: path.stem)
def test_it_runs_with_its_experiments(path, tmp_path, kernel):
    run(nbformat.read(path, as_version=4), path, tmp_path, kernel)


def run(notebook, path, tmp_path, kernel):
    as_given, solved = notebook.cells[:], []
    if exercises := [cell.metadata.exercise for cell in as_given if "exercise" in cell.metadata]:
        solved = nbformat.reads(with_solutions(path), as_version=4).cells
        notebook.cells += [nbformat.v4.new_code_cell("%reset -f"), *solved]
    copy_examples(tmp_path)
    folder = tmp_path / path.parent.relative_to(EXAMPLES)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(AFRESH.format(str(folder))))
    client = NotebookClient(notebook, km=kernel, timeout=600, store_widget_state=False)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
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
def test_it_loads_the_magics_before_it_uses_them(path):
    """In the shared kernel, another notebook may have loaded them."""
    code = "\n".join(c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code")
    assert not re.search("^%", code.partition("%load_ext phylowidgets")[0], re.MULTILINE)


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
