"""The widgets that take the place of the static displays of tests and support in a notebook."""

from typing import Any

from phylowidgets import widgets
from phylowidgets.analyses.hypotheses.ratio_result import LikelihoodRatioTest
from phylowidgets.analyses.selection.selection_result import ModelSelection
from phylowidgets.analyses.support.support_result import Support

from ..dispatch import widget_of
from . import hypotheses, support  # noqa: F401 - they register the static displays and the charts

widget_of.register(LikelihoodRatioTest, lambda test: widgets.LRTWidget(test))
widget_of.register(ModelSelection, lambda selection: widgets.SelectionWidget(selection))


@widget_of.register
def _support_view(result: Support) -> Any:
    from .support_view import SupportView

    return SupportView(result)
