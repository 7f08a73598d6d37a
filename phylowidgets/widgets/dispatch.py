"""Which view shows which value.

A file under `results/` registers its values with `@display_of.register` and `@chart_of.register`, and is
listed in `_DISPLAYS`, so that it is imported only when one of them is first shown.
"""

from collections.abc import Callable
from functools import singledispatch
from importlib import import_module
from typing import Any

from phylowidgets.runtime.progress import in_notebook

# The name of a class, or of one of its bases, and its file under results/.
_DISPLAYS = {
    "Alignment": "data",
    "AncestralStates": "sites",
    "Fit": "runs",
    "Job": "runs",
    "LikelihoodMap": "sites",
    "LikelihoodRatioTest": "live_views",
    "MethodComparison": "race",
    "Model": "data",
    "ModelSelection": "live_views",
    "Run": "runs",
    "SiteRates": "sites",
    "Support": "live_views",
    "Trace": "runs",
    "Tree": "data",
    "TreeComparison": "hypotheses",
}


@singledispatch
def display_of(value: object) -> dict[str, Any]:
    """The static MIME bundle of a value; `reports.report` makes one."""
    return {"text/plain": repr(value)}


@singledispatch
def widget_of(value: object) -> Any:
    """The widget that shows a value in a notebook, if it has one."""
    return None


@singledispatch
def chart_of(value: object, **options: Any) -> Any:
    """The plain Altair chart of a value."""
    raise TypeError(f"No chart is registered for {type(value).__name__}.")


def mimebundle(value: object) -> Any:
    _import_displays(value)
    widget = widget_of(value) if in_notebook() else None
    if widget is None:
        return display_of(value)
    return widget.still.publish(widget) | {"text/plain": repr(value)}


def static_display(value: object) -> dict[str, Any]:
    _import_displays(value)
    return display_of(value)


def chart(value: object, **options: Any) -> Any:
    from .charts import offline_chart

    _import_displays(value)
    return offline_chart(chart_of(value, **options))


def watch(run: Any) -> Callable[[], None]:
    """Shows the progress of a run while its cell is busy; the result is to be called when the run ends."""
    from .trace import watching

    return watching.watch(run)


def _import_displays(value: object) -> None:
    for base in type(value).__mro__:
        if base.__name__ in _DISPLAYS:
            import_module(f"{__package__}.results.{_DISPLAYS[base.__name__]}")
