import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

import pytest

import phylowidgets as pw
from phylowidgets.cli import main
from phylowidgets.runtime import checkpoint
from phylowidgets.runtime.checkpoint import Checkpoint

TREE = "(Human,Gorilla,(Chimpanzee,(Orangutan,Gibbon)));"


@pytest.fixture(scope="module")
def alignment():
    return pw.datasets.load("primates5")


@contextmanager
def child(code, folder):
    """A process of our own, which is killed without warning when the block ends."""
    command = [sys.executable, "-c", f"import os, time, phylowidgets as pw\n{code}"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_kill_during_a_save_loses_nothing(alignment, tmp_path):
    fit = pw.fit(alignment, TREE, "JC", seed=1)
    fit.save(tmp_path / "run.phylo")
    code = """
from dataclasses import replace
def stall(descriptor):
    os.ftruncate(descriptor, 1000)  # Only so much has reached the disk.
    print("saving", flush=True)
    time.sleep(60)
os.fsync = stall
replace(pw.load("run.phylo"), seed=2).save("run.phylo")
"""
    with child(code, tmp_path) as process:
        assert process.stdout.readline() == "saving\n"
    back = pw.load(tmp_path / "run.phylo")
    assert (back.seed, back.tree) == (1, fit.tree)
    replace(fit, seed=3).save(tmp_path / "run.phylo")
    assert pw.load(tmp_path / "run.phylo").seed == 3


def test_a_killed_search_goes_on_from_its_checkpoint(tmp_path):
    code = """
from dataclasses import replace
from phylowidgets.runtime import checkpoint
checkpoint.SHORTEST_INTERVAL, checkpoint._MOST_TIME_SPENT = 0, 1e9
ml = pw.host.lookup("method", "ml")
def stalling(problem, options):
    for number, step in enumerate(ml.run(problem, options), start=1):
        yield step
        if number >= 4 and step.log_likelihood is not None:
            print(problem.seed, number, step.log_likelihood, flush=True)
            time.sleep(60)
pw.infer(pw.datasets.load("primates9"), "HKY+G4", method=replace(ml, run=stalling), checkpoint="search.phylo")
"""
    with child(code, tmp_path) as process:
        seed, n_steps, reached = map(float, process.stdout.readline().split())
    alignment, path = pw.datasets.load("primates9"), tmp_path / "search.phylo"
    with pytest.raises(pw.PhyloError, match="unfinished search"):
        pw.load(path)
    fit = pw.infer(alignment, "HKY+G4", checkpoint=path)
    unbroken = pw.infer(alignment, "HKY+G4", seed=int(seed))
    before, after = fit.trace.steps[: int(n_steps)], fit.trace.steps[int(n_steps) :]
    assert (fit.seed, fit.converged) == (seed, True)
    assert [step.objective for step in before] == [
        step.objective for step in unbroken.trace.steps[: len(before)]
    ]
    assert next(step.log_likelihood for step in after if step.log_likelihood) >= reached - 0.05
    assert sorted(fit.trace.seconds) == list(fit.trace.seconds)
    assert fit.tree.rf_distance(unbroken.tree) == 0
    assert fit.log_likelihood == pytest.approx(unbroken.log_likelihood, abs=0.05)


@pytest.mark.parametrize("crash_at", [0, 2])
def test_a_resumed_search_does_the_work_that_was_left_and_no_more(tmp_path, monkeypatch, crash_at):
    search, counts, crashes = import_module("phylowidgets_ml.search"), Counter(), []

    def counted(name, function):
        def call(*arguments, **options):
            if name == "tries" and counts[name] == crash_at and crashes:
                raise crashes.pop()
            counts[name] += 1
            return function(*arguments, **options)

        return call

    def infer(**options):
        return pw.infer(pw.datasets.load("primates9"), "HKY+G4", seed=1, threads=1, **options)

    monkeypatch.setattr(search, "perturb", counted("tries", search.perturb))
    monkeypatch.setattr(search._Search, "_climb_anew", counted("starts", search._Search._climb_anew))
    unbroken, work = infer(), counts.copy()
    assert work["starts"] > 0 < work["tries"] - crash_at
    counts.clear()
    crashes.append(MemoryError())
    infer(checkpoint=tmp_path / "c", time_limit=0)  # Stops before the starts.
    with pytest.raises(MemoryError):
        infer(checkpoint=tmp_path / "c")
    assert infer(checkpoint=tmp_path / "c").tree.rf_distance(unbroken.tree) == 0
    assert counts == work


@pytest.mark.filterwarnings("error")
def test_a_method_that_takes_no_start_is_resumed_without_complaint(alignment, tmp_path):
    pw.infer(alignment, "HKY", method="nj", checkpoint=tmp_path / "c", time_limit=0)
    assert pw.infer(alignment, "HKY", method="nj", checkpoint=tmp_path / "c").converged


def test_a_stopped_fit_goes_on_and_a_finished_one_is_not_run_again(alignment, tmp_path):
    def call(**options):
        return pw.fit(alignment, TREE, "HKY+G4", checkpoint=tmp_path / "fit.phylo", **options)

    (tmp_path / "fit.phylo").touch()
    stopped, finished, again = call(time_limit=0), call(threads=1), call()
    assert (stopped.converged, finished.converged) == (False, True)
    assert finished.trace.seconds[: len(stopped.trace)] == stopped.trace.seconds
    assert finished.log_likelihood == pytest.approx(
        pw.fit(alignment, TREE, "HKY+G4").log_likelihood, abs=0.01
    )
    assert finished.start == pw.as_tree(TREE)
    assert again.trace.seconds == pw.load(tmp_path / "fit.phylo").trace.seconds == finished.trace.seconds


def test_the_command_line_resumes_and_saves(alignment, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pw.write_alignment(alignment, "apes.phy")
    command = ["infer", "apes.phy", "-m", "HKY", "-q", "--checkpoint", "progress.phylo"]
    assert main([*command, "--time-limit", "0", "-o", "part"]) == main([*command, "-o", "whole"]) == 0
    part, whole = pw.load("part.phylo"), pw.load("whole.phylo")
    assert (part.converged, whole.converged, whole.seed) == (False, True, part.seed)
    assert pw.read_tree("whole.nwk") == whole.tree
    assert main([*command, "--bootstrap", "4", "--bootstrap-kind", "standard", "--threads", "1"]) == 0
    assert len(pw.load("progress.phylo.bootstrap").trees) == 4
    assert whole.describe() in (tmp_path / "whole.txt").read_text(encoding="utf-8")


def test_a_background_run_keeps_a_checkpoint(alignment, tmp_path):
    runs = []
    for _ in range(2):
        runs.append(pw.start(alignment, "JC", method="nj", checkpoint=tmp_path / "search.phylo"))
        runs[-1].result(timeout=60)
    assert runs[0].result().tree == runs[1].result().tree == runs[1].best.tree


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: {"alignment": a.select(sites=slice(1, None))}, "other data"),
        (lambda a: {"model": "K80"}, "model='JC', not 'K80'"),
        (lambda a: {"seed": 2}, "seed=1, not 2"),
        (lambda a: {"method": "bionj"}, "method='nj'"),
        (lambda a: {"lengths": "ml"}, "lengths='distance'"),
        (lambda a: {"start": TREE}, "start=None"),
    ],
)
def test_a_checkpoint_of_another_call_is_refused_and_kept(alignment, tmp_path, change, words):
    call = {"alignment": alignment, "model": "JC", "method": "nj", "seed": 1, "checkpoint": tmp_path / "c"}
    pw.infer(**call, time_limit=0)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(pw.PhyloError, match=words):
        pw.infer(**call | change(alignment))
    assert (tmp_path / "c").read_bytes() == before


