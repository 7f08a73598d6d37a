"""Opening saved results."""

import sys
from dataclasses import replace
from importlib import import_module
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.host.registry import registry
from phylowidgets.io import Saveable
from phylowidgets.io.saved import archive
from phylowidgets.io.saved.decoder import UnknownRecord
from phylowidgets.io.text import Source, name_of
from phylowidgets.runtime.checkpoint import SavedProgress

from .result import AnalysisResult
from .session import Session


class ResultWithoutPlugin(UnknownRecord, AnalysisResult):
    """The fields, the table and the reading of a result whose type is not installed."""

    __repr__ = AnalysisResult.__repr__
    save = Saveable.save

    def _as_saved(self) -> object:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _viewable, (vars(self), self._saved_as)


def load(source: Source) -> Any:
    """Open a fit, a test or another result that `.save` wrote, from a path, an open file or bytes.

    The file holds no code, so one from a stranger is safe to open. If the plugin that made it is not
    installed, the result can still be viewed.
    """
    import_result_types()
    value = _as_result(archive.load(source))
    if isinstance(value, Session):
        return replace(value, results={name: _as_result(own) for name, own in value.results.items()})
    if not isinstance(value, SavedProgress):
        return value
    if not value.finished:
        raise PhyloError(
            f"{name_of(source) or 'This file'} is the checkpoint of an unfinished {value.task}. Repeat the "
            "call that made it to go on from there."
        )
    return value.state


def _as_result(value: Any) -> Any:
    is_viewable = isinstance(value, UnknownRecord) and {"table", "reading"} <= vars(value).keys()
    return _viewable(vars(value), value._saved_as) if is_viewable else value


def _viewable(values: dict[str, Any], saved_as: str) -> ResultWithoutPlugin:
    result = ResultWithoutPlugin(**values)
    result._saved_as = saved_as
    return result


def import_result_types() -> None:
    """A type joins the saved format when its module is imported."""
    for package in map(import_module, ("phylowidgets.inference", __package__)):
        for name in package.__all__:
            getattr(package, name)
    # A plugin may load its results lazily too, if its `__all__` names them.
    for analysis in registry().parts("analysis", contested=True):
        name = str(getattr(analysis.run, "__module__", "")).partition(".")[0]
        plugin = None if name == "phylowidgets" else sys.modules.get(name)
        for public in getattr(plugin, "__all__", ()):
            getattr(plugin, public, None)
