"""Fits, runs, traces and jobs."""

from typing import Any

from phylowidgets import widgets
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.run import Run
from phylowidgets.inference.trace import Trace
from phylowidgets.runtime.job import Job

from ..dispatch import chart_of, display_of, widget_of
from ..trace.picture import trace_report
from ..trace.series import labelled
from .fit_summary import fit_report

display_of.register(Fit, fit_report)


@display_of.register
def _progress(source: Run | Trace) -> dict[str, Any]:
    return trace_report(source, labelled(source), None)


@widget_of.register
def _fit_view(fit: Fit) -> Any:
    from .fit_view import FitView

    return FitView(fit)


@widget_of.register
def _trace_widget(source: Run | Trace) -> Any:
    return widgets.TraceWidget(source)


@widget_of.register(Job)
def _job_widget(job: Job[Any]) -> Any:
    from ..trace.job_widget import JobWidget

    return JobWidget(job)


@chart_of.register
def _chart(source: Fit | Trace, **options: Any) -> Any:
    from ..trace.chart import trace_chart

    return trace_chart(source, **options)
