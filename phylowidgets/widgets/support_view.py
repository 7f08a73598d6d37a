"""How branch support shows itself: its reading, and the tree with the values."""

from typing import Any

from phylowidgets.analysis.support.support_result import Support

from . import markup
from .base import Panel
from .fit_view import text_block
from .tree_widget import TreeWidget
from .views import static_display


class SupportView(Panel):
    def __init__(self, support: Support) -> None:
        self._support, self.tree_widget = support, TreeWidget(support.tree)
        title = markup.heading(support.name[0].upper() + support.name[1:])
        words = text_block(title, *map(markup.paragraph, [support.reading, *support.notices]))
        super().__init__([words, self.tree_widget], self.tree_widget)

    def picture(self) -> dict[str, Any]:
        return static_display(self._support)
