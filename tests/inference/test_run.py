import itertools
import math
import pickle
import re
import threading
from dataclasses import replace

import numpy as np
import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets.core import parsimony
from phylowidgets.core.interruption import interruptible
from phylowidgets.core.trees.consensus import collapse_branches
from phylowidgets.runtime import stopping

ALIGNMENT, TREE = bundled("primates5")
WORSE = TREE.with_lengths(2.0)


def method(run):
    return pw.Method("test", run)


def test_a_fit_adds_up():
    fit = pw.fit(ALIGNMENT, TREE, "HKY+G4{0.3}")
    assert fit.site_log_likelihoods.sum() == pytest.approx(fit.log_likelihood)
    assert fit.aic == pytest.approx(22 - 2 * fit.log_likelihood)
    assert fit.aicc == pytest.approx(fit.aic + 2 * 11 * 12 / (895 - 12))
    assert fit.bic == pytest.approx(11 * math.log(895) - 2 * fit.log_likelihood)
    assert list(fit.table.source) == ["estimated", *["counted"] * 4, "fixed"]
    assert list(fit.trace.table.columns) == ["step", "seconds", "stage", "objective"]
    assert fit.trace.table.objective.is_monotonic_increasing
    assert fit.converged
    assert pickle.loads(pickle.dumps(fit)).tree == fit.tree


def test_the_result_is_the_last_step_with_its_true_likelihood():
    def run(problem, options):
        yield problem.step("first", TREE)
        yield problem.step("last", WORSE, objective=-1.0, kind="lower_bound", details={"extra": 3})

    fit = pw.infer(ALIGNMENT, "JC", method=method(run))
    assert fit.log_likelihood == pw.log_likelihood(ALIGNMENT, WORSE, "JC")
    assert (fit.likelihood_kind, fit.details) == ("exact", {"extra": 3})
    assert list(fit.trace.table.kind) == ["exact", "lower_bound"]


def test_an_interrupt_gives_the_best_whole_tree_so_far():
    def run(problem, options):
        yield from (problem.step("step", tree) for tree in (TREE, WORSE, TREE.select(TREE.names[:3])))
        raise KeyboardInterrupt

    fit = pw.infer(ALIGNMENT, "JC", method=method(run))
    assert (fit.tree, fit.converged, len(fit.trace)) == (TREE, False, 3)


def test_a_time_limit_waits_for_the_first_whole_tree():
    def run(problem, options):
        yield problem.step("partial", TREE.select(TREE.names[:3]))
        yield from itertools.repeat(problem.step("whole", TREE))

    fit = pw.infer(ALIGNMENT, "JC", method=method(run), time_limit=0)
    assert (fit.tree, fit.converged, len(fit.trace)) == (TREE, False, 2)


def test_a_background_run_stops_and_cleans_up():
    under_way, cleaned = threading.Event(), threading.Event()

    def run(problem, options):
        try:
            while True:
                yield problem.step("again", TREE)
                under_way.set()
        finally:
            cleaned.set()

    running = pw.start(ALIGNMENT, "JC", method=method(run))
    assert under_way.wait(60)
    with pytest.raises(TimeoutError):
        running.result(timeout=0)
    running.stop()
    assert not running.result().converged
    assert running.done
    assert cleaned.is_set()


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (lambda problem, options: TREE, "must yield"),
        (lambda problem, options: iter([TREE]), "problem.step"),
        (lambda problem, options: iter([]), "without yielding"),
        (lambda problem, options: iter([problem.step("x", TREE, objective=math.nan)]), "NaN"),
    ],
)
def test_a_faulty_method_is_named(run, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        pw.start(ALIGNMENT, "JC", method=method(run)).result()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pw.infer(ALIGNMENT, "GRT+G4"), "Did you mean 'GTR+G4'?"),
        (
            lambda: pw.infer(ALIGNMENT, "LG"),
            "LG is a protein model, but the alignment is dna. Choose a dna model, such as 'GTR+G4'",
        ),
        (lambda: pw.infer(ALIGNMENT, method="bionjj"), "Did you mean 'bionj'?"),
        (lambda: pw.infer(ALIGNMENT, effort="thorugh"), "Did you mean 'thorough'?"),
        (
            lambda: pw.infer(ALIGNMENT.select(taxa=TREE.names[:2])),
            "at least three taxa, and the alignment has 2",
        ),
        (
            lambda: pw.fit(ALIGNMENT, TREE.to_newick().replace("Gibbon", "Gibon")),
            "Did you mean 'Gibbon' for 'Gibon'?",
        ),
        (
            lambda: pw.log_likelihood(ALIGNMENT, TREE.select(TREE.names[1:]), "JC"),
            "Only in the alignment: 'Human'",
        ),
        (lambda: pw.fit(ALIGNMENT, TREE, method="nj"), "builds its own tree"),
        (lambda: pw.infer(ALIGNMENT, seed=-1), "seed"),
        (lambda: pw.infer(ALIGNMENT, threads=0), "threads"),
        (lambda: pw.infer(ALIGNMENT, time_limit="1h"), "number of seconds"),
        (lambda: pw.datasets.load("primate9"), "Did you mean 'primates9'?"),
    ],
)
def test_wrong_requests_name_the_cause_and_the_nearest_choice(call, cause):
    with pytest.raises(pw.PhyloError, match=re.escape(cause)):
        call()


