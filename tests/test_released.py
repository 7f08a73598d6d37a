"""What was released keeps working: the public names, and checkpoints of format version 1.

`python tests/test_released.py` prints the public names of the installed version. At a release, add them to the file.
"""

import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import phylowidgets as pw

DATA = Path(__file__).parent / "data"
PUBLIC = [
    f"phylowidgets{part}" for part in ("", ".core", ".host", ".testing", ".classroom", "_mcmc", "_phylohmm")
]


def arguments(value):
    """Those that may be given by position, those that only by name, and those that must be given."""
    try:
        found = [p for p in inspect.signature(value).parameters.values() if "VAR" not in p.kind.name]
    except (TypeError, ValueError):
        found = []
    return [
        [p.name for p in found if p.kind is not p.KEYWORD_ONLY],
        [p.name for p in found if p.kind is p.KEYWORD_ONLY],
        [p.name for p in found if p.default is p.empty],
    ]


def ours(value):
    return str(getattr(value, "__module__", "")).startswith("phylowidgets")


def public_names():
    names = {f"{row.kind} {row.name}": [] for row in pw.plugins().itertuples()}
    for method in pw.host.registered("method"):
        names |= {f"option {method.name}.{option.name}": [] for option in method.describe_options()}
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = arguments(value) if ours(value) else []
            for base in filter(ours, reversed(getattr(value, "__mro__", ()))):
                members = dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
                for key, member in members.items():
                    if not key.startswith("_"):
                        names[f"{path}.{key}"] = arguments(member) if inspect.isfunction(member) else []
    return names


def test_every_released_name_takes_the_calls_that_it_took():
    released, now = json.loads((DATA / "released_names.json").read_text("utf-8")), public_names()
    assert len(released) > 700
    assert [name for name in released if name not in now] == []
    for name, old in released.items():
        if old and now[name]:
            (by_position, by_name, required), (new_by_position, new_by_name, new_required) = old, now[name]
            assert new_by_position[: len(by_position)] == by_position, name
            assert set(by_name) <= {*new_by_position, *new_by_name}, name
            assert set(new_required) <= set(required), name


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("kind", ["search", "standard", "ultrafast"])
def test_an_unfinished_checkpoint_of_version_1_is_taken_up(kind, tmp_path):
    path = shutil.copy(DATA / f"version1_{kind}.phylo", tmp_path)
    with pytest.raises(pw.PhyloError, match="checkpoint of an unfinished"):
        pw.load(path)
    fit = pw.load(DATA / "version1_fit.phylo")
    if kind == "search":
        result = pw.infer(fit.alignment, "HKY+FO+G4", checkpoint=path)
        assert result.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.01)
    else:
        count = {"standard": 12, "ultrafast": 100}[kind]
        result = pw.bootstrap(fit, kind=kind, replicates=count, checkpoint=path, threads=1)
        assert len(result.trees) == count
    assert result.converged
    assert result.seed == 11


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in public_names().items())
    print("{\n" + ",\n".join(lines) + "\n}")
