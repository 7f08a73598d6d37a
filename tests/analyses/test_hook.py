import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, make_dataclass, replace

import cloudpickle
import pandas as pd
import pytest
from cases import DATA, bundled
from own_analyses import GROUP, GroupScore

import phylowidgets as pw
from phylowidgets.io.saved.record_types import TYPES


@pytest.fixture(scope="module")
def fit():
    return pw.fit(*bundled("primates5"), "HKY+G4", seed=1)


def test_options_arrive_as_their_types_however_they_are_given(fit, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("hello")
    given = {"notes": str(notes), "null": "k80+g", "words": "a, GTR{1,2}", "rival": DATA / "primates9.nwk"}
    others = [fit.tree, "(a,b,c);(a,c,b);", str(DATA / "primates5.nwk")]
    result = pw.analyse(GROUP, fit, group=["Human, Gorilla", "Human"], others=others, **given)
    assert result.reading == "Human|Gorilla / 9 / 4 / hello / a|GTR{1,2} / K80+G4 / short"
    assert pw.analyse(GROUP, fit, group="Human").reading == "Human / None / 0 / None / M1a|M2a / None / short"


def test_a_name_may_hold_a_comma():
    trees = ["('a, 1',a,b,'1');"]
    named = pw.Analysis(
        "named", lambda _, o, __: o.group, make_dataclass("O", [("group", pw.Taxa)]), takes="trees"
    )
    assert pw.analyse(named, trees, group="b, a, 1, a") == ("b", "a, 1", "a")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": None}, "needs the option 'group'. The group"),
        ({"group": "Humna"}, "'group': There is no taxon named 'Humna'. Did you mean 'Human'"),
        ({"group": []}, "'group': It is empty"),
        ({"group": [3]}, "by their names"),
        ({"draw": 1}, "Did you mean 'draws'"),
        ({"draws": 0}, "at least 1"),
        ({"rival": "absent.nwk"}, "'rival': absent.nwk"),
        ({"rival": DATA / "primates5_hypotheses.nwk"}, "holds 4 trees"),
        ({"others": 3}, "Expected a tree"),
        ({"notes": DATA}, "no file"),
        ({"words": [1]}, "list of words"),
        ({"null": "HYK"}, "Did you mean 'HKY'"),
    ],
)
def test_a_wrong_option_is_refused_before_the_analysis_runs(fit, options, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.analyse(replace(GROUP, run=pytest.fail), fit, **{"group": "Human", **options})


def test_wrong_subjects_and_declarations_are_refused(fit):
    for name, subject, message in [
        ("bootstrap", fit.alignment, "takes a fit"),
        ("lrt", fit, "takes two fits"),
        ("select_model", fit, r"Give its \.alignment"),
        ("consensus", [], "empty"),
        ("botstrap", fit, "Did you mean 'bootstrap'"),
    ]:
        with pytest.raises(pw.PhyloError, match=message):
            pw.analyse(name, subject)
    for field, message in [(("seed", int), "keyword of pw.analyse"), (("x", dict), "needs one of the types")]:
        with pytest.raises(pw.PhyloError, match=message):
            pw.Analysis("x", print, make_dataclass("O", [field]))
    with pytest.raises(pw.PhyloError, match="needs a default, and one of"):
        pw.Method("x", print, make_dataclass("O", [("guide", pw.Tree | None, None)]))


def test_the_built_in_analyses_give_what_their_functions_give(fit):
    data, simple = fit.alignment, pw.fit(fit.alignment, fit.tree, "HKY")
    groups = {"a": ["Human"], "b": ["Chimpanzee"], "c": ["Gorilla"], "d": ["Gibbon", "Orangutan"]}
    for ours, theirs in [
        (pw.analyse("bootstrap", fit, replicates=50, seed=2), pw.bootstrap(fit, replicates=50, seed=2)),
        (pw.analyse("lrt", (simple, fit)), pw.lrt(simple, fit)),
        (
            pw.analyse("select_model", data, candidates="JC,K80", rates="none,+I", seed=1),
            pw.select_model(data, candidates=["JC", "K80"], rates=["", "+I"], seed=1),
        ),
        (
            pw.analyse("likelihood_mapping", fit, **{f"group_{name}": taxa for name, taxa in groups.items()}),
            pw.likelihood_mapping(fit, groups=groups),
        ),
    ]:
        assert ours.table.equals(theirs.table)


def test_an_analysis_gets_a_model_even_if_that_is_left_to_the_data(fit):
    options = make_dataclass("O", [("model", pw.Model)])
    given = pw.Analysis("given", lambda _, options, __: options.model, options, takes="alignment")
    pending = pw.partitioned({"x": range(400), "y": range(400, 895)})
    assert pw.analyse(given, fit.alignment, model=pending).name == "GTR+F+G4 in 2 parts"


def test_a_job_counts_tasks_and_a_stop_keeps_only_those_that_finished_before_it(fit):
    reached, go_on = threading.Event(), threading.Event()

    def task(number):
        if number == 2:
            reached.set()
            go_on.wait(20)
        return number

    def run(_, __, context):
        return context.map_until_stopped(task, range(5), "genes"), context.stopped

    job = pw.start_job(pw.analyse, pw.Analysis("slow_one", run), fit, threads=1)
    assert reached.wait(20)
    assert job.status.startswith("Slow one: 2 of 5 genes")
    job.stop()
    go_on.set()
    assert job.result() == (({0: 0, 1: 1}, ("It was stopped early, and rests on 2 of the 5 genes.",)), True)


def test_verbs_inside_an_analysis_stop_with_it(fit):
    started = threading.Event()

    def endless(problem, options):
        while True:
            yield problem.step("again", fit.tree)
            started.set()
            time.sleep(0.01)

    def run(data, _, context):
        return pw.infer(data, method=pw.Method("endless", endless), **context.settings(pw.infer))

    search = pw.Analysis("search", run, takes="alignment")
    job = pw.start_job(pw.analyse, search, fit.alignment, seed=5)
    assert started.wait(20)
    job.stop()
    assert (job.result(20).converged, job.result().seed) == (False, 5)
    assert not pw.analyse(search, fit.alignment, time_limit=0.05).converged


def test_one_seed_gives_one_result_on_any_executor(fit):
    with ThreadPoolExecutor(2) as executor:
        tables = [pw.analyse(GROUP, fit, group="Human", seed=1, executor=e).table for e in (None, executor)]
    assert tables[0].equals(tables[1])
    assert tables[0].draw.is_unique


def test_a_table_and_a_reading_make_a_whole_result_that_outlives_its_plugin(tmp_path, monkeypatch):
    result = GroupScore(pd.DataFrame({"taxon": ["<b>x"]}), "All is <i>well.", ("Mind this.",))
    assert repr(result) == "<GroupScore: All is <i>well.>"
    html = result._repr_mimebundle_()["text/html"]
    assert all(text in html for text in ("Group score", "&lt;b&gt;x", "&lt;i&gt;well", "Mind this."))
    with pytest.raises(pw.PhyloError, match="has no chart"):
        result.chart()
    result.save(path := tmp_path / "result.phylo")
    with monkeypatch.context() as patch:
        patch.delitem(TYPES, "own_analyses.GroupScore")
        with pytest.warns(pw.PhyloWarning, match="not installed"):
            orphan = pickle.loads(pickle.dumps(pw.load(path)))
        assert orphan._repr_mimebundle_()["text/html"] == html
        orphan.save(path)
    assert type(pw.load(path)) is GroupScore


def test_a_result_from_a_notebook_cell_can_be_loaded_after_a_trip_to_a_worker(tmp_path):
    @dataclass(frozen=True)
    class Count(pw.AnalysisResult):
        n: int
        table = property(lambda self: pd.DataFrame({"n": [self.n]}))
        reading = "Counted."

    cloudpickle.loads(cloudpickle.dumps(Count(3))).save(tmp_path / "count.phylo")
    assert pw.load(tmp_path / "count.phylo") == Count(3)


def test_a_plugin_can_make_its_own_kind_of_support(fit):
    tree = fit.tree.with_support(
        "mine", dict(zip(sorted(fit.tree.splits(), key=len), [0.2, 0.9], strict=True))
    )
    support = pw.Support(kind="own score", tree=tree, keys=("mine",))
    assert support.table.mine.tolist() == [0.2, 0.9]
    assert "own score runs from 20% to 90%" in support.reading
    with pytest.raises(pw.PhyloError, match="no support of the kind 'other'"):
        pw.Support(kind="other", tree=tree)


def test_finding_the_analyses_loads_none_of_them():
    script = """
import contextlib, io, sys
from phylowidgets.cli import main
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
    main(["--help"])
print(*sorted(m for m in sys.modules if m in ("numba", "pandas") or "analyses." in m or "concordance." in m))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "phylowidgets.analyses.built_in"
    ]
