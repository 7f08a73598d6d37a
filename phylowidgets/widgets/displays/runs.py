"""Fits, runs, traces and jobs."""

from typing import Any

from phylowidgets import widgets
from phylowidgets.analysis.parallel.job import Job
from phylowidgets.analysis.result import Fit
from phylowidgets.analysis.run import Run
from phylowidgets.analysis.trace import Trace

from ..fit_summary import fit_report
from ..trace_picture import trace_report
from ..trace_series import labelled
from ..views import chart_of, display_of, widget_of

display_of.register(Fit, fit_report)


@display_of.register
def _progress(source: Run | Trace) -> dict[str, Any]:
    return trace_report(source, labelled(source), None)


@widget_of.register
def _fit_view(fit: Fit) -> Any:
    from ..fit_view import FitView

    return FitView(fit)


@widget_of.register
def _trace_widget(source: Run | Trace) -> Any:
    return widgets.TraceWidget(source)


@widget_of.register
def _job_widget(job: Job) -> Any:
    from ..job_widget import JobWidget

    return JobWidget(job)


@chart_of.register
def _chart(source: Fit | Trace, **options: Any) -> Any:
    from ..trace_chart import trace_chart

    return trace_chart(source, **options)
