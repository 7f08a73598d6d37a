"""How a result that brings widgets shows itself: its reading, its widgets and its table."""

from collections.abc import Sequence
from typing import Any

from phylowidgets.analyses.result import AnalysisResult, title_of

from .. import markup
from ..base import Panel
from ..dispatch import static_display
from ..reports import with_index
from ..table_view import TableView
from ..tree.widget import TreeWidget
from .fit_view import text_block

_MOST_ROWS = 500


class FrameView(TableView):
    """A pandas table that sorts by any column."""

    def __init__(self, frame: Any) -> None:
        super().__init__()
        shown = with_index(frame.head(_MOST_ROWS))
        rows = [
            [markup.as_text(c) if isinstance(c, tuple) else c for c in row] for row in shown.itertuples(False)
        ]
        caption = f"The first {_MOST_ROWS} of {len(frame):,} rows." * (len(frame) > _MOST_ROWS)
        self._fill(list(map(str, shown.columns)), rows, caption=caption)


class ResultView(Panel):
    def __init__(self, result: AnalysisResult, own: Sequence[Any]) -> None:
        self._result, table = result, FrameView(result.table)
        self.tree_widget = next((widget for widget in own if isinstance(widget, TreeWidget)), None)
        sentences = map(markup.paragraph, [result.reading, *getattr(result, "notices", ())])
        super().__init__([text_block(markup.heading(title_of(result)), *sentences), *own, table], table)

    def picture(self) -> dict[str, Any]:
        return static_display(self._result)
