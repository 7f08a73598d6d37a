import io

import figures
import pandas as pd
import pypdf
import pytest
from PIL import Image

import phylowidgets as pw
from phylowidgets.cli import main

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")
AWKWARD = ["<b>bold</b>", "R&D ]]>", 'it\'s "so"', "$a$ (b) \\c", "Ωμέγα Пример é"]
NEWICK = "((ant:0.1,bee:0.3)95:0.2,cat:0.4,(dog:0.2,eel:0.6)60:0.3);"


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_users_text_stays_text_in_svg_and_pdf(shape, tmp_path):
    tree = pw.Tree.from_parents(AWKWARD, [5, 5, 6, 6, 7, 7, 7, -1], [0.1] * 8, rooted=True)
    table = pd.DataFrame({"<u>host": ["<i>x", "y&z", "y&z", "<i>x", None]}, index=AWKWARD)
    widget = pw.TreeWidget(
        tree,
        shape=shape,
        metadata=table,
        colors="<u>host",
        titles=["</g>"],
        clades={"<a>&": AWKWARD[:2]},
        axis_title="&amp;",
        width="150mm",
    )
    expected = {*AWKWARD, "<i>x", "y&z", "<u>host", "</g>", "<a>&"}
    assert expected <= set(figures.words(widget.to_svg()))
    widget.save(tmp_path / "a.pdf")
    text = "".join(pypdf.PdfReader(tmp_path / "a.pdf").pages[0].extract_text().split())
    assert all("".join(words.split()) in text for words in [*expected, "&amp;"])


def test_control_characters_cannot_spoil_a_file():
    widget = pw.TreeWidget(NEWICK, labels={"ant": "a\x00b\nc\ud800"})
    assert "a\ufffdb c\ufffd" in figures.words(widget.to_svg())


def test_a_letter_that_no_font_has_gets_a_warning_except_in_svg(tmp_path):
    widget = pw.TreeWidget(NEWICK, labels={"ant": "ant \U0003fff0"})
    for ending in ("pdf", "png"):
        with pytest.warns(
            pw.PhyloWarning, match=f"No font .* letters of 'ant .*the {ending.upper()} shows boxes"
        ):
            widget.save(tmp_path / f"a.{ending}")
    widget.save(tmp_path / "a.svg")


@pytest.mark.parametrize("name", ["大熊猫", "שלום", "ช้าง"])
def test_another_script_is_in_the_pdf_or_is_reported(name, tmp_path, recwarn):
    pw.TreeWidget(NEWICK, labels={"ant": name}).save(tmp_path / "a.pdf")
    is_there = set(name) <= set(pypdf.PdfReader(tmp_path / "a.pdf").pages[0].extract_text())
    assert is_there != any("No font" in str(each.message) for each in recwarn)


@pytest.mark.parametrize(("width", "points"), [("89mm", 252.283), ("3.5in", 252), ("12 cm", 340.157)])
def test_the_page_and_the_font_have_the_sizes_that_were_asked_for(width, points, tmp_path):
    widget = pw.TreeWidget(NEWICK)
    for ending in ("pdf", "svg", "PNG"):
        widget.save(tmp_path / f"a.{ending}", width=width, height="2in", font_size=7, dpi=600)
    (page,), sizes = pypdf.PdfReader(tmp_path / "a.pdf").pages, {}
    assert [float(page.mediabox.width), float(page.mediabox.height)] == pytest.approx([points, 144], abs=0.02)
    page.extract_text(
        visitor_text=lambda text, cm, tm, font, size: sizes.update(
            {"".join(text.split()): abs(size * cm[0] * tm[0])}
        )
    )
    assert max(size for text, size in sizes.items() if text) == pytest.approx(7, abs=0.01)
    with Image.open(tmp_path / "a.PNG") as image:
        assert image.size == pytest.approx((points / 72 * 600, 1200), abs=5)
        assert image.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    assert f'width="{points / 72 * 25.4:.2f}mm" height="50.80mm"' in (tmp_path / "a.svg").read_text()
    assert (widget.width, widget.font_size) == (None, None)


