"""From the forms of a Workbench to a piece of work, with the Python that repeats it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from phylowidgets import analyses, inference, runtime
from phylowidgets.core import Partition, PhyloError
from phylowidgets.host import Analysis, lookup, partitioned
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.fit_result import Fit
from phylowidgets.runtime.settings import choose_seed

from ..source import Code, call, written
from ..tree.widget import TreeWidget
from . import fields, subjects
from .analysis_form import AnalysisForm, Given, from_above
from .data import Divided
from .data_form import DataForm
from .history import History
from .kept import Kept
from .run_form import RunForm
from .subjects import Subject


class Task(NamedTuple):
    """`start` gives a run or a job. `keep` puts its result into the script."""

    start: Callable[[], Any]
    expression: str
    keep: Callable[[Any], Kept]


class Tasks:
    def __init__(self, history: History, data_form: DataForm, form: RunForm) -> None:
        self._history, self._data_form, self._form = history, data_form, form

    def search(self) -> Task:
        data, model, options = self._data(), self._model(), self._form.arguments()
        said = {
            name: own.written for name, own in ({"model": model} | options).items() if own.value is not None
        }
        expression = call("infer", data.variables(self._history.script)[0], **said)

        def keep(fit: Fit) -> Kept:
            name = self._history.script.assign("fit", expression, _where_it_stopped(fit))
            return Kept(str(name), fit, fit_title(fit), data=data.data.label)

        values = {name: given.value for name, given in options.items()}
        return Task(lambda: inference.start(data.alignment, model.value, **values), expression, keep)

    def analysis(self, form: AnalysisForm, ticked: Sequence[Kept]) -> Task:
        analysis, fits = form.analysis, subjects.fits_behind(self._history, ticked)
        options = form.options() | self._options_from_above(analysis)
        if analysis.takes == "trees":
            trees = form.trees()
            subject = Subject(lambda: trees.value, trees.written)
        elif analysis.takes in ("alignment", "genes"):
            subject = subjects.of_data(analysis, self._data(), self._history)
        else:
            subject = subjects.of_fits(analysis, fits)
        typed = fields.number(self._form.seed, int)
        seed = choose_seed(fits[0][0].seed if typed is None and analysis.takes == "fit" else typed)
        return self._of_analysis(analysis, subject, options, seed)

    def answer(self, widget: TreeWidget, analysis: Analysis, ask: Callable[[Fit], Any]) -> Task:
        """A button under a fit's tree has asked about its selected tips."""
        kept = next(kept for kept in self._history.kept.values() if kept.tree_widget is widget)
        subject, options = ask(kept.result)
        given = {name: Given(own, Code(written(own, self._history.name_of))) for name, own in options.items()}
        said = Code(written(subject, self._history.name_of))
        return self._of_analysis(
            analysis, Subject(lambda: subject, said, (kept.name,)), given, kept.result.seed
        )

    def _of_analysis(
        self, analysis: Analysis, subject: Subject, options: dict[str, Given], seed: int
    ) -> Task:
        said = {name: given.written for name, given in options.items()}
        expression = call("analyse", analysis.name, subject.written, **said, seed=seed)
        sources = [self._history.kept[name].data for name in subject.of if name in self._history.kept]
        label = sources[0] if sources else "trees" if analysis.takes == "trees" else self._data().data.label

        def run() -> Any:
            values = {name: given.value for name, given in options.items()}
            return analyses.analyse(analysis, subject.make(), seed=seed, **values)

        def keep(result: Any) -> Kept:
            reading, cited = (
                getattr(result, "reading", ""),
                f" ({analysis.citation})" * bool(analysis.citation),
            )
            remark = "" if getattr(result, "converged", True) else f"It was stopped before its end. {reading}"
            name = self._history.script.assign(analysis.name, expression, remark)
            account = f"{analysis.title}{cited}, with seed {seed}. {reading}".strip()
            return Kept(str(name), result, analysis.title, subject.of, label, account, subject.notes)

        run.__name__ = analysis.title
        return Task(lambda: runtime.start_job(run), expression, keep)

    def _data(self) -> Divided:
        if self._data_form.divided is None:
            raise PhyloError("There are no data yet. Pick a dataset, or upload or paste an alignment.")
        return self._data_form.divided

    def _model(self) -> Given:
        """That of the form, for each part if the data have parts."""
        data, name, scheme = self._data(), self._form.model_name, self._data_form.scheme()
        if data.partition is None:
            return Given(name, name)
        parts = data.variables(self._history.script)[1]
        model = partitioned(data.partition, name, **scheme)
        return Given(model, Code(call("partitioned", parts, *filter(None, [name]), **scheme)))

    def _options_from_above(self, analysis: Analysis) -> dict[str, Given]:
        options = {}
        for name, option in from_above(analysis).items():
            data, scheme = self._data(), self._data_form.scheme()
            if name == "model" and option.type is not Partition:
                options[name] = self._model()
            elif option.type is Partition:
                options[name] = Given(data.partition, data.variables(self._history.script)[1])
            elif data.partition is not None and name in scheme:
                options[name] = Given(scheme[name], scheme[name])
        return {name: given for name, given in options.items() if given.value is not None}


def fit_title(fit: Fit) -> str:
    with suppress(PhyloError):
        return f"{lookup('method', fit.method).title or fit.method}, {fit.model.name}"
    return f"{fit.method}, {fit.model.name}"


def _where_it_stopped(fit: Fit) -> str:
    if fit.converged or not fit.trace.steps:
        return ""
    value = f"{KIND_LABELS[fit.likelihood_kind]} {fit.log_likelihood:.2f}"
    return (
        f"It stopped after {fit.trace.seconds[-1]:.1f} s, at step {len(fit.trace) - 1} ({fit.trace.steps[-1].stage}), "
        f"with {value}. This call may go further, and give another tree."
    )
