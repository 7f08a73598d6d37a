"""Checks an analysis against what the command line, the Workbench and their users rely on."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import pandas as pd

from phylowidgets import inference
from phylowidgets.analyses import AnalysisResult, analyse
from phylowidgets.core import PhyloError, Tree
from phylowidgets.host import Analysis, Taxa, lookup
from phylowidgets.io.saved.encoder import Encoder
from phylowidgets.runtime.stopping import Stopped
from phylowidgets.widgets.dispatch import static_display

from .conformance import Conformance, require, run_checks, saved_and_loaded

_MARKUP = "<u>"  # Every name holds it, and it must never reach a page as it is.
_TREE = "(('<u>a 1':0.05,<u>b&:0.12):0.06,(<u>c:0.08,'<u>d(x)':0.15):0.05,(<u>e:0.1,<u>Å:0.04):0.07);"
_RIVAL = "(('<u>a 1':0.05,<u>c:0.12):0.06,(<u>b&:0.08,'<u>d(x)':0.15):0.05,(<u>e:0.1,<u>Å:0.04):0.07);"


def check_analysis(
    analysis: Analysis | str,
    subject: Any = None,
    /,
    *,
    seed: int = 1,
    max_pause: float = 2.0,
    time_limit: float = 300.0,
    **options: Any,
) -> Conformance:
    """Run an analysis a few times on a small problem, and raise `ConformanceError` with all that is wrong.

    - runs: it returns an `AnalysisResult` with a table and a reading, or a tree;
    - same seed: on an executor that copies the tasks and takes the last first, it gives the same result;
    - stops: it ends soon after a stop, and a result that is then incomplete says so;
    - saving, pickling: the result comes back whole from a file and from a worker process;
    - text stays text: it can be displayed, and the taxa's names are not taken for HTML.

    Args:
        analysis: an `Analysis`, which need not be registered, or the name of one that is.
        subject: by default it is made from six simulated DNA sequences of 300 sites. Required options that are taxa or
            trees are then filled in.
        max_pause: the most CPU seconds from a stop to the end.
        time_limit: a run that takes more seconds than this fails.
        options: those of the analysis.
    """
    chosen = lookup("analysis", analysis) if isinstance(analysis, str) else analysis
    if not isinstance(chosen, Analysis):
        raise PhyloError(f"check_analysis takes an Analysis or its name, not {analysis!r}.")
    if made_up := subject is None:
        subject, required = _small_case(chosen, seed)
        options = required | options
    trial = _Trial(chosen, subject, seed, time_limit, options, made_up)
    return run_checks(
        f"The analysis {chosen.name!r}",
        {"runs": trial.runs},
        {
            "same seed": trial.same_seed,
            "stops": lambda: trial.stops(max_pause),
            "saving": trial.saving,
            "pickling": trial.pickling,
            "text stays text": trial.text_stays_text,
        },
    )


def _small_case(analysis: Analysis, seed: int) -> tuple[Any, dict[str, Any]]:
    tree, rival = map(Tree.from_newick, (_TREE, _RIVAL))
    data = inference.simulate(tree, "HKY{4}+F{0.3,0.2,0.2,0.3}+G4{0.7}", n_sites=300, seed=seed)

    def fit(model: str) -> Any:
        return inference.fit(data, tree, model, seed=seed, threads=1, progress=False)

    subjects: dict[str, Callable[[], Any]] = {
        "fit": lambda: fit("HKY+G4"),
        "two fits": lambda: (fit("HKY"), fit("HKY+G4")),
        "alignment": lambda: data,
        "genes": lambda: {"<u>1": data.select(sites=slice(150)), "<u>2": data.select(sites=slice(150, None))},
        "trees": lambda: [tree, rival, tree],
    }
    stock = {(Taxa, False): tree.names[:2], (Tree, False): tree, (Tree, True): [tree, rival]}
    required = [
        each for each in analysis.describe_options() if each.required and (each.type, each.several) in stock
    ]
    return subjects[analysis.takes](), {each.name: stock[each.type, each.several] for each in required}


class _LastFirst:
    """An executor that is not one of threads, so that tasks are pickled for it. It takes the latest task first."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Future[Any], Callable[[], Any]]] = []
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = Future[Any]()
        with self._lock:
            if not self._waiting:
                threading.Timer(0.02, self._work).start()
            self._waiting.append((future, lambda: function(*arguments)))
        return future

    def _work(self) -> None:
        with self._lock:
            tasks, self._waiting = self._waiting, []
        for future, task in reversed(tasks):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except Exception as error:
                    future.set_exception(error)


