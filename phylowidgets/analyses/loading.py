"""Opening saved results."""

from importlib import import_module
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.host.registry import registry
from phylowidgets.io.saved import archive
from phylowidgets.io.text import Source, name_of
from phylowidgets.runtime.checkpoint import SavedProgress


def load(source: Source) -> Any:
    """Open a fit, a test or another result that `.save` wrote, from a path, an open file or bytes.

    The file holds no code, so one from a stranger is safe to open. If the plugin that made it is not
    installed, the result can still be viewed.
    """
    import_result_types()
    value = archive.load(source)
    if not isinstance(value, SavedProgress):
        return value
    if not value.finished:
        raise PhyloError(
            f"{name_of(source) or 'This file'} is the checkpoint of an unfinished {value.task}. Repeat the "
            "call that made it to go on from there."
        )
    return value.state


def import_result_types() -> None:
    """A type joins the saved format when its module is imported."""
    registry()
    for package in map(import_module, ("phylowidgets.inference", __package__)):
        for name in package.__all__:
            getattr(package, name)
