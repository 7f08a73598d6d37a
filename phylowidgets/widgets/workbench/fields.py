"""Form controls, and fields made from the description of an option."""

import math
from collections.abc import Callable
from typing import Any

import ipywidgets

from phylowidgets.core import PhyloError
from phylowidgets.host import Option

from .. import markup
from ..results.fit_view import text_block


def row(*children: Any) -> Any:
    return ipywidgets.HBox(children).add_class("pw-row")


def section(title: str) -> Any:
    return text_block(f'<div class="pw-section">{markup.escape(title)}</div>')


def dropdown(label: str, options: Any = (), hint: str = "", **traits: Any) -> Any:
    return ipywidgets.Dropdown(description=label, options=options, tooltip=hint, **traits).add_class(
        "pw-field"
    )


def text(label: str, placeholder: str = "", hint: str = "", value: str = "") -> Any:
    return ipywidgets.Text(value, description=label, placeholder=placeholder, tooltip=hint).add_class(
        "pw-field"
    )


def button(label: str, action: Callable[[], None], hint: str, **traits: Any) -> Any:
    made = ipywidgets.Button(description=label, tooltip=hint, **traits)
    made.on_click(lambda _: action())
    return made


def number(field: Any, kind: type) -> Any:
    """The whole or real number in a text field, or None if it is empty."""
    if not (written := field.value.strip()):
        return None
    try:
        value = kind(written)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        wanted = "a whole number" if kind is int else "a number, with a point for decimals"
        raise PhyloError(f"{field.description} must be {wanted}, not {written!r}.")
    return value


class OptionField:
    """The control for one option of a method. Left as it is, it gives the default."""

    def __init__(self, option: Option) -> None:
        self.option = option
        label, default = option.name.replace("_", " ").capitalize(), option.default
        if option.type is bool and not option.optional:
            self.control = ipywidgets.Checkbox(default, description=label, tooltip=option.help, indent=False)
        elif option.choices or option.type is bool:
            choices = [(str(choice), (choice,)) for choice in option.choices or (True, False)]
            choices += [("automatic", (None,))] * option.optional
            self.control = dropdown(label, choices, option.help, value=(default,))
        else:
            self.control = text(label, "automatic" if default is None else str(default), option.help)

    @property
    def value(self) -> Any:
        control, option = self.control, self.option
        if not isinstance(control, ipywidgets.Text):
            # A dropdown's values are wrapped, as it takes None to mean that nothing is chosen.
            return control.value[0] if isinstance(control.value, tuple) else control.value
        if not control.value.strip():
            return option.default
        if option.optional and control.value.strip() == "None":
            return None
        return control.value if option.type is str else number(control, option.type)
