"""No label lies on another or is cut off, and whatever has no room is reported."""

import re

import figures
import gallery
import numpy as np
import pandas as pd
import pypdf
import pytest
from cases import ladder, long

import phylowidgets as pw
from phylowidgets.core import random_tree

pytestmark = pytest.mark.xdist_group("gallery")
MM = 72 / 25.4
GALLERY = ["ancestors", "dated", "family", "grasses", "isolates", "methods", "primates", "sequences"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    return folder, gallery.figures(folder)


@pytest.mark.parametrize("name", GALLERY)
def test_a_figure_of_the_gallery_is_whole_and_of_its_size(made, name):
    folder, widgets = made
    widget, (page,) = widgets[name], pypdf.PdfReader(folder / f"{name}.pdf").pages
    assert list(widgets) == GALLERY
    assert (widget.notices, figures.faults(widget.to_svg())) == ([], {})
    assert float(page.mediabox.width) == pytest.approx(MM * float(widget.width[:-2]), abs=0.02)
    assert float(page.mediabox.height) < 247 * MM
    assert min(text.size for text in figures.texts(widget.to_svg())) >= 5


def test_the_gallery_has_the_sizes_that_it_claims(made):
    grasses, isolates = made[1]["grasses"], made[1]["isolates"]
    sizes = [text.size for text in figures.texts(grasses.to_svg()) if text.words in grasses.tree.names]
    assert (sizes, grasses.width) == ([7] * 59, "89mm")
    assert (isolates.tree.n_tips, isolates.shape, len(isolates.tracks)) == (500, "circular", 3)


def test_the_check_of_the_ink_sees_each_fault():
    svg = pw.TreeWidget("((alpha:1,beta:1):1,gamma:2);").to_svg()
    beta = re.search(r'<text x="[\d.]+" y="[\d.]+">beta', svg)[0]
    alpha = re.search(r'<text x="([\d.]+)" y="([\d.]+)">alpha', svg)
    for x, y, fault in [
        (alpha[1], alpha[2], "text on text"),
        (400, alpha[2], "text on a branch"),
        (505, 40, "beyond the page"),
    ]:
        assert list(figures.faults(svg.replace(beta, f'<text x="{x}" y="{y}">beta'))) == [fault]


def random_figure(seed):
    rng = np.random.default_rng(seed)
    n, shape = int(rng.choice([4, 9, 25, 60, 130])), ["rectangular", "circular", "unrooted"][seed % 3]
    names = [f"Tip{i} {'Wgy_'[i % 4] * int(rng.integers(0, 12))}".strip() for i in range(n)]
    tree = random_tree(names, rng)
    tree = tree.with_lengths(tree.lengths * (rng.random(tree.n_nodes) > 0.15))
    for kind in ["bootstrap", "gcf"][: rng.integers(1, 3)]:
        tree = tree.with_support(kind, {split: rng.random() for split in sorted(tree.splits(), key=sorted)})
    tree = tree.midpoint_root()
    table = pd.DataFrame(
        {"host": rng.choice(["cow", "wild boar"], n), "mass": rng.normal(5, 9, n).round(2)}, names
    )
    tracks = [
        "host",
        "mass",
        ["mass", "mass"],
        *({"values": "mass", "kind": kind} for kind in ("bars", "text")),
    ]
    nodes = rng.choice(np.arange(n, tree.root), min(3, n - 2), replace=False)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    return pw.TreeWidget(
        tree,
        shape=shape,
        metadata=table,
        tracks=[track for track in tracks if rng.random() < 0.3 and shape != "unrooted"],
        clades={
            f"Clade {i}": {"tips": tree.clade(node), "style": one_of("bracket", "shading")}
            for i, node in enumerate(nodes)
        },
        colors=one_of(None, "host", "mass"),
        align_tips=one_of(None, True, False),
        cladogram=one_of(False, False, True),
        axis=one_of("bar", "distance", "age"),
        axis_title=one_of("", "Million years ago"),
        titles=one_of([], ["A title"]),
        compare=one_of(None, None, None, random_tree(names, rng)),
        links=one_of(False, shape == "rectangular"),
        width=one_of(None, "89mm", "183mm"),
        height=one_of(None, None, "120mm"),
        font_size=one_of(None, 7),
    )


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("seed", [*range(8), 61, 82, 145, 166, 179, *long(*range(8, 24))])
def test_in_any_figure_all_is_drawn_clear_or_else_reported(seed):
    widget = random_figure(seed)
    svg, said = widget.to_svg(), " ".join(widget.notices)
    assert figures.faults(svg) == {}
    shown = figures.words(svg)
    if any(shown.count(name) < 1 + bool(widget.compare) for name in widget.tree.names):
        assert re.search(r"No room for (the )?[\d,]+ (of the [\d,]+ )?names|were shortened", said)
    assert all(name in shown or name in said for name in widget.clades)
    if len(widget.tree.support) == 2:
        left_out = re.search(r"No room for (\d+) of the \d+ support values", said)
        drawn = [word for word in shown if re.fullmatch(r"\d+/\d+", word)]
        assert len(drawn) + int(left_out[1] if left_out else 0) == len(widget.tree.splits())


def test_names_with_no_room_are_reported_with_a_height_that_would_hold_them(tmp_path):
    widget = pw.TreeWidget(ladder(200), font_size=7)
    with pytest.warns(
        pw.PhyloWarning, match=r"No room for the 200 names.*Give (\d+) mm more height"
    ) as caught:
        widget.save(tmp_path / "low.svg", height="100mm")
    assert "t7" not in figures.words((tmp_path / "low.svg").read_text())
    more = int(re.search(r"(\d+) mm", str(caught[0].message))[1])
    widget.height = f"{100 + more}mm"
    assert widget.notices == []
    assert set(widget.tree.names) <= set(figures.words(widget.to_svg()))


def test_the_font_shrinks_to_fit_only_if_it_was_not_set():
    widget = pw.TreeWidget(ladder(50), height="120mm")
    assert figures.where(widget.to_svg())["t7"].size == 6
    widget.font_size = 8
    assert "No room for the 50 names" in widget.notices[0]


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
@pytest.mark.parametrize(
    "text", ["a;", "(a:1,b:2);", "(a:0,b:0,c:0);", "(a,b,(c,d),e);", "((a:-1,b:1e-9):1,c:1e9,d:1);"]
)
def test_odd_trees_are_drawn_with_all_their_names(text, shape):
    widget = pw.TreeWidget(pw.Tree.from_newick(text), shape=shape, axis="distance")
    assert set(widget.tree.names) <= set(figures.words(svg := widget.to_svg()))
    assert not any(word in svg.lower() for word in ("nan", "inf"))


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_a_long_ladder_is_drawn_whole_and_its_saved_picture_is_small(shape):
    widget = pw.TreeWidget(ladder(5000), shape=shape)
    with pytest.warns(pw.PhyloWarning, match="No room for the 5,000 names"):
        assert widget.to_svg().count("M") >= widget.tree.n_nodes - 1
    assert len(widget.picture()["image/svg+xml"]) < 300_000


@pytest.mark.parametrize("seed", range(8))
def test_the_branches_of_an_unrooted_drawing_keep_their_lengths_and_never_cross(seed):
    tree = random_tree([f"t{i}" for i in range(40)], np.random.default_rng(seed))
    svg = pw.TreeWidget(tree, shape="unrooted", midpoint=False, labels=False, axis=None).to_svg()
    starts, ends = np.array(figures.segments(svg)).T
    lengths = np.abs(ends - starts)
    assert lengths == pytest.approx(tree.lengths[:-1] * lengths.sum() / tree.total_length, abs=0.02)

    def sides(points):
        return ((points[:, None] - starts) / (ends - starts) * lengths).imag

    straddles = (sides(starts) * sides(ends) < 0) & (np.minimum(abs(sides(starts)), abs(sides(ends))) > 0.05)
    assert not (straddles & straddles.T).any()
