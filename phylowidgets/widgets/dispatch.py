"""Which view shows which value.

A file under `results/` registers its values with `@display_of.register` and `@chart_of.register`. The result
of an analysis needs none: it is shown by its table and its reading.
"""

from collections.abc import Callable
from functools import singledispatch
from importlib import import_module
from typing import Any

from phylowidgets.core.compilation import in_notebook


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
    widget = live_view(value) if in_notebook() else None
    if widget is None:
        return static_display(value)
    return widget.still.publish(widget) | {"text/plain": repr(value)}


def live_view(value: object) -> Any:
    _import_displays(value)
    return widget_of(value)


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
    """Only those for the value's layer, so that showing a tree does not wait for the analyses and their charts."""
    for base in type(value).__mro__:
        match base.__module__.split("."):
            case ["phylowidgets", "analyses", *_]:
                import_module(f"{__package__}.results.live_views")
            case ["phylowidgets", "inference" | "runtime", *_]:
                import_module(f"{__package__}.results.runs")
            case ["phylowidgets", "core", *_]:
                import_module(f"{__package__}.results.data")


def tree_widget(tree: Any, **attributes: Any) -> Any:
    from phylowidgets import widgets

    return widgets.TreeWidget(tree, **attributes)
