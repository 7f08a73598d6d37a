"""How branch support shows itself: its reading, and the tree with the values."""

from typing import Any

from phylowidgets.analyses.support.support_result import Support

from .. import markup
from ..base import Panel
from ..dispatch import static_display
from ..tree.widget import TreeWidget
from .fit_view import text_block


class SupportView(Panel):
    def __init__(self, support: Support) -> None:
        self._support, self.tree_widget = support, TreeWidget(support.tree)
        title = markup.heading(support.name[0].upper() + support.name[1:])
        words = text_block(title, *map(markup.paragraph, [support.reading, *support.notices]))
        super().__init__([words, self.tree_widget], self.tree_widget)

    def picture(self) -> dict[str, Any]:
        return static_display(self._support)
