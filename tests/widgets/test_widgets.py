import gc
import json
import weakref

import ipywidgets
import numpy as np
import pandas as pd
import pytest
from cases import bundled
from figures import categories, dots

import phylowidgets as pw
from phylowidgets.widgets.colours import PALETTE, RAMPS
from phylowidgets.widgets.results.fit_view import FitView
from phylowidgets.widgets.trace.series import lines_of, stage_colours


@pytest.fixture(scope="module")
def fit():
    return pw.fit(*bundled("primates9"), "HKY+G4", seed=1)


def mixed_steps(problem, options):
    tree = bundled("primates9")[1]
    yield problem.step("grow", tree.select(tree.names[:4]))
    yield problem.step("count", tree, objective=1200, kind="parsimony")
    yield problem.step("bound", tree, objective=-9000.0, kind="lower_bound", log_likelihood=-6000.0)
    yield problem.step("bound", tree, objective=-np.inf, kind="lower_bound")
    yield problem.step("polish", tree)


@pytest.fixture(scope="module")
def mixed(fit):
    return pw.infer(fit.alignment, "JC", method=pw.Method("mixed", mixed_steps))


def test_values_that_cannot_be_compared_share_no_axis(mixed):
    assert {(line.axis, line.kind): line.steps for line in lines_of("a", mixed)} == {
        ("Log-likelihood of partial trees", "log-likelihood"): [0],
        ("Parsimony score", "parsimony score"): [1],
        ("Log-likelihood", "lower bound"): [2],
        ("Log-likelihood", "log-likelihood"): [2, 4],
    }
    assert len(mixed.trace.chart().vconcat) == 3
    widget = pw.TraceWidget(mixed, step=0)
    json.dumps(widget.get_state() | {"_view": None}, allow_nan=False)
    assert widget.tree.n_tips == 4


def test_a_stage_has_one_colour_in_every_run_and_shares_it_with_no_other():
    long, short = map(stage_colours, (["start", "SPR", "mine", "restart", "NNI", "yours"], ["NNI", "start"]))
    assert short.items() <= long.items() and len(set(long.values())) == 6


def test_a_long_trace_is_thinned_but_keeps_its_best(fit):
    values = np.random.default_rng(1).normal(size=20_000)
    trace = pw.Trace(
        tuple(pw.Step("walk", fit.tree, fit.model, v) for v in values), tuple(range(len(values)))
    )
    (line,) = lines_of("a", trace, most=500)
    assert len(line.steps) <= 502
    assert (max(line.values), line.steps[-1]) == (values.max(), len(values) - 1)
    assert line.values == values[line.steps].tolist()


def test_colours_come_from_a_dict_or_a_column(fit):
    table = pd.DataFrame(
        {"group": ["ape", None, "other"], "mass": [60, 45, 2]}, ["human", "gorilla", "lemur"]
    )
    widget = pw.TreeWidget(fit.tree, metadata=table, colors="group")
    assert categories(widget) == {"human": "ape", "lemur": "other"}
    widget.palette = {"ape": "#abcdef"}
    assert dots(widget) == {"human": "#abcdef", "lemur": PALETTE[0]}
    widget.palette, widget.colors = None, table.mass
    assert (dots(widget)["lemur"], dots(widget)["human"]) == (RAMPS["viridis"][0], RAMPS["viridis"][-1])
    widget.colors = {"human": "#123456"}
    assert "#123456" in widget.to_svg()


def test_another_tree_drops_what_no_longer_applies(fit):
    pair = next(fit.tree.clade(node) for node in range(9, fit.tree.root) if len(fit.tree.clade(node)) == 2)
    widget = pw.TreeWidget(fit.tree, selected={"human", "lemur"}, collapsed=[pair], colors={"lemur": "x"})
    widget.tree = "(human,b,c);"
    assert (widget.selected, widget.collapsed, dots(widget)) == (["human"], [], {})