@dataclass
class _Trial:
    analysis: Analysis
    subject: Any
    seed: int
    time_limit: float
    options: dict[str, Any]
    made_up: bool

    @cached_property
    def first(self) -> Any:
        try:
            return self._run()
        except PhyloError as error:
            advice = " If six sequences of one gene do not suit it, give check_analysis data as its second argument."
            raise PhyloError(f"{error}{advice * self.made_up}") from error

    def runs(self) -> str:
        began, result = time.perf_counter(), self.first
        require(
            time.perf_counter() - began < self.time_limit,
            f"It had not ended after {self.time_limit:g} s. Pass options that make it brief, or raise time_limit=.",
        )
        if isinstance(result, Tree):
            return "It returns a tree."
        require(
            isinstance(result, AnalysisResult) and is_dataclass(result),
            f"It returns {type(result).__name__}. Return a dataclass whose base is pw.AnalysisResult.",
        )
        require(
            isinstance(getattr(result, "table", None), pd.DataFrame),
            "Its `table` must be a pandas DataFrame.",
        )
        require(
            isinstance(getattr(result, "reading", None), str) and result.reading,
            "Its `reading` must be text.",
        )
        return f"It returns a {type(result).__name__} with {len(result.table)} rows."

    def same_seed(self) -> str:
        require(
            _same(self.first, self._run(executor=_LastFirst())),
            "Two runs with one seed differ; the second had an executor. Give each task its own context.rng(number), "
            "and let nothing depend on the clock, the order of the tasks or an earlier run.",
        )
        return "Two runs, with an executor and without, agree to the last digit."

    def stops(self, max_pause: float) -> str:
        began, result = time.process_time(), None
        try:
            result = self._run(time_limit=0)
        except Stopped:
            finding = "Stopped at once, it says that it has no result."
        else:
            finding = "Stopped at once, it still gives a result."
        require(
            (pause := time.process_time() - began) <= max_pause,
            f"It worked for {pause:.2f} CPU seconds after a stop. Do long work through context.map, look at "
            "context.stopped, and pass context.settings(verb) to any verb.",
        )
        if result is not None and not _same(result, self.first):
            require(
                getattr(result, "notices", ()) or not getattr(result, "converged", True),
                "After a stop it gives another result, and does not say so. Give the result `notices`.",
            )
        return finding

    def saving(self) -> str:
        if isinstance(self.first, Tree):
            return "A tree is written as Newick."
        (encoder := Encoder()).encode(self.first)
        require(
            not encoder.notices,
            f"{next(iter(encoder.notices), '')} See pw.Saveable for what fields may hold.",
        )
        loaded = saved_and_loaded(self.first)
        require(
            type(loaded) is type(self.first) and _same(loaded, self.first),
            "It does not come back the same from a saved file. Let the table and the reading rest on its fields alone.",
        )
        return "It comes back the same from a saved file."

    def pickling(self) -> str:
        require(
            _same(cloudpickle.loads(cloudpickle.dumps(self.first)), self.first),
            "A pickled copy differs. Let the table and the reading rest on its fields alone.",
        )
        return "A pickled copy is the same."

    def text_stays_text(self) -> str:
        result = self.first
        has_own = type(result)._repr_mimebundle_ is not AnalysisResult._repr_mimebundle_
        pages = [result._repr_mimebundle_() if has_own else static_display(result)]
        pages += [result._repr_html_()] if hasattr(result, "_repr_html_") else []
        html = [page.get("text/html", "") if isinstance(page, dict) else str(page) for page in pages]
        widgets = list(result.widgets()) if isinstance(result, AnalysisResult) else []
        for widget in widgets:  # The list grows, by each widget's children.
            widgets += getattr(widget, "children", ())
            html += [widget.value] if type(widget).__name__ in ("HTML", "HTMLMath") else []
            widget.close()
        require(
            not any(_MARKUP in page for page in html),
            "A taxon's name reaches its display as HTML. Leave the display to pw.AnalysisResult, or use pw.report.",
        )
        return "Its display takes no name for HTML."

    def _run(self, **changes: Any) -> Any:
        settings = {"seed": self.seed, "threads": 1, "time_limit": self.time_limit, "progress": False}
        return analyse(self.analysis, self.subject, **{**settings, **self.options, **changes})


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Tree):
        return bool(one == other)
    return bool(one.reading == other.reading and one.table.equals(other.table))
