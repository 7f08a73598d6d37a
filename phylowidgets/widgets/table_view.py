"""A table that sorts by any column, and whose rows can be chosen."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import traitlets

from phylowidgets.core import PhyloError, suggest

from .base import View
from .markup import as_text
from .traits import Names


class TableView(View):
    """A row is known by the text in its first column, and `selected` lists the chosen ones."""

    selected = Names().tag(sync=True)
    _table: Any = traitlets.Any().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        self._fill([], [])
        super().__init__("table", **traits)

    def _fill(
        self,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        *,
        title: str = "",
        caption: str = "",
        bars: Sequence[str] = (),
        several: bool = False,
    ) -> None:
        """A cell is a value, or a pair of its text and its value. The columns in `bars` are also drawn."""
        self._table = {
            "title": title,
            "caption": caption,
            "columns": list(columns),
            "rows": [[_cell(value) for value in row] for row in rows],
            "bars": list(bars),
            "several": several,
        }

    @traitlets.validate("selected")
    def _check_selected(self, proposal: Any) -> Any:
        keys = [row[0][0] for row in self._table["rows"]]
        for key in proposal.value:
            if key not in keys:
                raise PhyloError(f"The table has no row {key!r}. {suggest(key, keys)}")
        return proposal.value


def _cell(value: Any) -> list[Any]:
    text, value = value if isinstance(value, tuple) else (as_text(value), value)
    if isinstance(value, Real):
        return [text, float(value) if math.isfinite(value) else None]
    return [text, text]
