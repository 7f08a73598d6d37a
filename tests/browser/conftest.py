"""One JupyterLab and one kernel for all browser tests."""

import os
import shutil
from pathlib import Path

import pytest

from browser.jupyterlab_driver import jupyterlab

PRELUDE = f"""
import sys, time
import numpy as np, pandas as pd
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
import phylowidgets as pw
from cases import DATA, bundled, ladder

aln, tree = bundled("primates9")
fit = pw.fit(aln, tree, "HKY+G4", seed=1, progress=False)

def endless(problem, options):
    for length in np.linspace(0.3, 0.1, 3000):
        yield problem.step("climb" if length > 0.2998 else "polish", tree.with_lengths(length))
        time.sleep(0.05)

pw.register(pw.Method("endless", endless, summary="Runs until it is stopped"));
"""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # With `-n` and `--dist loadgroup`, one worker takes them all and only one server starts.
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="package")
def shared_lab(tmp_path_factory):
    if not shutil.which("chromium"):
        leave = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        leave("The browser tests need `chromium` on PATH.")
    with jupyterlab(tmp_path_factory.mktemp("lab")) as lab:
        lab.run(PRELUDE)
        yield lab


@pytest.fixture
def lab(shared_lab):
    """An empty notebook. A console error, a request to another host or a failed callback fails the test."""
    shared_lab.clear()
    shared_lab.errors.clear()
    yield shared_lab
    shared_lab.value("0")
    assert shared_lab.errors == []