def test_the_saved_picture_is_the_figure():
    widget = pw.TreeWidget(NEWICK, collapsed=[["ant", "bee"]], clades={"X": ["dog", "eel"]}, width="89mm")
    assert figures.texts(widget.picture()["image/svg+xml"]) == figures.texts(widget.to_svg())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"path": "a.jpg"}, r"End its name in \.pdf"),
        ({"path": io.BytesIO()}, "format="),
        ({"path": io.StringIO(), "format": "svg"}, "open for bytes"),
        ({"path": "no/a.pdf"}, "folder does not exist"),
        ({"width": 89}, "with its unit"),
        ({"width": "3mm"}, "from 30 to"),
        ({"font_size": "7"}, "number of points"),
        ({"dpi": 0}, "dots per inch"),
        ({"path": "a.png", "width": "3000mm", "height": "3000mm"}, "no more than dpi=133"),
    ],
)
def test_a_bad_request_is_named_and_writes_nothing(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pw.PhyloError, match=cause):
        pw.TreeWidget(NEWICK).save(**{"path": "a.pdf"} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"min_support": 70}, "write min_support=0.7"),
        ({"min_support": {"gcf": 0.5}}, "no support of kind 'gcf'"),
        ({"labels": "hots"}, "Did you mean 'host'"),
        ({"tracks": ["hots"]}, "Did you mean 'host'"),
        ({"tracks": [{"values": "host", "kind": "bars"}]}, "needs numbers, but host has 'cow'"),
        ({"tracks": [{"values": "n", "kind": "bar"}]}, "Did you mean 'bars'"),
        ({"tracks": [{"column": "n", "kind": "bars"}]}, "with 'values'"),
        ({"tracks": [{"values": "n", "range": (3, 1)}]}, "lowest and its highest"),
        ({"tracks": [{"values": "n", "colors": "red"}]}, "heat map one of"),
        ({"tracks": [{"x": 1}]}, "Index the values by tip name"),
        ({"tracks": [["host", "n"]]}, "both words and numbers"),
        ({"tracks": ["alignment"]}, "Only a fit"),
        ({"clades": ["ant"]}, "by their names"),
        ({"clades": {"A": ["ant", "bea"]}}, "Did you mean 'bee'"),
        ({"clades": {"A": {"tips": ["ant"], "style": "shade"}}}, "Did you mean 'shading'"),
        ({"clades": {"A": {"tips": ["ant"], "color": '"/><x'}}}, "Write it as"),
        ({"branch_colors": "host"}, "use colors="),
        ({"axis": "time"}, "not a choice"),
    ],
)
def test_a_bad_setting_is_named_and_changes_nothing(settings, cause):
    table = pd.DataFrame({"host": ["cow"] * 5, "n": range(5)}, ["ant", "bee", "cat", "dog", "eel"])
    widget = pw.TreeWidget(NEWICK, metadata=table)
    before = widget.to_svg()
    with pytest.raises(pw.PhyloError, match=cause):
        setattr(widget, *settings.popitem())
    assert widget.to_svg() == before


def test_the_command_draws_what_the_widget_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.nwk").write_text(NEWICK)
    (tmp_path / "m.csv").write_text(
        "id;sp;a:b;x\nant;Aa b 1;u;1,5\nbee;Cc d;v;2\ncat;Ee f;u;3\ndog;Gg h;v;4\neel;Ii j;u;5\n"
    )
    flags = "--width 89mm --font-size 7 --outgroup dog,eel --ladderize --rotate ant,bee"
    flags += " --metadata m.csv --labels sp --italic"
    flags += (
        " --min-support 0.7 --clade Bugs=ant,bee --track a:b --track x:bars --palette u=red --axis distance"
    )
    assert main(["draw", "t.nwk", "-o", "a.svg", *flags.split()]) == 0
    widget = pw.TreeWidget(
        pw.read_tree("t.nwk").reroot(["dog", "eel"]).ladderize(),
        width="89mm",
        font_size=7,
        metadata="m.csv",
        labels="sp",
        italic=True,
        min_support=0.7,
        clades={"Bugs": ["ant", "bee"]},
        tracks=["a:b", {"values": "x", "kind": "bars"}],
        palette={"u": "red"},
        axis="distance",
    )
    widget.rotate(["ant", "bee"])
    assert (tmp_path / "a.svg").read_text() == widget.to_svg()
    assert main(["draw", "t.nwk", "-o", "a.svg"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(["draw", "t.nwk", "-o", "a.svg", "--overwrite", "--height", "15mm", "--font-size", "12"]) == 0
    assert "Note: No room for the 5 names" in capsys.readouterr().err
