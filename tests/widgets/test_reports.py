import pickle

import altair as alt
import pandas as pd
import pytest

import phylowidgets as pw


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
