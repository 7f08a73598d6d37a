import signal
import threading
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from dataclasses import replace

import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets.analyses.support import ultrafast
from phylowidgets.host import lookup
from phylowidgets.runtime.stopping import _current

SETTINGS = {"replicates": 10, "seed": 1, "threads": 1}


@pytest.fixture
def hooked(own_registry):
    """(a fit by neighbour joining, a dict of what to do at the nth replicate, the seeds of those made)."""
    nj, actions, seeds = lookup("method", "nj"), {}, []

    def run(problem, options):
        seeds.append(problem.seed)
        actions.pop(len(seeds), bool)()
        yield from nj.run(problem, options)

    fit = pw.infer(bundled("primates9")[0], "JC", method=pw.register(replace(nj, name="hooked", run=run)))
    seeds.clear()
    return fit, actions, seeds


def wait_for_the_stop():
    for _ in range(2000):
        if _current.get().stopped:
            return
        threading.Event().wait(0.01)


def test_an_interrupt_keeps_the_finished_replicates(hooked):
    fit, actions, _ = hooked
    actions[5] = lambda: (signal.raise_signal(signal.SIGINT), wait_for_the_stop())
    partial = pw.bootstrap(fit, kind="standard", **SETTINGS)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (partial.replicates, partial.converged) == (4, False)
    assert "4 of the 10 replicates" in partial.notices[0]
    assert partial.trees == pw.bootstrap(fit, kind="standard", **SETTINGS).trees[:4]


def test_a_job_reports_and_stops(hooked):
    fit, actions, _ = hooked
    reached = threading.Event()
    actions[4] = lambda: (reached.set(), wait_for_the_stop())
    job = pw.start_job(pw.bootstrap, fit, kind="jackknife", **SETTINGS)
    assert reached.wait(30)
    assert job.status.startswith("Jackknife: 3 of 10 replicates")
    with pytest.raises(TimeoutError):
        job.result(timeout=0)
    job.stop()
    assert (job.result().replicates, job.done) == (3, True)


def test_errors_and_a_stop_before_any_result(hooked):
    fit, actions, _ = hooked
    with pytest.raises(pw.PhyloError, match="before it had a result"):
        pw.bootstrap(fit, kind="standard", time_limit=0)
    actions[2] = lambda: 1 / 0
    job = pw.start_job(pw.bootstrap, fit, kind="standard", **SETTINGS)
    with pytest.raises(ZeroDivisionError):
        job.result()


def test_progress_goes_to_standard_error(hooked, capsys):
    pw.bootstrap(hooked[0], kind="standard", progress=True, **SETTINGS)
    assert "Standard bootstrap: 10 of 10 replicates" in capsys.readouterr().err


def test_a_broken_executor_keeps_what_had_finished(hooked):
    class Breaking:
        submitted = 0

        def submit(self, function, *arguments):
            future, self.submitted = Future(), self.submitted + 1
            if self.submitted > 3:
                future.set_exception(BrokenExecutor("a worker died"))
            else:
                future.set_result(function(*arguments))
            return future

    fit = pw.infer(hooked[0].alignment, "JC", method="nj")
    with pytest.warns(pw.PhyloWarning, match="a worker died"):
        partial = pw.bootstrap(fit, kind="standard", executor=Breaking(), **SETTINGS)
    assert partial.trees == pw.bootstrap(fit, kind="standard", **SETTINGS).trees[:3]


def test_tasks_have_one_blas_thread_and_the_limit_is_lifted(hooked):
    from threadpoolctl import threadpool_info, threadpool_limits

    def most_threads():
        return max(
            p["num_threads"]
            for p in threadpool_info()
            if p["user_api"] == "blas" and "numpy" in p["filepath"]
        )

    fit, actions, _ = hooked
    inside = []
    actions[2] = lambda: inside.append(most_threads())
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(3) as executor:
        before = most_threads()
        pw.bootstrap(fit, kind="standard", executor=executor, **SETTINGS)
        assert (inside, most_threads()) == ([1], before)


def test_a_checkpoint_spares_the_finished_replicates(hooked, tmp_path):
    fit, actions, seeds = hooked
    path = tmp_path / "boot.phylo"
    actions[7] = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        pw.bootstrap(fit, kind="standard", checkpoint=path, **SETTINGS)
    resumed = pw.bootstrap(fit, kind="standard", checkpoint=path, **SETTINGS | {"seed": None})
    assert len(seeds) == 7 + 4
    assert resumed.trees == pw.bootstrap(fit, kind="standard", **SETTINGS).trees == pw.load(path).trees
    with pytest.raises(pw.PhyloError, match="kind='standard'"):
        pw.bootstrap(fit, kind="jackknife", checkpoint=path, **SETTINGS)


def test_an_ultrafast_bootstrap_goes_on_to_the_same_end(tmp_path, monkeypatch):
    fit, path = pw.fit(*bundled("primates5"), "JC"), tmp_path / "boot.phylo"
    settings, close_round = SETTINGS | {"replicates": 100}, ultrafast.Standings.close_round

    def stop_after_two(standings, *arguments):
        close_round(standings, *arguments)
        if len(standings.history) == 2:
            _current.get().job.stop()

    with monkeypatch.context() as patch:
        patch.setattr(ultrafast.Standings, "close_round", stop_after_two)
        partial = pw.start_job(pw.bootstrap, fit, checkpoint=path, **settings).result()
    assert (partial.converged, partial.replicates) == (False, 100)
    assert "not settled after 21 searches" in partial.notices[0]
    assert pw.bootstrap(fit, checkpoint=path, **settings).trees == pw.bootstrap(fit, **settings).trees
