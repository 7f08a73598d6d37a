"""Lets values show themselves while knowing nothing of notebooks: the package names its views at import."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol, cast


class Views(Protocol):
    def mimebundle(self, value: object) -> Any:
        """The rich display of a value, as IPython's `_repr_mimebundle_` returns it."""

    def chart(self, value: object, **options: Any) -> Any:
        """The Altair chart of a value."""

    def tree_widget(self, tree: Any, **attributes: Any) -> Any:
        """A `TreeWidget`."""

    def watch(self, run: Any) -> Callable[[], None]:
        """Show a run while its cell is busy. The result is to be called when the run ends."""


_module = ""


def use_views(module: str) -> None:
    global _module
    _module = module


def views() -> Views:
    return cast(Views, import_module(_module))


class Displayable:
    """Base of every value with a rich notebook display."""

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        return views().mimebundle(self)
