"""Tables as pandas reads them from people's files, matched to the tips."""

import io
import re

import pandas as pd
import pytest
from figures import categories

import phylowidgets as pw

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")
ANIMALS, NUMBERED = "(ant,bee,cat,dog);", "(1,2,3,0);"


def table(text, **options):
    return pd.read_csv(io.StringIO(text.replace(";", "\n")), **options)


def widget(newick=ANIMALS, **options):
    return pw.TreeWidget(pw.Tree.from_newick(newick), **options)


def test_a_missing_value_leaves_its_tip_uncoloured():
    rows = table("name,host;ant,cow;bee,pig;cat,;dog,cow").convert_dtypes().set_index("name")
    for options in (
        {"colors": dict(rows["host"])},
        {"colors": rows["host"]},
        {"metadata": rows, "colors": "host"},
    ):
        shown = widget(**options)
        assert categories(shown) == {"ant": "cow", "bee": "pig", "dog": "cow"}
        assert shown.to_svg().startswith("<svg")
    shown.colors = dict(rows["host"])
    shown.colors = {"ant": "cow", "bee": "pig", "cat": "hen", "dog": "cow"}
    assert categories(shown)["cat"] == "hen"


def test_lost_leading_zeros_are_pointed_out():
    rows = table("name,host;007,cow;012,pig;101,cow;102,pig", index_col=0)
    with pytest.warns(
        pw.PhyloWarning, match=r"'007' and '012'. No tip is named '7' and '12'.*'007' for '7'.*read_metadata"
    ):
        shown = widget("(007,012,101,102);", metadata=rows, colors="host")
    assert categories(shown) == {"101": "cow", "102": "pig"}
    mended = table("name,host;007,cow;012,pig;101,cow;102,pig", dtype={0: str}).set_index("name")
    assert len(categories(widget("(007,012,101,102);", metadata=mended, colors="host"))) == 4


@pytest.mark.parametrize("slip", ["cat ", "Cat", "catt"])
def test_a_near_match_is_named_and_not_taken(slip):
    values = {"ant": "x", "bee": "x", slip: "y", "dog": "y"}
    for options in ({"colors": values}, {"metadata": pd.DataFrame({"host": values}), "colors": "host"}):
        with pytest.warns(pw.PhyloWarning, match=f"Did you mean 'cat' for '{slip}'") as caught:
            assert "cat" not in categories(widget(**options))
        assert len(caught) == 1


def test_colouring_a_few_tips_or_having_spare_rows_is_no_slip():
    assert categories(widget(colors={"ant": "x"})) == {"ant": "x"}
    rows = table("name,host;ant,a;bee,a;cat,b;dog,b;eel,c", index_col=0)
    assert set(categories(widget(metadata=rows, colors="host")).values()) == {"a", "b"}


@pytest.mark.parametrize("change", [lambda rows: rows, lambda rows: rows.sort_values("host")])
def test_row_numbers_are_not_taken_for_names(change):
    rows = change(table("id,host;1,z;2,x;3,y;0,w"))
    with pytest.raises(pw.PhyloError, match=r"row numbers.*set_index\('id'\)"):
        widget(NUMBERED, metadata=rows)
    assert categories(widget(NUMBERED, metadata=rows.set_index("id"), colors="host"))["1"] == "z"


def test_a_series_with_row_numbers_is_refused():
    with pytest.raises(pw.PhyloError, match="row numbers"):
        widget(NUMBERED, colors=table("id,host;1,z;2,x;3,y;0,w")["host"])


@pytest.mark.parametrize(
    ("newick", "names"), [(ANIMALS, "ant bee cat dog"), ("(11,12,13,14);", "11 12 13 14")]
)
def test_blank_rows_are_ignored(newick, names):
    rows = table(f"name,host;{';'.join(f'{name},cow' for name in names.split())};,;,", index_col=0)
    assert list(categories(widget(newick, metadata=rows, colors="host"))) == names.split()


def test_two_rows_for_a_tip_are_named():
    with pytest.raises(pw.PhyloError, match="several rows for 'ant'"):
        widget(metadata=table("name,host;ant,cow;ant,pig;bee,cow", index_col=0))


def test_a_date_is_written_without_a_time():
    rows = table(
        "name,day;ant,2019-03-01;bee,2020-01-02;cat,;dog,2019-03-01", index_col=0, parse_dates=["day"]
    )
    assert categories(widget(metadata=rows, colors="day")) == {
        "ant": "2019-03-01",
        "bee": "2020-01-02",
        "dog": "2019-03-01",
    }


def test_years_are_written_as_years():
    shown = widget(metadata=table("name,year;ant,2019;bee,2020;cat,;dog,2021", index_col=0), colors="year")
    assert re.findall(r">(2[^<]+)</text>", shown.to_svg()) == ["2019", "2021"]
    assert b'"details":[["year",["2019","2020","","2021"]]]' in shown._view


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"support": 70}, "not a threshold"),
        ({"height": "tall"}, "Cannot take height='tall'"),
        ({"cladogram": "yes"}, "cannot take cladogram"),
        ({"palette": ["red"]}, "as a dict"),
    ],
)
def test_a_wrong_value_is_a_phylo_error(options, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        widget(**options)


def test_an_unknown_option_is_answered_with_the_widgets_own():
    with pytest.raises(pw.PhyloError, match="The choices are") as caught:
        widget(zzz=1)
    assert "'cladogram'" in str(caught.value)
    assert not re.search("'(comm|log|keys)'", str(caught.value))
