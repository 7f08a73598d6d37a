"""The Workbench itself: what each button does."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import ipywidgets

from phylowidgets.analyses.loading import load
from phylowidgets.analyses.result import title_of
from phylowidgets.analyses.session import Session
from phylowidgets.core import DNA, Alignment, PhyloError
from phylowidgets.core.compilation import in_notebook
from phylowidgets.core.errors import silenced
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.run import Run
from phylowidgets.io import as_alignment
from phylowidgets.io.atomic import write_atomically

from .. import markup
from ..alignment.widget import AlignmentWidget
from ..base import Panel, close_all
from ..reports import report
from ..results.fit_view import text_block
from ..results.selection_widget import SelectionWidget
from ..source import call
from ..trace.job_widget import JobWidget
from ..trace.widget import TraceWidget
from ..tree.widget import TreeWidget
from . import fields, subjects
from .analysis_form import AnalysisForm, Given, Surroundings
from .data import Data, Divided
from .data_form import DataForm
from .downloads import Downloads, files_of, saved_bytes
from .files import FileChoice, UploadedFiles, written_path
from .history import History
from .kept import Kept, ResultTable
from .report import report_html
from .run_form import RunForm
from .tasks import Task, Tasks, fit_title

_QUIET_SECONDS = 0.25  # After an edit, before it is listed.
_SHORTEST_LIFE_SECONDS = 2
_FIELD_OF = {"format=": "Format", "alphabet=": "Alphabet", "encoding=": "Encoding"}


class Workbench(Panel):
    """A whole analysis by clicking: load data, run any method under any model, analyse the results, make the figure.

        bench = pw.Workbench()       # or pw.Workbench(alignment)

    Models, methods, analyses and datasets of plugins appear in its menus. What was clicked can be had back in Python:
    `bench.alignment`, `bench.results` and `bench.code`.
    """

    def __init__(self, alignment: Any = None) -> None:
        given = None if alignment is None else as_alignment(alignment)
        self._history, self._files = History(self._watch_view), UploadedFiles()
        self._work: Any = None
        self._timer: threading.Timer | None = None
        self._passing: list[Any] = []  # Views that belong to no result.
        self._retired: dict[Any, float] = {}
        around = Surroundings(self._files, self._trees_on_offer, self._selected_tips)
        self._data_form = DataForm(self._files, self._attempt, self._show_data, self._history.use_metadata)
        self._form = RunForm(around)
        self._tasks = Tasks(self._history, self._data_form, self._form)
        self._analysis_form = AnalysisForm(
            around,
            lambda: self._start(lambda: self._tasks.analysis(self._analysis_form, self._ticked())),
            self._refresh,
        )
        self._table, self._downloads, self._whole = (
            ResultTable(),
            Downloads(self._attempt),
            Downloads(self._attempt),
        )
        self._message, self._code = text_block(), text_block()
        self._run_button = fields.button(
            "Run", lambda: self._start(self._tasks.search), "Search for a tree", button_style="primary"
        )
        self._remove_button = fields.button(
            "Remove", lambda: self._attempt(self._remove), "Forget the ticked results"
        )
        self._activity, self._result = ipywidgets.VBox(), ipywidgets.VBox()
        hint = fields.note("Tick one result to see it, or several to compare them.")
        self._list = ipywidgets.VBox(
            [fields.section("Results"), hint, self._table, fields.row(self._remove_button)]
        )
        self._questions = ipywidgets.VBox([fields.section("Support and tests"), *self._analysis_form.parts])
        opener = FileChoice(
            "Open",
            "A saved session or result",
            self._files,
            lambda paths: self._attempt(lambda: self.load(paths[0])),
        )
        children = [
            *(fields.section("Data"), *self._data_form.parts),
            *(fields.section("Model and method"), *self._form.parts, fields.row(self._run_button)),
            *(self._list, self._questions, self._message, self._activity, self._result, self._downloads),
            *(fields.section("The whole session"), self._whole, fields.row(*opener.controls), self._code),
        ]
        super().__init__(children, self._whole)
        self._whole.offer(
            {
                "Python": lambda: ("analysis.py", self.code.encode()),
                "Session": lambda: saved_bytes("session.phylo", self.save),
                "Report": lambda: saved_bytes("report.html", self.save_report),
            }
        )
        self._table.observe(lambda _: self._attempt(self._show_ticked, keep_message=True), "selected")
        self._form.offer(DNA)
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
        """Every fit, edit and result of an analysis so far, by its name in `code`, such as "fit1"."""
        with self._settled():
            return {name: kept.result for name, kept in self._history.kept.items()}

    @property
    def code(self) -> str:
        """Python that repeats what was clicked."""
        with self._settled():
            return self._history.code

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, the results, their figures and the code to one file, for `load`."""
        with self._settled():
            state: dict[str, Any] = {
                "history": self._history.state(),
                "data": self._data_form.state(),
                "form": self._form.state(),
            }
            state["ticked"] = list(self._table.selected)
            results = {
                name: getattr(own, "_as_saved", lambda own=own: own)() for name, own in self.results.items()
            }
            Session(results=results, code=self.code, state=state).save(path)

    def load(self, path: str | os.PathLike[str]) -> None:
        """Take up a saved session, or add a saved result to the list."""
        saved, path = load(path), Path(path)
        with self._settled():
            if isinstance(saved, Session):
                self._take_up(saved)
            else:
                name = self._history.script.assign(
                    "fit" if isinstance(saved, Fit) else "result", call("load", written_path(path))
                )
                what = fit_title(saved) if isinstance(saved, Fit) else title_of(saved)
                self._keep(Kept(str(name), saved, what, data=path.name))
        self._refresh()

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the data, the methods, the figure, every result and the code.

        The figure is that of the ticked result, or else of the last that has a tree.
        """
        with self._settled():
            if not (every := list(self._history.kept.values())):
                raise PhyloError("There is nothing to report yet. Run a search first.")
            main = next((kept for kept in reversed(every + self._ticked()) if kept.tree), None)
            write_atomically(path, report_html(self._history, main, self._table.html).encode())

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        with self._history.lock:
            return self._picture()

    def _picture(self) -> dict[str, Any]:
        every = list(self._history.kept.values())
        shown = report(
            self, "Workbench", None if every else "Run this cell to load data and start an analysis."
        )
        pieces = [shown["text/html"], *([self._table.html] if every else [])]
        for kept in every:
            is_open = " open" * (kept.name in self._table.selected)
            has_own_figure = (widget := kept.tree_widget) and self._history.figure_code(kept)
            figure = widget.picture()["text/html"] if widget and has_own_figure else ""
            title = markup.escape(f"{kept.name}: {kept.what}")
            pieces.append(f"<details{is_open}><summary>{title}</summary>{figure}{kept.html}</details>")
        pieces += [f"<pre>{markup.escape(self._history.code)}</pre>"] * bool(every)
        return shown | {"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'}

    def close(self) -> None:
        """Stop any work, remove the widget from the notebook and free its memory."""
        if work := getattr(self, "_work", None):
            work.stop()
        if timer := getattr(self, "_timer", None):
            timer.cancel()
        if files := getattr(self, "_files", None):
            files.close()
        super().close()

    def _parts(self) -> list[Any]:
        return [
            *super()._parts(),
            *self._retired,
            *(kept.view for kept in self._history.kept.values() if kept.view is not None),
        ]

    @contextmanager
    def _settled(self) -> Iterator[None]:
        """With every edit so far in the list."""
        with self._history.lock:
            if moved := self._history.note_edits():
                ticked = self._table.selected
                self._list_results([moved.get(name, name) for name in ticked])
                if self._table.selected == ticked:  # Else the change has shown them.
                    self._show_ticked()
            yield

    def _attempt(self, action: Callable[[], Any], *, keep_message: bool = False) -> Any:
        """Does something that the user asked for. What it warns of, and why it fails, show as sentences."""
        problems: list[str] = []
        with silenced() as notes:
            try:
                with self._settled():
                    return action()
            except Exception as error:
                problems.append(markup.sentence_for(error))
            finally:
                if problems or notes or not keep_message:
                    self._say(problems, notes)
                self._refresh()

    def _say(self, problems: Sequence[str], notes: Sequence[str]) -> None:
        def told(sentence: str) -> str:
            named = [field for keyword, field in _FIELD_OF.items() if keyword in sentence]
            where = f" Here, use the field {' or '.join(named)} under Data." * bool(named)
            return markup.escape(self._files.without_folder(sentence) + where)

        self._message.value = "".join(
            f'<div class="{look}" role="{role}">{told(sentence)}</div>'
            for look, role, sentences in [("pw-error", "alert", problems), ("pw-notice", "status", notes)]
            for sentence in dict.fromkeys(sentences)
        )

    def _refresh(self) -> None:
        with self._history.lock:
            idle, form, has_data = self._work is None, self._analysis_form, self.alignment is not None
            n_fits = len(subjects.fits_behind(self._history, self._ticked()))
            form.offer()
            self._form.constraint.offer()
            has_subject = {"fit": n_fits == 1, "two fits": n_fits == 2, "trees": True}
            self._run_button.disabled = not (idle and has_data)
            self._remove_button.disabled = not (idle and self._table.selected)
            form.button.disabled = not (
                idle and form.menu.value and has_subject.get(form.analysis.takes, has_data)
            )
            fields.show(self._list, bool(self._history.kept))
            fields.show(self._questions, has_data or bool(self._history.kept))
            self._code.value = f'<pre class="pw-code" tabindex="0">{markup.escape(self._history.code)}</pre>'
        self.still.outdate()

    def _ticked(self) -> list[Kept]:
        return [kept for name, kept in self._history.kept.items() if name in self._table.selected]

    @property
    def _tree_on_show(self) -> TreeWidget | None:
        return ticked[0].tree_widget if len(ticked := self._ticked()) == 1 else None

    def _selected_tips(self) -> list[str]:
        return list(widget.selected) if (widget := self._tree_on_show) else []

    def _trees_on_offer(self, several: bool) -> dict[str, Callable[[], Given]]:
        return subjects.trees_on_offer(self._history, self._ticked(), several)

    def _list_results(self, ticked: Sequence[str]) -> None:
        with self._table.hold_sync():
            self._table.show(self._history.kept.values())
            self._table.selected = [name for name in ticked if name in self._history.kept]

    def _keep(self, kept: Kept) -> None:
        self._history.add(kept)
        self._list_results([kept.name])

    def _remove(self) -> None:
        names, self._table.selected = self._table.selected, []
        for name in names:
            self._history.remove(name)
        self._list_results([])

    def _show(self, title: str, views: list[Any], own: Any = None) -> None:
        """Puts views in the place for results. They are closed when others come, but for a result's `own`."""
        earlier, self._passing = self._passing, [fields.section(title), *views] if views or own else []
        self._result.children = [*self._passing, *[own] * (own is not None)]
        self._retire(earlier)

    def _retire(self, views: Sequence[Any]) -> None:
        """The browser fails at a widget that is closed while it is still making its view, so each waits a while."""
        now = time.monotonic()
        for view in [view for view, since in self._retired.items() if now - since > _SHORTEST_LIFE_SECONDS]:
            del self._retired[view]
            close_all(view)
        self._retired |= dict.fromkeys(views, now)

    def _show_data(self, data: Divided, is_new: bool) -> None:
        self._form.offer(
            data.alignment.alphabet,
            data.alignment.names,
            parts_have_models=bool(data.partition and data.partition.models),
        )
        if is_new:
            self._table.selected = []
            self._show("Alignment", [AlignmentWidget(data.alignment, height=240)])

    def _show_ticked(self) -> None:
        ticked = self._ticked()
        if len(ticked) == 1:
            (kept,) = ticked
            notes = [text_block(markup.paragraph(note)) for note in kept.notes]
            self._show(f"{kept.name}: {kept.what}", notes, self._history.view(kept))
        else:
            self._show("Comparison", _compared(ticked))
        self._downloads.offer(files_of(ticked[0]) if len(ticked) == 1 else {})

    def _watch_view(self, kept: Kept) -> None:
        view, widget = kept.view, kept.tree_widget
        if isinstance(view, SelectionWidget) and kept.result.best.model.partition is None:
            view.observe(lambda change: setattr(self._form.model, "value", change.new[0]), "selected")
            self._form.model.value = view.selected[0]
        if widget:
            widget.observe(lambda _: self._note_soon(widget), ["_view", "_edit"])
            widget._questions.delegate = lambda *asked: self._start(
                lambda: self._tasks.answer(widget, *asked)
            )

    def _note_soon(self, widget: TreeWidget) -> None:
        """On a thread of its own, so that the answer to an edit waits for nothing."""

        def note() -> None:
            if self.comm is not None and not (widget._edit and widget._edit["busy"]):
                self._attempt(lambda: None, keep_message=True)

        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(_QUIET_SECONDS, note)
        self._timer.daemon = True
        self._timer.start()

    def _take_up(self, session: Session) -> None:
        if self._history.kept or self._work is not None:
            raise PhyloError(
                "This Workbench has results of its own, which the session would replace. Open it in a new "
                "Workbench, or remove them first."
            )
        try:
            self._data_form.take_up(session.state["data"])
            self._history.take_up(dict(session.results), session.state["history"])
            self._form.take_up(session.state["form"])
            self._list_results(session.state["ticked"])
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise PhyloError(
                f"The session is damaged ({error!r}). pw.load may still give its .results."
            ) from None

    def _begin(self, plan: Callable[[], Task]) -> None:
        """Starts a run or an analysis and shows it. Its result is kept on another thread."""
        if self._work is not None:
            raise PhyloError("Something is still running. Stop it, or wait for it to end.")
        task = plan()
        with silenced() as warned:
            self._work = work = task.start()
        self._history.in_use = task.expression
        if isinstance(work, Run):
            self._table.selected = []
            self._show("", [])
        progress = (TraceWidget if isinstance(work, Run) else JobWidget)(work, _view_count=0)
        self._activity.children = [progress]

        def end() -> None:
            self._history.in_use, spent, self._activity.children = "", self._activity.children, ()
            self._retire(spent)
            kept = task.keep(work.result())
            own = getattr(kept.result, "notices", ())
            kept.notes += tuple(
                note for note in dict.fromkeys(warned) if not any(each in note for each in own)
            )
            self._keep(kept)

        def finish() -> None:
            with suppress(BaseException):
                work.result()
            # ipywidgets fails at a view that is taken away before it has been shown.
            deadline = time.monotonic() + _SHORTEST_LIFE_SECONDS * in_notebook()
            while not progress._view_count and time.monotonic() < deadline:
                time.sleep(0.02)
            if self.comm is not None:
                self._attempt(end)
                self._work = None
                self._refresh()

        threading.Thread(target=finish, name="phylowidgets workbench", daemon=True).start()

    def _start(self, plan: Callable[[], Task]) -> None:
        self._attempt(lambda: self._begin(plan))


def _compared(ticked: Sequence[Kept]) -> list[Any]:
    """The traces of any fits, and two trees side by side; or else what each result says."""
    fits = {f"{kept.name}: {kept.what}": kept.result for kept in ticked if isinstance(kept.result, Fit)}
    trees = {f"{kept.name}: {kept.what}": kept.tree for kept in ticked if kept.tree}
    first, second = [*trees.values(), None, None][:2]
    are_alike = len(trees) == 2 and first and second and set(first.names) == set(second.names)
    views = [TraceWidget(fits, show_tree=not are_alike)] if len(fits) > 1 else []
    views += [TreeWidget(first, compare=second, titles=list(trees))] if are_alike else []
    readings = [f"{kept.name}: {own}" for kept in ticked if (own := getattr(kept.result, "reading", ""))]
    return [*views, *([text_block(*map(markup.paragraph, readings))] if readings else [])]
