"""How branch support shows itself: its reading, and the tree with the values."""

from typing import Any

from phylowidgets.analyses.support.support_result import Support

from .. import markup
from ..base import Panel
from ..dispatch import static_display
from ..tree.widget import TreeWidget
from .fit_view import text_block
from .result_view import FrameView
from .support import short_table


class SupportView(Panel):
    def __init__(self, support: Support) -> None:
        self._support, self.tree_widget = support, TreeWidget(support.tree)
        title = markup.heading(support.title)
        words = text_block(title, *map(markup.paragraph, [support.reading, *support.notices]))
        table = [self._branch_table()] if support.columns else []
        super().__init__([words, self.tree_widget, *table], self.tree_widget)

    def _branch_table(self) -> FrameView:
        """Choosing a row selects its taxa in the tree."""
        rows, sides = short_table(self._support), self._support.table.taxa
        rows.insert(0, "branch", [str(row + 1) for row in range(len(rows))])

        def select(change: Any) -> None:
            tree, listed = self._support.tree, [sides[int(row) - 1] for row in change.new]
            both = (side for split in tree.splits() for side in (split, frozenset(tree.names) - split))
            self.tree_widget.selected = next((side for side in both if ", ".join(sorted(side)) in listed), [])

        view = FrameView(rows)
        view.observe(select, "selected")
        return view

    def picture(self) -> dict[str, Any]:
        return static_display(self._support)
