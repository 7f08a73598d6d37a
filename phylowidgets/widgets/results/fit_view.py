"""How a `Fit` shows itself: its figures, its tree, its parameters and its trace."""

from typing import Any

import ipywidgets

from phylowidgets.inference.fit_result import Fit

from .. import markup
from ..base import Panel, replace_children
from ..dispatch import live_view
from ..trace.widget import TraceWidget
from ..tree.widget import TreeWidget
from .fit_summary import fit_facts, fit_remarks, fit_report, fit_title, parameter_facts, parts_table


class FitView(Panel):
    def __init__(self, fit: Fit) -> None:
        self._fit, self.tree_widget = fit, TreeWidget(fit)
        head = [
            markup.heading(fit_title(fit)),
            markup.facts(fit_facts(fit)),
            *map(markup.paragraph, fit_remarks(fit)),
        ]
        self._answer = ipywidgets.VBox()
        children = [text_block(*head), self.tree_widget, self._answer]
        if parameters := parameter_facts(fit):
            children.append(text_block(markup.facts(parameters)))
        if (parts := parts_table(fit)) is not None:
            children.append(text_block(markup.table(list(parts), parts.itertuples(index=False))))
        if len(fit.trace) > 1:
            children.append(TraceWidget(fit, show_tree=False))
        super().__init__(children, self.tree_widget)
        self.tree_widget._show_answer = self._show_answer

    def _show_answer(self, result: Any) -> bool:
        view = None if result is None else live_view(result)
        replace_children(self._answer, [view] if view else [])
        return view is not None

    def picture(self) -> dict[str, Any]:
        return fit_report(self._fit)


def text_block(*pieces: str) -> Any:
    """Pieces of HTML from `markup`, which has escaped them."""
    return ipywidgets.HTML("".join(pieces)).add_class("pw-text")
