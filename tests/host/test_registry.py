import os
import pickle
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal

import numpy as np
import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.host.registry import Registry

pytestmark = pytest.mark.usefixtures("own_registry")


def two_rates(name="Mine", default=2.0):
    def rates(kappa):
        return np.where(np.eye(4)[[2, 3, 0, 1]], kappa, 1.0)

    return pw.SubstitutionModel(name, core.DNA, [pw.Parameter("kappa", default)], rates, contains=["F81"])


def offering(*models):
    return SimpleNamespace(phylowidgets_models=pw.hookimpl(lambda: models))


def test_a_model_from_a_cell_gets_everything_that_a_built_in_one_has():
    pw.register(two_rates())
    mine, built_in = (pw.fit(*bundled("primates5"), f"{name}+FO+G4") for name in ("mine", "HKY"))
    assert mine.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-6)
    assert mine.n_parameters == built_in.n_parameters
    assert pickle.loads(pickle.dumps(mine)).model == mine.model


def test_running_the_cell_again_replaces_the_model():
    pw.register(two_rates())
    pw.register(offering(two_rates(default=5.0)))
    assert pw.model("Mine").parameters["kappa"] == 5
    assert list(pw.plugins().name).count("Mine") == 1


def test_a_built_in_is_replaced_only_on_request():
    with pytest.raises(pw.PhyloError, match="replace=True"):
        pw.register(two_rates("hky85"))
    pw.register(two_rates("HKY", 9.0), replace=True)
    assert pw.model("HKY").parameters["kappa"] == 9


def test_two_claims_to_a_name_are_reported_and_not_resolved():
    registry = Registry(
        [("one", lambda: offering(two_rates())), ("two", lambda: offering(two_rates("MINE")))]
    )
    with pytest.warns(pw.PhyloWarning, match="'one' and 'two'"):
        registry.report_problems()
    assert [row[3] for row in registry.rows()] == ["conflict", "conflict"]
    with pytest.raises(pw.PhyloError, match="Uninstall one"):
        registry.find("model", "mine")
    registry.register(chosen := two_rates(), replace=True)
    assert registry.find("model", "mine") is chosen


@pytest.mark.parametrize(
    ("load", "reason"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(1), "SystemExit"),
        (lambda: offering(two_rates("Half"), "JC"), "not a SubstitutionModel"),
        (lambda: SimpleNamespace(phylowidgets_modles=pw.hookimpl(lambda: [two_rates()])), "unknown hook"),
        (lambda: SimpleNamespace(phylowidgets_models=lambda: [two_rates()]), "no function marked"),
    ],
)
def test_a_broken_plugin_leaves_the_others_working(load, reason):
    registry = Registry([("bad", load), ("good", lambda: offering(two_rates()))])
    with pytest.warns(pw.PhyloWarning, match=reason) as warned:
        registry.report_problems()
    assert len(warned) == 1
    assert [(row[1], row[3]) for row in registry.rows()] == [("Mine", "ok"), ("bad", "failed")]


def test_installed_plugins_are_found_without_importing_anything_heavy(tmp_path):
    (tmp_path / "extra-1.dist-info").mkdir()
    (tmp_path / "extra-1.dist-info" / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (tmp_path / "extra-1.dist-info" / "entry_points.txt").write_text(
        "[phylowidgets]\na = absent\nb = extra\n"
    )
    plugin = """
        import phylowidgets as pw

        @pw.hookimpl
        def phylowidgets_methods():
            yield pw.Method("extra", print)
    """
    (tmp_path / "extra.py").write_text(textwrap.dedent(plugin))
    script = (
        "import sys; from phylowidgets.cli import main; main(['plugins']);"
        "print({'numba', 'scipy', 'pandas', 'altair', 'anywidget'} & set(sys.modules))"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    rows = [line.split()[:4] for line in done.stdout.splitlines()]
    assert ["method", "extra", "extra:b", "ok"] in rows
    assert ["plugin", "extra:a", "extra:a", "failed"] in rows
    assert done.stderr.count("failed to load") == 1
    assert rows[-1] == ["set()"]


@pytest.mark.parametrize(
    ("rates", "cause"),
    [(np.ones((3, 3)), "4 × 4"), (-np.ones((4, 4)), "negative"), (np.triu(np.ones((4, 4))), "not symmetric")],
)
def test_a_wrong_rate_matrix_is_refused_when_the_model_is_declared(rates, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        pw.SubstitutionModel("Wrong", core.DNA, [], lambda: rates)


@dataclass(frozen=True)
class Options:
    moves: Literal["nni", "spr"] = "nni"
    rounds: int | None = pw.option(None, "How many.", minimum=1)
    heat: float = pw.option(0.5, "How hot.", maximum=1)
    greedy: bool = False


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"moves": "sprr"}, "Did you mean 'spr'"),
        ({"round": 3}, "Did you mean 'rounds'"),
        ({"rounds": 0}, "at least 1"),
        ({"rounds": 2.5}, "whole number"),
        ({"rounds": True}, "whole number"),
        ({"heat": float("nan")}, "NaN"),
        ({"heat": None}, "a number"),
        ({"greedy": "no"}, "True or False"),
    ],
)
def test_options_are_checked(given, cause):
    method = pw.Method("mine", print, Options)
    assert method.make_options(rounds=np.int64(2), heat=1) == Options(rounds=2, heat=1.0)
    with pytest.raises(pw.PhyloError, match=cause):
        method.make_options(**given)
