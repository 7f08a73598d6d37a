"""Controls above a picture that follows them."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets
import traitlets

from phylowidgets.core import PhyloError, suggest
from phylowidgets.widgets.base import Presented
from phylowidgets.widgets.markup import sentence_for
from phylowidgets.widgets.reports import report
from phylowidgets.widgets.static_picture import Still


class Explorer(Presented, ipywidgets.VBox):  # type: ignore[misc]
    """Controls, and a display that is drawn again when they move. The notebook is saved with a picture of it.

        def draw(sites):
            fit = pw.infer(alignment.select(sites=slice(sites)), "JC", method="nj", progress=False)
            return [{"Tree length": fit.tree.total_length}, fit.tree]

        Explorer(draw, {"sites": ipywidgets.IntSlider(200, 50, 800)})

    Args:
        draw: takes each control's value by name, and returns a list of parts as for `pw.report`: sentences,
            dicts of labelled values, tables, trees and charts.
        controls: ipywidgets controls, by name.
        buttons: by label, functions that take the controls' values and return a dict of new ones.
    """

    def __init__(
        self,
        draw: Callable[..., Sequence[Any]],
        controls: Mapping[str, Any],
        *,
        buttons: Mapping[str, Callable[..., Mapping[str, Any]]] | None = None,
    ) -> None:
        for name, control in controls.items():
            if not isinstance(control, ipywidgets.ValueWidget):
                raise PhyloError(
                    f"The control {name!r} must be a widget with a value, such as ipywidgets.IntSlider()."
                )
        self._draw, self._controls, self._buttons = draw, dict(controls), dict(buttons or {})
        self._shown: Sequence[Any] = self._drawn()
        self._holding = False
        self.still = Still(uuid.uuid4().hex, self.picture)
        self._screen = ipywidgets.HTML(self._html())
        for name, control in controls.items():
            control.description = control.description or name
            control.observe(self._moved, "value")
        rows = [list(controls.values()), [self._button(label) for label in self._buttons]]
        boxes = [ipywidgets.Box(row, layout={"flex_flow": "row wrap"}) for row in rows if row]
        super().__init__([*boxes, self._screen])
        self.add_class("pw")  # The mark of a running widget, which hides the saved picture.
        self.add_class("pw-explorer")

    @property
    def values(self) -> dict[str, Any]:
        """Where the controls stand, by name."""
        return {name: control.value for name, control in self._controls.items()}

    @property
    def facts(self) -> dict[str, Any]:
        """The labelled values on display, at full precision."""
        return {
            label: value for part in self._shown if isinstance(part, Mapping) for label, value in part.items()
        }

    def set(self, **values: Any) -> None:
        """Move some controls, as a hand would. A slider stops at its ends."""
        for name in values.keys() - self._controls.keys():
            raise PhyloError(f"There is no control named {name!r}. {suggest(name, self._controls)}")
        self._holding = True
        try:
            for name, value in values.items():
                self._controls[name].value = value
        except traitlets.TraitError as error:
            raise PhyloError(f"{name} cannot be {value!r}: {error}") from None
        finally:
            self._holding = False
            self._moved()

    def press(self, label: str) -> None:
        """Press one of the buttons."""
        if label not in self._buttons:
            raise PhyloError(f"There is no button named {label!r}. {suggest(label, self._buttons)}")
        self.set(**self._buttons[label](**self.values))

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        settings = {control.description: control.value for control in self._controls.values()}
        return report(self, "", settings, *self._shown)

    def __repr__(self) -> str:
        return f"<Explorer: {', '.join(self._controls)}>"

    def _button(self, label: str) -> Any:
        button = ipywidgets.Button(description=label, layout={"width": "auto"})
        button.on_click(lambda _: self.press(label))
        return button

    def _drawn(self) -> Sequence[Any]:
        parts = self._draw(**self.values)
        return parts if isinstance(parts, list | tuple) else [parts]

    def _html(self) -> str:
        return str(report(self, "", *self._shown)["text/html"])

    def _moved(self, change: object = None) -> None:
        if self._holding:
            return
        try:
            self._shown = self._drawn()
            self._screen.value = self._html()
        except Exception as error:  # From a control's callback it would reach only JupyterLab's log.
            self._shown = [sentence_for(error)]
            self._screen.value = self._html()
        self.still.outdate()


def slider(label: str, value: float, low: float, high: float, step: float = 1, **traits: Any) -> Any:
    """For whole numbers if the step is one. Its label is never cut short."""
    kind = ipywidgets.IntSlider if isinstance(step, int) else ipywidgets.FloatSlider
    looks = {"description": label, "style": {"description_width": "130px"}, "layout": {"width": "400px"}}
    digits = {} if isinstance(step, int) else {"readout_format": ".3f"}
    return kind(value=value, min=low, max=high, step=step, **looks | digits | traits)


def menu(label: str, options: Any) -> Any:
    return ipywidgets.Dropdown(
        options=options, description=label, style={"description_width": "130px"}, layout={"width": "400px"}
    )
