"""The results that a Workbench keeps, and their list."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from phylowidgets.analyses.result import p_text
from phylowidgets.core import Tree
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.fit_result import Fit

from .. import markup
from ..dispatch import live_view, static_display
from ..results.fit_view import text_block
from ..table_view import TableView
from ..tree.widget import TreeWidget

_COLUMNS = ["Name", "What", "Of", "Log-likelihood", "Parameters", "BIC", "Outcome"]


@dataclass(eq=False)
class Kept:
    """A result under its name in the code.

    Attributes:
        what: such as "Bootstrap".
        of: the names of the results that it was made from, and `data` the label of its data.
        account: a sentence on how it was made, for the report.
        notes: what there was to say when it was made.
        look: the settings of its figure and its drawn tree, while it has no view.
        usual: the Python of its figure as it first was, to tell whether the user has changed that.
    """

    name: str
    result: Any
    what: str
    of: tuple[str, ...] = ()
    data: str = ""
    account: str = ""
    notes: tuple[str, ...] = ()
    look: dict[str, Any] = field(default_factory=dict)
    view: Any = None
    usual: list[str] = field(default_factory=list)

    @property
    def tree(self) -> Tree | None:
        tree = getattr(self.result, "tree", self.result)
        return tree if isinstance(tree, Tree) else None

    @property
    def tree_widget(self) -> TreeWidget | None:
        return self.view if isinstance(self.view, TreeWidget) else getattr(self.view, "tree_widget", None)

    @cached_property
    def html(self) -> str:
        """Its static display."""
        return str(static_display(self.result).get("text/html") or markup.paragraph(repr(self.result)))

    def new_view(self) -> Any:
        return live_view(self.result) or text_block(self.html)


class ResultTable(TableView):
    def show(self, results: Iterable[Kept]) -> None:
        rows = list(map(_row, results))
        self._fill(_COLUMNS, rows, several=True)
        self.html = markup.table(
            _COLUMNS, [[c[0] if isinstance(c, tuple) else c for c in row] for row in rows], None
        )


def _row(kept: Kept) -> tuple[object, ...]:
    first, result = (kept.name, kept.what, ", ".join(kept.of) or kept.data), kept.result
    if not isinstance(fit := getattr(result, "best", result), Fit):
        return (*first, *[("", float("nan"))] * 3, _outcome(result))
    caveat = (
        "" if fit.likelihood_kind == "exact" else f" ({KIND_LABELS[fit.likelihood_kind].split(' log')[0]})"
    )
    return (
        *first,
        (markup.as_text(fit.log_likelihood) + caveat, fit.log_likelihood),
        fit.n_parameters,
        (markup.as_text(fit.bic) + caveat, fit.bic),
        _outcome(result),
    )


def _outcome(result: Any) -> str:
    if isinstance(result, Fit):
        is_edit = result.trace.stages[:1] == ("edit",)
        seconds = max(result.trace.seconds, default=0)
        return (
            "not optimised"
            if is_edit
            else f"{'converged in' if result.converged else 'stopped after'} {seconds:.1f} s"
        )
    if not getattr(result, "converged", True):
        return "stopped"
    if isinstance(p_value := getattr(result, "p_value", None), float):
        return p_text(p_value)
    return markup.clipped(str(getattr(result, "reading", "")), 36)
