"""How the results of analyses show themselves: any result, and the built-in ones that have widgets."""

from typing import Any

from phylowidgets import widgets
from phylowidgets.analyses.hypotheses.monophyly import MonophylyTest
from phylowidgets.analyses.hypotheses.ratio_result import LikelihoodRatioTest
from phylowidgets.analyses.result import AnalysisResult, title_of
from phylowidgets.analyses.selection.selection_result import ModelSelection
from phylowidgets.analyses.sites.classes import SiteClasses
from phylowidgets.analyses.support.support_result import Support
from phylowidgets.core import PhyloError, Tree

from ..dispatch import chart_of, display_of, widget_of
from ..reports import report
from . import hypotheses, race, sites, support  # noqa: F401 - they register the static displays and the charts

widget_of.register(ModelSelection, lambda selection: widgets.SelectionWidget(selection))


@widget_of.register
def _support_view(result: Support) -> Any:
    from .support_view import SupportView

    return SupportView(result)


@widget_of.register
def _classes_view(result: SiteClasses) -> Any:
    from .result_view import ResultView

    return ResultView(result, [widgets.AlignmentWidget(result.fit, tracks=result.tracks)])


@widget_of.register
def _monophyly_view(test: MonophylyTest) -> Any:
    from .result_view import ResultView

    titles = list(test.comparison.labels)
    trees = widgets.TreeWidget(test.tree, compare=test.without_group.tree, titles=titles, selected=test.taxa)
    return ResultView(test, [trees])


@display_of.register
def _any_result(result: AnalysisResult) -> dict[str, Any]:
    tree = getattr(result, "tree", None)
    return report(
        result,
        title_of(result),
        result.reading,
        *getattr(result, "notices", ()),
        tree if isinstance(tree, Tree) else None,
        None if type(result).chart is AnalysisResult.chart else result.chart(),
        result.table,
    )


@widget_of.register
def _own_widgets(result: AnalysisResult) -> Any:
    if not (own := list(result.widgets())):
        return None
    from .result_view import ResultView

    return ResultView(result, own)


@chart_of.register
def _no_chart(result: AnalysisResult, **options: Any) -> Any:
    raise PhyloError(f"{type(result).__name__} has no chart. Make one from its .table.")


@widget_of.register
def _test_view(test: LikelihoodRatioTest) -> Any:
    return _own_widgets(test) or widgets.LRTWidget(test)
