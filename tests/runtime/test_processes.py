"""Real worker processes, driven by scripts of their own so that the model truly lives in `__main__`."""

import json
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import phylowidgets as pw

PRELUDE = """
import json, os, pathlib, time
from dataclasses import replace
import numpy as np
import phylowidgets as pw
from phylowidgets.host import lookup

def rates(kappa):
    return 1 + (kappa - 1) * np.roll(np.eye(4), 2, axis=1)

nj, parent = lookup("method", "nj"), os.getpid()

def run(problem, options):
    pathlib.Path(f"{os.getpid()}.pid").write_text(os.environ.get("OMP_NUM_THREADS", ""))
    before_replicate()
    yield from nj.run(problem, options)

def before_replicate():
    pass

def workers_seen():
    return {int(path.stem) for path in pathlib.Path().glob("*.pid")} - {parent}

def summary(support):
    return [support.tree.to_newick(), *(tree.to_newick() for tree in support.trees)]

pw.register(pw.SubstitutionModel("Mine", "dna", [pw.Parameter("kappa", 2.0)], rates))
pw.register(replace(nj, name="mine", run=run))
fit = pw.infer(pw.datasets.load("primates9").select(sites=slice(200)), "Mine", method="mine", seed=1)
settings = {"replicates": 16, "seed": 5}
local = summary(pw.bootstrap(fit, kind="standard", threads=1, **settings))
"""


def test_dask_gives_the_local_result_also_when_a_worker_is_ended(tmp_path):
    script = """
from distributed import Client, LocalCluster
import psutil

def before_replicate():
    # While the file is there, each worker hangs in its third replicate.
    if pathlib.Path("hold").exists():
        with open(f"{os.getpid()}.held", "a") as file:
            file.write(".")
        while pathlib.Path("hold").exists() and os.path.getsize(file.name) > 2:
            time.sleep(0.02)

cluster = LocalCluster(
    n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0",
    scheduler_kwargs={"dashboard": False}, local_directory=".", silence_logs=50,
)
with cluster, Client(cluster) as client:
    own_workers = set(client.run(os.getpid).values())
    results = {"whole": summary(pw.bootstrap(fit, kind="standard", executor=client, **settings))}
    results["executor"] = summary(pw.bootstrap(fit, kind="standard", executor=client.get_executor(), **settings))
    ultrafast = [summary(pw.bootstrap(fit, **settings, **where)) for where in ({"threads": 1}, {"executor": client})]
    used = workers_seen()
    pathlib.Path("hold").touch()
    job = pw.start_job(pw.bootstrap, fit, kind="standard", executor=client, **settings)
    while not (held := [path for path in pathlib.Path().glob("*.held") if path.stat().st_size > 2]):
        assert not job.done
        time.sleep(0.02)
    victim = int(held[0].stem)
    assert victim in own_workers
    psutil.Process(victim).kill()
    pathlib.Path("hold").unlink()
    results["after the loss"] = summary(job.result())
print(json.dumps([local, results, ultrafast, used == own_workers]))
"""
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    local, results, ultrafast, both_worked = json.loads(done.stdout)
    assert results == dict.fromkeys(["whole", "executor", "after the loss"], local)
    assert ultrafast[0] == ultrafast[1]
    assert both_worked
    assert len(set(local)) == 17


def test_a_script_without_a_main_guard_runs_once_and_uses_other_cores(tmp_path):
    script = """
from phylowidgets.runtime import work
work.SECONDS_BEFORE_WORKERS = work.SECONDS_WORTH_WORKERS = 0

def before_replicate():
    for _ in range(6000):
        if workers_seen():
            break
        time.sleep(0.02)

print(summary(pw.bootstrap(fit, kind="standard", threads=2, **settings)) == local, parent, *workers_seen())
"""
    (tmp_path / "script.py").write_text(PRELUDE + script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    same, _, worker = done.stdout.split()
    assert (same, (tmp_path / f"{worker}.pid").read_text()) == ("True", "1")
    assert not psutil.pid_exists(int(worker))


def test_a_killed_bootstrap_goes_on_and_leaves_no_worker_behind(tmp_path, monkeypatch, own_registry):
    script = """
from phylowidgets.runtime import checkpoint
from phylowidgets.runtime import work
work.SECONDS_BEFORE_WORKERS = work.SECONDS_WORTH_WORKERS = checkpoint.SHORTEST_INTERVAL = 0

def before_replicate():
    if os.getpid() == parent:
        while not (workers_seen() and pathlib.Path("boot.phylo").exists()):
            time.sleep(0.02)
        print(*workers_seen(), flush=True)
        time.sleep(120)

pw.bootstrap(fit, kind="standard", threads=2, checkpoint="boot.phylo", **settings)
"""
    command = [sys.executable, "-c", PRELUDE + script]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            worker = psutil.Process(int(process.stdout.readline()))
        finally:
            process.kill()
    with suppress(psutil.NoSuchProcess):
        for _ in range(300):
            if worker.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.1)
        else:
            raise AssertionError("The worker outlived its parent.")
    monkeypatch.chdir(tmp_path)
    names, made = {}, []
    exec(PRELUDE, names)
    names["before_replicate"] = lambda: made.append(1)
    resumed = pw.bootstrap(
        names["fit"], kind="standard", threads=1, checkpoint="boot.phylo", **names["settings"]
    )
    assert names["summary"](resumed) == names["local"]
    assert len(made) < 16


def test_closing_a_dask_client_keeps_the_finished_replicates(tmp_path):
    script = """
from distributed import Client

client = Client(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None, silence_logs=50)
job = pw.start_job(pw.bootstrap, fit, kind="standard", executor=client, replicates=10**6, seed=1)
while job.completed < 3:
    assert not job.done
    time.sleep(0.01)
client.close()
support = job.result(timeout=60)
print(json.dumps({"kept": support.replicates, "finished": job.completed, "converged": support.converged}))
"""
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["kept"] == found["finished"] >= 3
    assert not found["converged"]


@pytest.mark.skipif(sys.platform == "win32", reason="It needs POSIX signals.")
def test_an_interrupt_does_not_reach_a_worker_that_is_starting():
    script = """
import os, signal, time
from phylowidgets.runtime.executors import start_workers

workers = start_workers(1)
answer, (worker,) = workers.submit(os.getpid), workers._processes
while not answer.done():
    os.kill(worker, signal.SIGINT)
    time.sleep(0.005)
print(answer.result() == worker)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=600)
    assert (done.stdout, done.stderr) == ("True\n", "")
