import pickle
from xml.etree import ElementTree

import altair as alt
import pandas as pd
import pytest

import phylowidgets as pw
from phylowidgets.widgets.colours import colouring
from phylowidgets.widgets.figure.tree_picture import tree_svg

AWKWARD = ["<b>bold</b>", "R&D", 'it\'s "so"', "$a$ b"]


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_names_and_categories_stay_text_in_a_picture(shape):
    tree = pw.Tree.from_parents(AWKWARD, [4, 4, 5, 5, 5, -1], [0.1, 0.2, 0.3, 0.1, 0.05, 0])
    tree = tree.with_support("bootstrap", dict.fromkeys(tree.splits(), 0.87))
    colours = colouring({"R&D": "<i>", "$a$ b": "x&y"}, "", None, {})
    assert {*AWKWARD, "<i>", "x&y", "87"} <= set(texts(tree_svg(tree, shape=shape, colours=colours)))


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_a_long_ladder_is_drawn_without_names(shape):
    n = 3000
    tree = pw.Tree.from_parents(
        [f"t{i}" for i in range(n)], [n, *range(n, 2 * n - 1), *range(n + 1, 2 * n - 1), -1]
    )
    svg = tree_svg(tree, shape=shape, exact=True)
    assert svg.count("M") == 2 * n - 2
    assert not texts(svg)


def test_a_report_escapes_every_part():
    frame = pd.DataFrame({"<th>": ["<td>"], "x": [-1234.5678]}, index=pd.Index(["<i>"], name="<u>"))
    html = pw.report(1, "<h1>", "<p>", {"<dt>": "<dd>"}, frame, None)["text/html"]
    for tag in ["h1", "p", "dt", "dd", "th", "td", "i", "u"]:
        assert f"&lt;{tag}&gt;" in html
    assert "−1,234.57" in html


def test_a_chart_is_offline_and_leaves_altair_alone():
    before = alt.renderers.active, alt.data_transformers.active, dict(alt.data_transformers.options)
    plain = alt.Chart(pd.DataFrame({"x": range(5001)})).mark_bar().encode(x="sum(x)")
    chart = pw.offline_chart(plain).properties(width=200)
    data, _ = pickle.loads(pickle.dumps((chart + chart) | chart))._repr_mimebundle_()
    assert set(data) == {"application/vnd.vegalite.v5+json", "image/png", "text/plain"}
    assert "<img" in pw.report(1, "", chart)["text/html"]
    assert before == (alt.renderers.active, alt.data_transformers.active, alt.data_transformers.options)
    assert type(plain) is alt.Chart
    with pytest.raises(alt.MaxRowsError):
        plain.to_dict()
