import ast
import importlib
import subprocess
import sys
import zipfile

import pytest
from installation import ROOT, Environment, build_wheel

PLUGINS = sorted(path.name for path in (ROOT / "plugins").glob("phylowidgets_*"))


def check_installation(environment):
    listed = environment.run("phylowidgets", "plugins")
    assert "failed" not in listed.split()
    assert all(f"phylowidgets:{name.removeprefix('phylowidgets_')} " in listed for name in PLUGINS)
    environment.run("phylowidgets", "lab", "notebooks", "--copy-only")
    assert (environment.folder / "notebooks" / "tour.ipynb").is_file()
    assert environment.python("import phylowidgets; print(phylowidgets.__file__)").startswith(
        str(environment.packages)
    )


def test_the_wheel_is_pure_python_and_runs_away_from_the_checkout(tmp_path):
    wheel, environment = build_wheel(tmp_path), Environment(tmp_path)
    assert wheel.name.endswith("-py3-none-any.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "__pycache__" in name]
    environment.install(wheel)
    check_installation(environment)
    script = """
import phylowidgets as pw
fit = pw.infer(pw.datasets.load("primates5"), "JC", method="nj", lengths="ml")
print(round(fit.log_likelihood, 2), "<svg" in str(fit._repr_mimebundle_()))
"""
    assert environment.python(script).split() == ["-2914.12", "True"]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git repository")
def test_it_installs_from_a_git_url(tmp_path):
    environment = Environment(tmp_path)
    environment.install(f"git+{ROOT.as_uri()}")
    check_installation(environment)
    assert list((environment.packages / "phylowidgets" / "widgets" / "static").glob("*.js"))


def test_importing_loads_nothing_heavy():
    script = "import sys, phylowidgets; print({'numba', 'scipy', 'pandas', 'altair', 'anywidget'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("plugin", PLUGINS)
def test_built_in_plugins_use_only_what_a_third_party_can(plugin):
    public = {
        name: importlib.import_module(name).__all__
        for name in ("phylowidgets", "phylowidgets.core", "phylowidgets.host")
    }
    public["phylowidgets"] = [*public["phylowidgets"], "core", "host"]
    for path in (ROOT / "plugins" / plugin).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("phylowidgets"):
                assert {alias.name for alias in node.names} <= set(public.get(node.module, ())), (
                    f"{path}:{node.lineno}"
                )
            elif isinstance(node, ast.Import):
                assert all(a.name in public for a in node.names if a.name.startswith("phylowidgets")), path
