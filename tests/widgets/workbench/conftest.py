"""An empty Workbench, and files for it."""

from pathlib import Path

import pytest
from workbench_driver import TREE

import phylowidgets as pw


@pytest.fixture
def bench():
    bench = pw.Workbench()
    yield bench
    bench.close()


@pytest.fixture
def genes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, model in {"x": "JC", "y": "K80{20}", "z": "JC"}.items():
        pw.write_alignment(pw.simulate(TREE, model, n_sites=300, seed=ord(name)), f"{name}.fasta")
    pw.write_alignment(pw.concatenate(names := ["x.fasta", "y.fasta", "z.fasta"]), "all.fasta")
    Path("parts.txt").write_text("JC, x = 1-300\nK80, y = 301-600\nJC, z = 601-900\n")
    return names