@pytest.mark.parametrize("work", ["likelihood", "engine", "parsimony"])
def test_a_stop_breaks_off_a_computation_that_gives_no_step(work):
    busy, model = threading.Event(), pw.model("JC")
    compute = {
        "likelihood": lambda: pw.log_likelihood(ALIGNMENT, TREE, model),
        "engine": pw.core.Engine(ALIGNMENT, TREE, model).optimise_lengths,
        "parsimony": lambda: pw.core.parsimony_tree(ALIGNMENT, np.random.default_rng(1)),
    }[work]

    def run(problem, options):
        yield problem.step("first", TREE)
        while True:
            compute()
            busy.set()

    running = pw.start(ALIGNMENT, "JC", method=method(run))
    assert busy.wait(60)
    running.stop()
    fit = running.result(timeout=60)
    assert (fit.tree, fit.converged) == (TREE, False)


def test_an_overdue_parsimony_tree_still_has_all_taxa():
    alignment = pw.datasets.load("protein37")
    careful = pw.core.parsimony_tree(alignment, np.random.default_rng(1))
    with interruptible(lambda: True, lambda: False):
        hasty = pw.core.parsimony_tree(alignment, np.random.default_rng(1), patience=5)
    assert (set(hasty.names), len(hasty.splits())) == (set(alignment.names), 34)
    assert pw.parsimony_score(alignment, hasty) > pw.parsimony_score(alignment, careful)


@pytest.mark.parametrize("n_bound", [6, 20, 37])
@pytest.mark.parametrize("in_time", [0, 4, 12])
def test_an_overdue_parsimony_tree_meets_its_constraint_with_no_more_work(n_bound, in_time, monkeypatch):
    alignment, rng, placed = pw.datasets.load("protein37"), np.random.default_rng(1), []
    guide = pw.core.random_tree(alignment.names[:n_bound], rng)
    constraint = pw.core.Constraint(collapse_branches(guide, guide.inner_branches()[::2]))
    place = parsimony._GrowingTree._place
    monkeypatch.setattr(parsimony._GrowingTree, "_place", lambda *given: placed.append(place(*given)))
    with interruptible(lambda: len(placed) >= in_time, lambda: False):
        hasty = pw.core.parsimony_tree(alignment, rng, constraint=constraint)
    assert (set(hasty.names), len(hasty.splits())) == (set(alignment.names), 34)
    assert not constraint.objection(hasty) and len(placed) <= in_time


def test_a_stopped_run_scores_its_tree_once_but_never_with_another_models_value(monkeypatch):
    calls, evaluate = [], pw.core.Likelihood.evaluate
    monkeypatch.setattr(pw.core.Likelihood, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    fit = pw.infer(ALIGNMENT, "K80", time_limit=0)
    plain = pw.core.plain_site_log_likelihoods(ALIGNMENT, fit.tree, fit.model)
    assert len(calls) == 1 and fit.site_log_likelihoods == pytest.approx(plain, abs=1e-9)

    def run(problem, options):
        yield replace(problem.step("first", TREE), model=problem.model.with_parameters(kappa=9.0))

    fit = pw.infer(ALIGNMENT, "K80", method=method(run))
    assert fit.log_likelihood == pytest.approx(pw.log_likelihood(ALIGNMENT, TREE, "K80{9}"), abs=1e-9)


def test_work_is_overdue_soon_after_a_stop_even_if_it_has_not_looked(monkeypatch):
    monkeypatch.setattr(stopping, "working_time", lambda: now)
    now, outer = 0.0, stopping.Token()
    with outer.governing():
        inner = stopping.Token()
    outer.stop()
    assert inner.stopped and not outer.overdue
    now = 0.5
    assert inner.overdue


@pytest.mark.parametrize(
    ("seconds", "limit", "words"),
    [(30, None, "30 s"), (600, None, "10 min"), (10**5, None, "28 h"), (10**5, 900, "15 min")],
)
def test_a_run_tells_how_long_is_left(seconds, limit, words, monkeypatch):
    told, seen = threading.Event(), threading.Event()
    monkeypatch.setattr("time.perf_counter", lambda: 100.0)

    def run(problem, options):
        yield problem.step("first", TREE)
        problem.expect(seconds)
        told.set()
        seen.wait(60)

    running = pw.start(ALIGNMENT, "JC", method=method(run), time_limit=limit)
    assert told.wait(60)
    left, line = running.seconds_left, running.status
    seen.set()
    running.result()
    assert (left, running.seconds_left) == (limit or seconds, None)
    assert line.endswith(f", about {words} left")


def test_compiling_is_no_part_of_the_trace_or_the_time_limit(monkeypatch):
    from numba.core import event

    now, statuses = [100.0], []
    monkeypatch.setattr("time.perf_counter", lambda: now[0])

    class AnHourPasses(event.Listener):
        def on_start(self, _):
            now[0] += 3600
            statuses.append(running[0].status)

        def on_end(self, _):
            pass

    def run(problem, options):
        begun.wait(60)
        yield problem.step("first", TREE)
        with event.install_listener("numba:compile", AnHourPasses()):
            pw.core.kernel(eval("lambda x: x + 1"))(1)
        now[0] += 2
        yield problem.step("second", TREE)

    begun = threading.Event()
    running = [pw.start(ALIGNMENT, "JC", method=method(run), time_limit=10)]
    begun.set()
    fit = running[0].result()
    assert fit.converged and fit.trace.seconds == pytest.approx((0, 2)) and now[0] > 3600
    assert "Compiling the kernels" in statuses[0]
