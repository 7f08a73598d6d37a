"""What the results of all analyses share."""

import numbers
import os
import re
import textwrap
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Displayable, PhyloError
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.core.display import views
from phylowidgets.io import Saveable

if TYPE_CHECKING:
    import pandas as pd


class AnalysisResult(FrozenValue, Displayable, Saveable):
    """Base of the result of an analysis: a frozen dataclass with a `table` and a `reading` in plain sentences.

        @dataclass(frozen=True)
        class Lengths(pw.AnalysisResult, saved_as="myplugin.lengths"):
            table: pd.DataFrame
            reading: str

    Either may be a field or a property. From them it gets a repr, a display in a notebook and in the Workbench,
    output on the command line, and `save`. A `tree`, `notices` and a `title` are shown too, if it has them, and
    a second table named `sites` is written beside the first.
    `saved_as` is as for `Saveable`, and by default the class's full name.
    """

    if TYPE_CHECKING:

        @property
        def table(self) -> "pd.DataFrame": ...
        @property
        def reading(self) -> str: ...

    def __init_subclass__(cls, *, saved_as: str | None = None, **options: Any) -> None:
        # cloudpickle rebuilds a notebook's class from an empty one, which must not take the name from it.
        if vars(cls).keys() - {"__module__", "__doc__"} and not cls.__module__.startswith("phylowidgets."):
            saved_as = saved_as or f"{cls.__module__}.{cls.__qualname__}"
        super().__init_subclass__(saved_as=saved_as, **options)
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]  # Or @dataclass would write one of all the fields.

    def chart(self, **options: Any) -> Any:
        """The result as an Altair chart. Override it to have one."""
        return views().chart(self, **options)

    def widgets(self) -> Sequence[Any]:
        """Override it to show widgets, such as a `TreeWidget`, below the reading in a notebook and the Workbench."""
        return ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this result and its data to one file, by custom `name.phylo`, for `pw.load`.

        A plugin's result is saved with its table and its reading, which can then be seen without the plugin.
        """
        from phylowidgets.io.saved import archive

        archive.save(self._as_saved(), path)

    def _as_saved(self) -> object:
        from phylowidgets.io.saved import decoder

        if not is_dataclass(self):
            raise PhyloError(f"{type(self).__name__} cannot be saved. Add @dataclass(frozen=True) to it.")
        if type(self).__module__.startswith("phylowidgets."):
            return self
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.init}
        record = decoder.UnknownRecord(
            **{"title": title_of(self), **values, "table": self.table, "reading": self.reading}
        )
        record._saved_as = self._saved_as
        return record

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {textwrap.shorten(self.reading, 120, placeholder=' …')}>"


def title_of(result: object) -> str:
    """Its own, or else the words of its class's name."""
    words = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda match: f" {match[0].lower()}", type(result).__name__)
    return str(getattr(result, "title", words))


def site_columns(alignment: Alignment) -> dict[str, Any]:
    """The first columns of a table with a row for each site: its number from 1, and its part if there are parts."""
    parts, columns = alignment.partition, {"site": np.arange(1, alignment.n_sites + 1)}
    return columns | ({"part": np.array(list(parts), dtype=object)[parts.part_of_site]} if parts else {})


def site_table(result: object) -> "pd.DataFrame | None":
    """Its `sites`, if that is a table."""
    sites = getattr(result, "sites", None)
    return sites if hasattr(sites, "columns") else None


def check_level(level: float) -> float:
    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise PhyloError(
            f"The level is a probability between 0 and 1, not {level!r}. Divide a percentage by 100."
        )
    return float(level)


def p_text(p_value: float) -> str:
    return "p < 1e-300" if p_value < 1e-300 else f"p = {p_value:.3g}"
