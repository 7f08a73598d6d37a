"""Form controls, and fields made from the description of an option."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import traitlets

from phylowidgets.host import Option, Taxa
from phylowidgets.host.options import plain_value

from .. import markup
from ..base import View
from ..results.fit_view import text_block


def row(*children: Any) -> Any:
    return ipywidgets.HBox(children).add_class("pw-row")


def section(title: str) -> Any:
    return text_block(f'<div class="pw-section">{markup.escape(title)}</div>')


def note(words: str) -> Any:
    return text_block(f'<div class="pw-faint pw-note">{markup.escape(words)}</div>')


class GroupedMenu(View):
    """`groups` has a heading for each list of values and their labels. ipywidgets' own menu has no headings."""

    description = traitlets.Unicode().tag(sync=True)
    groups: Any = traitlets.List().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)

    def __init__(self, description: str) -> None:
        super().__init__("menu", description=description)

    @property
    def choices(self) -> list[str]:
        return [value for _, own in self.groups for value, _ in own]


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


def show(widget: Any, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def offer(menu: Any, options: list[tuple[str, str]], usual: str) -> None:
    """Gives a menu new options. Its choice is kept if that is among them."""
    if list(menu.options) != options:
        chosen, values = menu.value, [value for _, value in options]
        kept = next((value for value in (chosen, usual) if value in values), values[0] if values else None)
        menu.options = options
        menu.value = kept


def number(field: Any, kind: type) -> Any:
    """The whole or real number in a text field, or None if it is empty."""
    return plain_value(kind, written, field.description) if (written := field.value.strip()) else None


def label_of(option: Option) -> str:
    return option.name.replace("_", " ").capitalize()


class OptionField:
    """The control for an option that is typed, chosen or ticked. Left as it is, it gives the default."""

    def __init__(self, option: Option) -> None:
        self.option = option
        label, default = label_of(option), option.default
        may_be_empty = option.optional or option.required
        if option.type is bool and not may_be_empty:
            self.control = ipywidgets.Checkbox(default, description=label, tooltip=option.help, indent=False)
        elif option.is_plain and (option.choices or option.type is bool):
            choices = [(str(choice), (choice,)) for choice in option.choices or (True, False)]
            choices += [("Choose…" if option.required else "automatic", (None,))] * may_be_empty
            self.control = dropdown(label, choices, option.help, value=(default,))
        else:
            usual = ", ".join(map(str, default)) if isinstance(default, tuple) else str(default)
            unset = "optional" if option.type is Taxa else "automatic"
            empty = "required" if option.required else unset if default is None else usual
            hint = " Put commas between them." * (option.several or option.type is Taxa)
            self.control = text(label, empty, option.help + hint)

    @property
    def value(self) -> Any:
        """Of an option that is not plain, the text, which the analysis converts."""
        control, option = self.control, self.option
        if not isinstance(control, ipywidgets.Text):
            # A dropdown's values are wrapped, as it takes None to mean that nothing is chosen.
            return control.value[0] if isinstance(control.value, tuple) else control.value
        if not control.value.strip():
            return option.default
        return option.from_text(control.value, control.description) if option.is_plain else control.value
