"""The Workbench itself: what each button does."""

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ipywidgets

from phylowidgets import analyses, inference, runtime
from phylowidgets.core import DNA, Alignment, PhyloError, PhyloWarning
from phylowidgets.core.errors import silenced
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import as_alignment
from phylowidgets.runtime.settings import choose_seed

from .. import markup
from ..alignment.widget import AlignmentWidget
from ..base import Panel, replace_children
from ..reports import report
from ..results.fit_summary import fit_report
from ..results.fit_view import FitView, text_block
from ..results.lrt_widget import LRTWidget
from ..results.selection_widget import SelectionWidget
from ..results.support_view import SupportView
from ..trace.job_widget import JobWidget
from ..trace.widget import TraceWidget
from ..tree.widget import TreeWidget
from . import fields
from .data_form import Data, DataForm
from .run_form import RunForm
from .run_table import Downloads, KeptRun, RunTable, files_of
from .script import Code, Script, call

_STOPPED = "It had not converged when it ended here."


class Workbench(Panel):
    """A whole analysis by clicking: load data, run any method under any model, compare, test and bootstrap.

        bench = pw.Workbench()       # or pw.Workbench(alignment)

    Models, methods and datasets of plugins appear in its menus. What was clicked can be had back in Python:
    `bench.alignment`, `bench.results` and `bench.code`.
    """

    def __init__(self, alignment: Any = None) -> None:
        given = None if alignment is None else as_alignment(alignment)
        self._script = Script()
        self._data: Data | None = None
        self._data_variable: Code | None = None
        self._runs: dict[str, KeptRun] = {}
        self._results: dict[str, Any] = {}
        self._work: Any = None
        self._data_form, self._form = (
            DataForm(lambda read: self._attempt(lambda: self._load(read))),
            RunForm(),
        )
        self._table, self._downloads = RunTable(), Downloads(self._attempt)
        self._data_line, self._message, self._code = text_block(), text_block(), text_block()
        self._kind = fields.dropdown("Bootstrap kind", ["ultrafast", "standard", "jackknife"])
        self._replicates = fields.text(
            "Replicates", "usual", "1,000 for the ultrafast kind and 100 for the others"
        )
        self._buttons = {
            label: fields.button(label, lambda action=action: self._attempt(action), hint)  # type: ignore[misc]
            for label, action, hint in [
                ("Run", self._run, "Search for a tree"),
                ("Choose a model", self._choose_model, "Fit many models, and take the best by BIC"),
                ("Test models", self._test, "A likelihood-ratio test of the models of two ticked runs"),
                ("Bootstrap", self._bootstrap, "Support for the branches of the ticked run"),
                ("Remove", self._remove, "Forget the ticked runs"),
            ]
        }
        run, choose, test, bootstrap, remove = self._buttons.values()
        run.button_style = "primary"
        self._activity, self._result = ipywidgets.VBox(), ipywidgets.VBox()
        hint = text_block(
            '<div class="pw-faint pw-note">Tick one run to see it, or several to compare them.</div>'
        )
        actions = fields.row(self._kind, self._replicates, bootstrap, test, remove)
        self._kept = ipywidgets.VBox([fields.section("Runs"), hint, self._table, actions])
        children = [
            *(fields.section("Data"), *self._data_form.parts, self._data_line),
            *(fields.section("Model and method"), *self._form.parts, fields.row(run, choose)),
            *(self._kept, self._message, self._activity, self._result, self._downloads),
            *(fields.section("The same in Python"), self._code),
        ]
        super().__init__(children, self._downloads)
        self._table.observe(lambda _: self._attempt(self._show_ticked), "selected")
        self._form.offer(DNA)
        self._show([])
        if given is not None:
            self._load(lambda: Data(given, "Your alignment", "alignment  # The one given to the Workbench."))
        self._refresh()

    @property
    def alignment(self) -> Alignment | None:
        """The data that the next run will use."""
        return self._data.alignment if self._data else None

    @property
    def results(self) -> dict[str, Any]:
        """Every fit, test, model selection and bootstrap so far, by its name in `code`, such as "fit1"."""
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
            f'<div class="pw-error" role="alert">{markup.escape(s)}</div>' for s in sentences
        )

    def _refresh(self) -> None:
        idle, n_ticked = self._work is None, len(self._table.selected)
        usable = [self._data is not None] * 2 + [n_ticked == 2, n_ticked == 1, n_ticked > 0]
        for control, can in zip(self._buttons.values(), usable, strict=True):
            control.disabled = not (idle and can)
        self._kept.layout.display = None if self._runs else "none"
        self._code.value = f'<pre class="pw-code" tabindex="0">{markup.escape(self.code)}</pre>'
        self.still.outdate()

    def _show(self, views: list[Any], name: str = "", tree: TreeWidget | None = None) -> None:
        """Puts views in the place for results, and offers the files of the result with that name."""
        replace_children(
            self._result, [fields.section(name or "Result"), *views] if name or len(views) > 1 else views
        )
        files = files_of(name, self._results[name], tree and (lambda: tree.tree)) if name else {}
        self._downloads.offer({**files, "Python": lambda: ("analysis.py", self.code.encode())})

    def _load(self, read: Callable[[], Data]) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PhyloWarning)
            data = read()
        self._data, self._data_variable, alignment = data, None, data.alignment
        self._say(*(str(each.message) for each in caught if each.category is PhyloWarning))
        size = f"{alignment.n_taxa:,} taxa × {alignment.n_sites:,} sites, {alignment.alphabet.name}"
        self._data_line.value = markup.paragraph(f"{data.label}: {size}")
        self._form.offer(alignment.alphabet)
        self._show([AlignmentWidget(alignment, height=240)])

    def _named_data(self) -> tuple[Data, Code]:
        """The data, which enter the script when they are first used."""
        if self._data is None:
            raise PhyloError("There are no data yet. Pick a dataset, or upload or paste an alignment.")
        self._data_variable = self._data_variable or self._script.assign("aln", self._data.expression)
        return self._data, self._data_variable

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
        options, (data, aln) = self._form.arguments(), self._named_data()

        def keep(fit: Fit) -> None:
            variable = self._keep("fit", fit, call("infer", aln, **options), complete=fit.converged)
            self._runs[variable] = KeptRun(variable, fit, data.label, aln)
            self._table.show(self._runs)
            self._table.selected = [str(variable)]

        def watch(run: Any) -> TraceWidget:
            self._show([])
            return TraceWidget(run)

        self._begin(lambda: inference.start(data.alignment, **options), watch, keep)

    def _choose_model(self) -> None:
        seed, (data, aln) = choose_seed(fields.number(self._form.seed, int)), self._named_data()

        def show(selection: Any) -> None:
            view = SelectionWidget(selection)
            view.observe(lambda change: setattr(self._form.model, "value", change.new[0]), "selected")
            self._form.model.value = view.selected[0]
            self._show([view], self._keep("selection", selection, call("select_model", aln, seed=seed)))

        self._begin(
            lambda: runtime.start_job(analyses.select_model, data.alignment, seed=seed), JobWidget, show
        )

    def _test(self) -> None:
        null, other = sorted(self._ticked(), key=lambda run: run.fit.n_parameters)
        if null.fit.alignment != other.fit.alignment:
            raise PhyloError("These two runs are on different data. Tick two runs on the same alignment.")
        # Two searches may end on different trees, and the test needs one. The simpler model's is the cautious choice.
        refit = null.fit.tree.rf_distance(other.fit.tree) > 0
        model, seed = str(other.fit.requested_model), other.fit.seed
        written = Code(call("fit", null.data_variable, Code(f"{null.variable}.tree"), model, seed=seed))

        def likelihood_ratio_test() -> Any:
            richer = (
                inference.fit(null.fit.alignment, null.fit.tree, model, seed=seed) if refit else other.fit
            )
            return analyses.lrt(null.fit, richer)

        def show(test: Any) -> None:
            note = f"The two trees differ, so both models are tested on the tree of {null.variable}."
            views = [text_block(markup.paragraph(note))] if refit else []
            expression = call("lrt", null.variable, written if refit else other.variable)
            self._show([*views, LRTWidget(test)], self._keep("test", test, expression))

        self._begin(lambda: runtime.start_job(likelihood_ratio_test), JobWidget, show)

    def _bootstrap(self) -> None:
        (run,) = self._ticked()
        options = {"kind": self._kind.value, "seed": run.fit.seed}
        if (replicates := fields.number(self._replicates, int)) is not None:
            options["replicates"] = replicates

        def show(support: Any) -> None:
            expression = call("bootstrap", run.variable, **options)
            name = self._keep("support", support, expression, complete=support.converged)
            view = SupportView(support)
            self._show([view], name, view.tree_widget)

        self._begin(lambda: runtime.start_job(analyses.bootstrap, run.fit, **options), JobWidget, show)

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