def test_an_alignment_follows_a_tree_widget_until_it_is_closed(fit):
    tree = pw.TreeWidget(fit, selected="human")
    sheet = pw.AlignmentWidget(fit, tree=tree)
    assert sheet.selected == ["human"]
    tree.move("human", onto="lemur")
    assert tuple(fit.alignment.names[row] for row in sheet._order) == tree.fit.tree.names != fit.tree.names
    sheet.selected = ["lemur"]
    sheet.close()
    assert tree.selected == ["lemur"]
    tree.selected = []
    assert sheet.selected == ["lemur"]


def test_a_frequency_slider_keeps_the_sum_at_one():
    widget = pw.ModelWidget("HKY{4}+F{0.1,0.2,0.3,0.4}")
    widget._slid = ["pi_A", 0.55]
    assert widget.model.frequencies == pytest.approx([0.55, 0.1, 0.15, 0.2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda fit: pw.TreeWidget(fit, shape="circlar"), "Did you mean 'circular'"),
        (lambda fit: pw.TreeWidget(fit, layout="circular"), "shape='circular'"),
        (lambda fit: pw.TreeWidget(fit, colours={}), "Did you mean 'colors'"),
        (lambda fit: pw.TreeWidget(fit, selected=["humen"]), "Did you mean 'human'"),
        (lambda fit: pw.TreeWidget(fit, collapsed=[["human", "lemur"]]), "not the tips of a clade"),
        (lambda fit: pw.TreeWidget(fit, colors={"x": "a"}), "Index the values by tip name"),
        (lambda fit: pw.TreeWidget(fit, colors="host"), "metadata="),
        (lambda fit: pw.TreeWidget(fit, metadata=pd.DataFrame({"name": ["human"]})), "set_index"),
        (lambda fit: pw.TreeWidget(fit, colors={"human": "a"}, palette={"a": '"/><x'}), "Write colours"),
        (lambda fit: pw.TreeWidget(fit, compare="(a,b,c);"), "differ"),
        (lambda fit: pw.TreeWidget(fit, support="bootstrap"), "no support"),
        (lambda fit: pw.TreeWidget(fit.tree).undo(), "from a fit"),
        (lambda fit: pw.AlignmentWidget(fit, tracks={"x": [1, 2]}), "888 sites"),
        (lambda fit: pw.AlignmentWidget(fit, tree="(a,b,c);"), "differ"),
        (lambda fit: pw.AlignmentWidget(fit, site=888), "0 to 887"),
        (lambda fit: pw.TraceWidget(fit.tree), "Give a Fit"),
        (lambda fit: pw.TraceWidget(fit, step=10**6), "steps 0 to"),
        (lambda fit: pw.ModelWidget("HYK"), "HKY"),
        (lambda fit: fit.trace.chart(x="time"), "x='seconds'"),
    ],
)
def test_bad_input_is_named(fit, make, message):
    with pytest.raises(pw.PhyloError, match=message):
        make(fit)


@pytest.mark.parametrize("make", [pw.TreeWidget, pw.AlignmentWidget, pw.TraceWidget, pw.ModelWidget, FitView])
def test_a_widget_has_a_picture_and_closing_frees_it(fit, make):
    gc.collect()
    before = set(ipywidgets.widgets.widget._instances)
    widget = make(fit)
    assert {"image/svg+xml", "application/vnd.jupyter.widget-view+json"} <= set(widget._repr_mimebundle_())
    reference = weakref.ref(widget)
    widget.close()
    del widget
    gc.collect()
    assert reference() is None
    assert set(ipywidgets.widgets.widget._instances) == before


def test_outside_a_notebook_values_show_a_picture_and_make_no_widget(fit):
    before = set(ipywidgets.widgets.widget._instances)
    for value in (fit, fit.tree, fit.model, fit.trace, fit.alignment):
        bundle = value._repr_mimebundle_()
        assert bundle["text/plain"] == repr(value)
        assert "<img" in bundle["text/html"]
    assert set(ipywidgets.widgets.widget._instances) == before
