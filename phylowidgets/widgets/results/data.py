"""Trees, alignments and models. Each shows its widget in a notebook, and a picture elsewhere."""

from typing import Any

from phylowidgets import widgets
from phylowidgets.core import Alignment, Model, Tree

from ..alignment.picture import alignment_report
from ..dispatch import display_of, widget_of
from ..model.picture import model_report
from ..reports import report


@display_of.register
def _tree(tree: Tree) -> dict[str, Any]:
    return report(tree, "", tree)


display_of.register(Alignment, alignment_report)
display_of.register(Model, model_report)
widget_of.register(Tree, lambda tree: widgets.TreeWidget(tree))
widget_of.register(Alignment, lambda alignment: widgets.AlignmentWidget(alignment))
widget_of.register(Model, lambda model: widgets.ModelWidget(model))
