"""The Workbench itself: what each button does."""

import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets

from phylowidgets import analyses, inference, runtime
from phylowidgets.core import DNA, Alignment, Partition, PhyloError, Tree
from phylowidgets.core.errors import silenced
from phylowidgets.host import Analysis, partitioned
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import as_alignment
from phylowidgets.runtime.settings import choose_seed

from .. import markup
from ..alignment.widget import AlignmentWidget
from ..base import Panel, replace_children
from ..dispatch import live_view, static_display
from ..reports import report
from ..results.fit_summary import fit_report
from ..results.fit_view import FitView, text_block
from ..results.selection_widget import SelectionWidget
from ..source import Code, call
from ..trace.job_widget import JobWidget
from ..trace.widget import TraceWidget
from ..tree.widget import TreeWidget
from . import fields
from .analysis_form import AnalysisForm, Given, Surroundings, from_above
from .data import Data, Divided
from .data_form import DataForm
from .run_form import RunForm
from .run_table import Downloads, KeptRun, RunTable, files_of
from .script import Script
from .uploads import UploadedFiles

_STOPPED = "It had not converged when it ended here."


class Workbench(Panel):
    """A whole analysis by clicking: load data, run any method under any model, and analyse the results.

        bench = pw.Workbench()       # or pw.Workbench(alignment)

    Models, methods, analyses and datasets of plugins appear in its menus. What was clicked can be had back in Python:
    `bench.alignment`, `bench.results` and `bench.code`.
    """

    def __init__(self, alignment: Any = None) -> None:
        given = None if alignment is None else as_alignment(alignment)
        self._script, self._files = Script(), UploadedFiles()
        self._runs: dict[str, KeptRun] = {}
        self._results: dict[str, Any] = {}
        self._work: Any = None
        self._tree_on_show: TreeWidget | None = None
        self._data_form, self._form = DataForm(self._files, self._attempt, self._show_data), RunForm()
        self._table, self._downloads = RunTable(), Downloads(self._attempt)
        self._message, self._code = text_block(), text_block()
        self._analysis_form = AnalysisForm(
            Surroundings(self._files.keep, self._trees_on_offer, self._selected_tips),
            lambda: self._attempt(self._analyse),
            self._refresh,
        )
        self._run_button = fields.button(
            "Run", lambda: self._attempt(self._run), "Search for a tree", button_style="primary"
        )
        self._remove_button = fields.button(
            "Remove", lambda: self._attempt(self._remove), "Forget the ticked runs"
        )
        self._activity, self._result = ipywidgets.VBox(), ipywidgets.VBox()
        hint = text_block(
            '<div class="pw-faint pw-note">Tick one run to see it, or several to compare them.</div>'
        )
        self._kept = ipywidgets.VBox(
            [fields.section("Runs"), hint, self._table, fields.row(self._remove_button)]
        )
        self._questions = ipywidgets.VBox([fields.section("Support and tests"), *self._analysis_form.parts])
        children = [
            *(fields.section("Data"), *self._data_form.parts),
            *(fields.section("Model and method"), *self._form.parts, fields.row(self._run_button)),
            *(self._kept, self._questions, self._message, self._activity, self._result, self._downloads),
            *(fields.section("The same in Python"), self._code),
        ]
        super().__init__(children, self._downloads)
        self._table.observe(lambda _: self._attempt(self._show_ticked), "selected")
        self._form.offer(DNA)
        self._show([])
        if given is not None:
            expression = "alignment  # The one given to the Workbench."
            self._data_form.load(lambda: Data.of(given, "Your alignment", expression))
        self._refresh()

    @property
    def alignment(self) -> Alignment | None:
        """The data that the next run will use."""
        return self._data_form.divided.alignment if self._data_form.divided else None

    @property
    def results(self) -> dict[str, Any]:
        """Every fit and every result of an analysis so far, by its name in `code`, such as "fit1"."""
        return dict(self._results)

    @property
    def code(self) -> str:
        """Python that repeats what was clicked."""
        return str(self._script)

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        runs = list(self._runs.values())
        shown = report(
            self, "Workbench", None if runs else "Run this cell to load data and start an analysis."
        )
        pieces = [shown["text/html"]]
        if runs:
            rows = [
                [cell[0] if isinstance(cell, tuple) else cell for cell in row] for row in self._table.rows
            ]
            last = fit_report((self._ticked() or runs)[-1].fit)
            pieces += [
                markup.table(self._table.columns, rows),
                last["text/html"],
                f"<pre>{markup.escape(self.code)}</pre>",
            ]
        return shown | {"text/html": "".join(pieces)}

    def close(self) -> None:
        """Stop any work, remove the widget from the notebook and free its memory."""
        if work := getattr(self, "_work", None):
            work.stop()
        if files := getattr(self, "_files", None):
            files.close()
        super().close()

    def _attempt(self, action: Callable[[], Any]) -> Any:
        """Does something that the user asked for. If it fails, the reason shows as a sentence."""
        self._say()
        try:
            return action()
        except Exception as error:
            self._say(markup.sentence_for(error))
        finally:
            self._refresh()

    def _say(self, *sentences: str) -> None:
        self._message.value = "".join(
            f'<div class="pw-error" role="alert">{markup.escape(self._files.without_folder(s))}</div>'
            for s in sentences
        )

    def _refresh(self) -> None:
        idle, n_ticked, form = self._work is None, len(self._table.selected), self._analysis_form
        has_data = self.alignment is not None
        form.offer()
        has_subject = {"fit": n_ticked == 1, "two fits": n_ticked == 2, "trees": True}
        self._run_button.disabled = not (idle and has_data)
        self._remove_button.disabled = not (idle and n_ticked)
        form.button.disabled = not (
            idle and form.menu.value and has_subject.get(form.analysis.takes, has_data)
        )
        fields.show(self._kept, bool(self._runs))
        fields.show(self._questions, has_data)
        self._code.value = f'<pre class="pw-code" tabindex="0">{markup.escape(self.code)}</pre>'
        self.still.outdate()

    def _show(
        self, views: list[Any], name: str = "", tree: TreeWidget | None = None, *, title: str = "Result"
    ) -> None:
        """Puts views in the place for results, and offers the files of the result with that name."""
        replace_children(self._result, [fields.section(name or title), *views] if views else [])
        self._tree_on_show = tree
        files = files_of(name, self._results[name], tree and (lambda: tree.tree)) if name else {}
        self._downloads.offer({**files, "Python": lambda: ("analysis.py", self.code.encode())})

    def _show_data(self, data: Divided, notes: list[str]) -> None:
        self._say(*notes)
        self._form.offer(
            data.alignment.alphabet, parts_have_models=bool(data.partition and data.partition.models)
        )
        self._show([AlignmentWidget(data.alignment, height=240)], title="Alignment")

    def _data(self) -> Divided:
        if self._data_form.divided is None:
            raise PhyloError("There are no data yet. Pick a dataset, or upload or paste an alignment.")
        return self._data_form.divided

    def _model(self) -> Given:
        """That of the form, for each part if the data have parts."""
        data, name, scheme = self._data(), self._form.model_name, self._data_form.scheme()
        if data.partition is None:
            return Given(name, name)
        model = partitioned(data.partition, name, **scheme)
        return Given(
            model, Code(call("partitioned", data.variables(self._script)[1], *filter(None, [name]), **scheme))
        )

    def _selected_tips(self) -> list[str]:
        return list(self._tree_on_show.selected) if self._tree_on_show else []

    def _trees_on_offer(self, several: bool) -> dict[str, Callable[[], Given]]:
        def shown() -> Given:
            assert self._tree_on_show is not None
            return Given(self._tree_on_show.tree, self._tree_on_show.tree.to_newick())

        def ticked(*others: Callable[[], Given]) -> Given:
            given = [Given(run.fit.tree, Code(f"{run.variable}.tree")) for run in self._ticked()]
            given += [other() for other in others]
            return Given([each.value for each in given], [each.written for each in given])

        offered: dict[str, Callable[[], Given]] = {}
        for name, result in self._results.items():
            code = name if isinstance(result, Tree) else f"{name}.{'trees' if several else 'tree'}"
            value = getattr(result, "trees" if several else "tree", result)
            if isinstance(value, tuple if several else Tree) and value:
                offered[code] = partial(Given, value, Code(code))
        if several and self._table.selected:
            offered["the ticked runs"] = ticked
        if self._tree_on_show is not None:
            offered |= (
                {"the ticked runs and the tree on show": lambda: ticked(shown)}
                if several
                else {"the tree on show": shown}
            )
        return offered

    def _ticked(self) -> list[KeptRun]:
        return [run for name, run in self._runs.items() if name in self._table.selected]

    def _begin(
        self, start: Callable[[], Any], view: Callable[[Any], Any], then: Callable[[Any], None]
    ) -> None:
        """Starts a run or a job and shows it. `then` gets the result, on another thread."""
        if self._work is not None:
            raise PhyloError("Something is still running. Stop it, or wait for it to end.")
        with silenced():  # A result shows its own notices.
            self._work = work = start()
        replace_children(self._activity, [view(work)])

        def finish() -> None:
            with suppress(BaseException):
                work.result()
            if self.comm is not None:
                replace_children(self._activity, [])
                self._attempt(lambda: then(work.result()))
                self._work = None
                self._refresh()

        threading.Thread(target=finish, name="phylowidgets workbench", daemon=True).start()

    def _keep(self, stem: str, result: Any, expression: str, *, complete: bool = True) -> Code:
        variable = self._script.assign(stem, expression, "" if complete else _STOPPED)
        self._results[str(variable)] = result
        return variable

    def _run(self) -> None:
        options, data, model = self._form.arguments(), self._data(), self._model()
        aln, _ = data.variables(self._script)
        options.pop("model", None)
        written = options if model.value is None else {"model": model.written, **options}

        def keep(fit: Fit) -> None:
            variable = self._keep("fit", fit, call("infer", aln, **written), complete=fit.converged)
            self._runs[variable] = KeptRun(variable, fit, data.data.label)
            self._table.show(self._runs)
            self._table.selected = [str(variable)]

        def watch(run: Any) -> TraceWidget:
            self._show([])
            return TraceWidget(run)

        self._begin(lambda: inference.start(data.alignment, model.value, **options), watch, keep)

    def _analyse(self) -> None:
        analysis = self._analysis_form.analysis
        options = self._analysis_form.options() | self._options_from_above(analysis)
        make_subject, written_subject, notes = self._subject(analysis)
        typed = fields.number(self._form.seed, int)
        seed = choose_seed(self._ticked()[0].fit.seed if typed is None and analysis.takes == "fit" else typed)
        written = {name: given.written for name, given in options.items()}
        expression = call("analyse", analysis.name, written_subject, **written, seed=seed)

        def run() -> Any:
            values = {name: given.value for name, given in options.items()}
            return analyses.analyse(analysis, make_subject(), seed=seed, **values)

        def show(result: Any) -> None:
            stem = re.sub(r"^(?=\d)|\W+", "_", analysis.name, flags=re.ASCII)
            name = self._keep(stem, result, expression, complete=getattr(result, "converged", True))
            self._show_result(name, notes)

        run.__name__ = analysis.title
        self._begin(lambda: runtime.start_job(run), JobWidget, show)

    def _options_from_above(self, analysis: Analysis) -> dict[str, Given]:
        options = {}
        for name, option in from_above(analysis).items():
            data, scheme = self._data(), self._data_form.scheme()
            if name == "model" and option.type is not Partition:
                options[name] = self._model()
            elif option.type is Partition:
                options[name] = Given(data.partition, data.variables(self._script)[1])
            elif data.partition is not None and name in scheme:
                options[name] = Given(scheme[name], scheme[name])
        return {name: given for name, given in options.items() if given.value is not None}

    def _subject(self, analysis: Analysis) -> tuple[Callable[[], Any], object, list[str]]:
        """What makes the subject, which may take long; the same in Python; and anything to say of it."""
        if analysis.takes == "trees":
            trees = self._analysis_form.trees()
            return lambda: trees.value, trees.written, []
        if analysis.takes == "alignment":
            data = self._data()
            return lambda: data.alignment, data.variables(self._script)[0], []
        if analysis.takes == "genes":
            data = self._data()
            if data.partition is None:
                raise PhyloError(
                    "The data have no parts to take as genes. Load a file for each, or choose their parts."
                )
            aln, parts = data.variables(self._script)
            return lambda: data.alignment.divided(data.partition), Code(f"{aln}.divided({parts})"), []
        if analysis.takes == "fit":
            (run,) = self._ticked()
            return lambda: run.fit, run.variable, []
        null, other = sorted(self._ticked(), key=lambda run: run.fit.n_parameters)
        if null.fit.alignment != other.fit.alignment:
            raise PhyloError("These two runs are on different data. Tick two runs on the same alignment.")
        if not null.fit.tree.rf_distance(other.fit.tree):
            return lambda: (null.fit, other.fit), (null.variable, other.variable), []
        # Two searches may end on different trees, and a test needs one. The simpler model's is the cautious choice.
        arguments = f"{null.variable}.alignment", f"{null.variable}.tree", f"{other.variable}.requested_model"
        refit = partial(inference.fit, null.fit.alignment, null.fit.tree, other.fit.requested_model)
        return (
            lambda: (null.fit, refit(seed=other.fit.seed)),
            (null.variable, Code(call("fit", *map(Code, arguments), seed=other.fit.seed))),
            [f"The two trees differ, so both models are tested on the tree of {null.variable}."],
        )

    def _show_result(self, name: str, notes: list[str]) -> None:
        result = self._results[name]
        view = live_view(result)
        if isinstance(view, SelectionWidget) and result.best.model.partition is None:
            view.observe(lambda change: setattr(self._form.model, "value", change.new[0]), "selected")
            self._form.model.value = view.selected[0]
        views = [text_block(markup.paragraph(note)) for note in notes]
        views.append(
            view or text_block(static_display(result).get("text/html") or markup.paragraph(repr(result)))
        )
        self._show(views, name, view if isinstance(view, TreeWidget) else getattr(view, "tree_widget", None))

    def _remove(self) -> None:
        for run in self._ticked():
            del self._runs[run.variable], self._results[run.variable]
        self._table.selected = []
        self._table.show(self._runs)

    def _show_ticked(self) -> None:
        runs = self._ticked()
        if len(runs) == 1:
            view = FitView(runs[0].fit)
            self._show([view], runs[0].variable, view.tree_widget)
        elif runs:
            fits = {f"{run.variable}: {run.fit.method}, {run.fit.model.name}": run.fit for run in runs}
            first, second = (run.fit.tree for run in runs[:2])
            alike = len(runs) == 2 and set(first.names) == set(second.names)
            trees = [TreeWidget(first, compare=second, titles=list(fits))] if alike else []
            self._show([TraceWidget(fits, show_tree=not alike), *trees])
        else:
            self._show([])