def test_other_files_are_never_overwritten(alignment, tmp_path):
    pw.write_alignment(alignment, tmp_path / "data.fasta")
    pw.fit(alignment, TREE, "JC").save(tmp_path / "fit.phylo")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in [*before, tmp_path, tmp_path / "absent" / "c", True]:
        with pytest.raises(pw.PhyloError, match=r"another path|folder|is a path"):
            pw.start(alignment, "JC", checkpoint=path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_lost_disk_does_not_end_the_task(alignment, tmp_path):
    (tmp_path / "disk").mkdir()
    progress = Checkpoint(tmp_path / "disk" / "c", "bootstrap", alignment, seed=1, settings={})
    (tmp_path / "disk").rmdir()
    with pytest.warns(pw.PhyloWarning, match="goes on without") as caught:
        progress.save([1])
        progress.save([1, 2])
    assert len(caught) == 1


def test_saving_is_due_at_once_and_then_at_intervals(alignment, tmp_path, monkeypatch):
    progress = Checkpoint(tmp_path / "c", "bootstrap", alignment, seed=None, settings={"replicates": 5})
    assert (progress.due, progress.state) == (True, None)
    now = time.monotonic()
    monkeypatch.setattr(checkpoint.time, "monotonic", lambda: now)
    progress.save([1])
    assert not progress.due
    now += checkpoint.SHORTEST_INTERVAL
    assert progress.due
    later = Checkpoint(tmp_path / "c", "bootstrap", alignment, seed=None, settings={"replicates": 5})
    assert (later.seed, later.state) == (progress.seed, [1])
    assert not Checkpoint(None, "bootstrap", alignment, seed=None, settings={}).due
