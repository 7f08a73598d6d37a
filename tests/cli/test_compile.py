import os
import re
import subprocess
import sys
from pathlib import Path

from phylowidgets.cli import compile_kernels, main

FIRST_SEARCH = """
import phylowidgets as pw
genes = pw.datasets.load("amniotes12")
pw.infer(genes, pw.partitioned(genes.charsets, "HKY+G4"), seed=1)
"""
OTHER_DATA = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
import phylowidgets as pw
from cases import outbreak
from phylowidgets.core.likelihood.repeats import long_runs
genomes, tree = outbreak(1500, 4000, 1, changes=0.3)
assert long_runs(genomes.patterns)
pw.fit(genomes, tree, "K80")
for model in ("LG", "M0", "MK3", "MK8"):
    pw.infer(pw.simulate("((a:0.1,b:0.2):0.1,c:0.1,d:0.3);", model, n_sites=30, seed=1), model, seed=1)
"""
LIST_KERNELS = """
import gc, numba
for each in gc.get_objects():
    if type(each) is numba.core.registry.CPUDispatcher and each.stats.cache_path:
        for signature in each.signatures:
            print(each.py_func.__name__, signature)
"""


def kernels_used_by(code):
    return set(subprocess.check_output([sys.executable, "-c", code + LIST_KERNELS], text=True).splitlines())


def test_the_first_groups_are_all_that_a_first_search_needs():
    first = kernels_used_by(
        "from phylowidgets.cli.compile_kernels import _FIRST\n[task() for task in _FIRST]"
    )
    needed = kernels_used_by(FIRST_SEARCH)
    assert len(needed) > 4 and needed - first == set()


def test_no_kernel_is_left_for_later():
    marked = [
        name
        for path in Path(__file__).parents[2].glob("p*/**/*.py")
        for name in re.findall(r"^@(?:core\.|bare_)?kernel\ndef ([a-z]\w+)", path.read_text(), re.MULTILINE)
    ]  # Those with an underscore may be part of their callers.
    used = kernels_used_by(
        "from phylowidgets.cli.compile_kernels import _FIRST, _LATER\n[task() for task in _FIRST + _LATER]"
    )
    assert len(marked) > 20 and set(marked) - {line.split()[0] for line in used} == set()
    assert kernels_used_by(OTHER_DATA) - used == set()  # A kernel is compiled anew for each type of argument.


def test_it_says_whom_the_kernels_serve(monkeypatch, capsys):
    monkeypatch.setattr(compile_kernels, "_LATER", [])
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    assert main(["compile"]) == 0
    assert "everyone who uses this installation" in capsys.readouterr().out
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "only for you" in compile_kernels._where()


def test_lab_begins_to_compile_before_it_opens(monkeypatch, tmp_path):
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command[2:4]))
    monkeypatch.setattr(subprocess, "call", lambda command, **_: started.append(command[2:3]) or 0)
    monkeypatch.setattr(os, "execv", lambda _, command: started.append(command[2:3]))
    main(["lab"])
    assert started[:2] == [["phylowidgets", "compile"], ["jupyterlab"]]
    script = f"""import runpy, sys
for _ in range(2):
    names = runpy.run_path({os.environ["PYTHONSTARTUP"]!r}, run_name="__main__")
    print("phylowidgets.widgets.tree.widget" in sys.modules, [name for name in names if name[:2] != "__"])
    import ipykernel"""
    monkeypatch.undo()
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == [
        "False []",
        "True []",
    ]
