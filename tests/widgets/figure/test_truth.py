"""What a figure shows is true of the tree and the table. Each value is read back from the SVG."""

import itertools
import re

import figures
import numpy as np
import pandas as pd
import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets.widgets.colours import PALETTE, RAMPS

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")
NEWICK = "(((ant:0.1,bee:0.3)86.5/99.5:0.2,cat:0.4)60/80:0.1,(dog:0.2,eel:0.6)60/80:0.3);"
TABLE = pd.DataFrame(
    {"host": ["cow", "pig", None, "cow", "hen"], "mass": [2, 10, 4, np.nan, -2], "n": [0, 100, 50, 0, 25]},
    ["ant", "bee", "cat", "dog", "eel"],
)


def widget(**settings):
    return pw.TreeWidget(pw.Tree.from_newick(NEWICK), **settings)


def middle(text):
    return text.y - 0.35 * text.size


def points_per_unit(svg):
    at = figures.where(svg)
    return (at["eel"].x - at["ant"].x) / (0.9 - 0.4)


def test_tips_lie_at_their_depths_and_the_bar_is_as_long_as_it_says():
    svg = widget().to_svg()
    at, unit = figures.where(svg), points_per_unit(svg)
    assert [(at[name].x - at["ant"].x) / unit for name in TABLE.index] == pytest.approx(
        [0, 0.2, 0.1, 0.1, 0.5], abs=1e-3
    )
    (start, end), *_ = (line for line in figures.segments(svg) if line[0].imag > at["eel"].y + 5)
    assert abs(end - start) == pytest.approx(0.1 * unit, abs=0.02)
    assert at["0.1"].x > end.real


@pytest.mark.parametrize(
    ("axis", "depth_of"), [("distance", lambda value: value), ("age", lambda value: 0.9 - value)]
)
def test_an_axis_has_its_ticks_at_their_depths(axis, depth_of):
    svg = widget(axis=axis, support=None).to_svg()
    root = min(start.real for start, end in figures.segments(svg) if start.real == end.real)
    ticks = [text for text in figures.texts(svg) if re.fullmatch(r"[\d.]+", text.words)]
    assert len(ticks) > 3
    for tick in ticks:
        assert tick.x - root == pytest.approx(depth_of(float(tick.words)) * points_per_unit(svg), abs=0.05)


def test_two_trees_share_a_scale_unless_they_are_in_other_units():
    def ratio(factor, **settings):
        tree = pw.Tree.from_newick(NEWICK)
        shown = figures.texts(
            widget(compare=tree.with_lengths(factor * tree.lengths), support=None, **settings).to_svg()
        )
        (ant, other_ant), (eel, other_eel) = (
            [text.x for text in shown if text.words == name] for name in ("ant", "eel")
        )
        return (other_eel - other_ant) / (eel - ant)

    assert [ratio(0.5), ratio(0.5, same_scale=False), ratio(50), ratio(50, same_scale=True)] == pytest.approx(
        [0.5, 1, 1, 50], rel=0.02
    )


def test_links_join_each_tip_to_itself():
    svg = widget(compare="(((ant:1,eel:1):1,cat:1):1,(dog:1,bee:1):1);", links=True).to_svg()
    pieces = np.reshape(figures.segments(svg, stroke="#8c8c8c", **{"stroke-linecap": "round"}), (-1, 5, 2))
    assert (pieces[1:, :, 0] == pieces[:-1, :, 1]).all()
    left, right = (
        [
            t.words
            for y in ends.imag
            for t in figures.texts(svg)
            if t.anchor == anchor and abs(middle(t) - y) < 0.1
        ]
        for ends, anchor in [(pieces[0, :, 0], "start"), (pieces[-1, :, 1], "end")]
    )
    assert left == right == list(TABLE.index)
    assert (pieces[0, :, 0].imag != pieces[-1, :, 1].imag).any()


def test_support_is_rounded_one_way_stands_at_its_node_and_is_shown_once_at_the_root():
    svg = widget().to_svg()
    at = figures.where(svg)
    assert [word for word in figures.words(svg) if re.fullmatch(r"\d+/\d+", word)] == ["87/100", "60/80"]
    assert at["ant"].y < at["87/100"].y < at["bee"].y
    assert "Support in percent: SH-aLRT/bootstrap." in at


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"min_support": 0.7}, {"87/100", "–/80"}),
        ({"min_support": 0.865, "support": "sh_alrt"}, {"87"}),
        ({"min_support": 0.866, "support": "sh_alrt"}, set()),
        ({"min_support": {"bootstrap": 0.95}}, {"87/100"}),
        ({"support": ["bootstrap", "sh_alrt"]}, {"100/87", "80/60"}),
        ({"support": None}, set()),
    ],
)
def test_kinds_and_thresholds(settings, expected):
    assert {
        word
        for word in figures.words(widget(axis=None, **settings).to_svg())
        if re.fullmatch(r"[\d/–]+", word)
    } == expected


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_every_support_of_a_real_tree_is_drawn(shape):
    tree = pw.read_tree(DATA / "vertebrates17_support.nwk")
    drawn = figures.words(pw.TreeWidget(tree, shape=shape, support="bootstrap", axis=None).to_svg())
    expected = [round(100 * value) for value in tree.support["bootstrap"].values()]
    assert sorted(int(word) for word in drawn if word.isdecimal()) == sorted(expected)


def test_the_halves_of_a_dot_are_the_kinds_that_the_legend_says():
    svg = widget(support_style="dots", min_support=0.7).to_svg()
    at, colour_at = figures.where(svg), figures.picture(svg)
    x, y = at["dog"].x - 0.35 * 8 - 0.2 * points_per_unit(svg), (middle(at["dog"]) + middle(at["eel"])) / 2
    assert [colour_at(x + side, y + 1) for side in (-1.3, 1.3)] == ["#ffffff", "#222222"]
    for label, colours in [
        ("SH-aLRT ≥ 70", ["#222222", "#ffffff"]),
        ("bootstrap ≥ 70", ["#ffffff", "#222222"]),
    ]:
        assert [
            colour_at(at[label].x - 0.83 * 8 + side, middle(at[label])) for side in (-1.3, 1.3)
        ] == colours


def test_each_track_has_the_value_of_its_tip_even_after_rotating():
    shown = widget(
        metadata=TABLE,
        tracks=["host", {"values": "n", "colors": "blues"}, {"values": "mass", "kind": "bars"}],
    )
    shown.rotate(["ant", "cat"])
    assert shown.tree.names == ("cat", "ant", "bee", "dog", "eel")
    svg = shown.to_svg()
    colour_at, rows = figures.picture(svg), {name: middle(figures.where(svg)[name]) for name in TABLE.index}
    heading = {text.words: text.x for text in figures.texts(svg) if text.y < rows["cat"]}
    key = {
        t.words: colour_at(t.x - 0.83 * 8, middle(t))
        for t in figures.texts(svg)
        if t.words in ("cow", "pig", "hen")
    }
    assert len(set(key.values())) == 3
    assert [colour_at(heading["host"] - 2, y) for y in rows.values()] == [
        key.get(host, "#ffffff") for host in TABLE.host
    ]
    assert [colour_at(heading["n"], rows[name]) for name in ("ant", "bee")] == [
        RAMPS["blues"][0],
        RAMPS["blues"][-1],
    ]
    xs = np.arange(heading["mass"] - 25, heading["mass"] + 25, 1 / 3)
    lengths = np.array([sum(colour_at(x, y) == "#5f7d95" for x in xs) / 3 for y in rows.values()])
    assert lengths == pytest.approx(48 * TABLE.mass.abs().fillna(0).to_numpy() / 12, abs=1)


def test_a_ring_has_the_value_of_the_tip_that_points_at_it():
    svg = widget(
        metadata=TABLE,
        shape="circular",
        tracks=["host"],
        palette={"cow": "red", "pig": "#0000ff", "hen": "#00ff00"},
    ).to_svg()
    colour_at, seen = figures.picture(svg), {}
    for name in TABLE.index:
        text = figures.where(svg)[name]
        way = np.exp(1j * np.radians(text.turn)) * (-1 if text.anchor == "end" else 1)
        along = (complex(text.x, text.y) + way * distance for distance in np.arange(16, 29))
        seen[name] = {colour_at(point.real, point.imag) for point in along} & {
            "#ff0000",
            "#0000ff",
            "#00ff00",
        }
    assert seen == {
        "ant": {"#ff0000"},
        "bee": {"#0000ff"},
        "cat": set(),
        "dog": {"#ff0000"},
        "eel": {"#00ff00"},
    }


def test_a_collapsed_clade_is_one_row_with_only_the_values_that_its_tips_share():
    table = TABLE.assign(host=["cow", "cow", "pig", "cow", "hen"])
    shown = widget(
        metadata=table,
        tracks=[{"values": "host", "kind": "text"}],
        collapsed=[["dog", "eel"]],
        clades={"Bugs": ["ant", "bee"]},
        clade_style="triangle",
        support=None,
        axis=None,
    )
    assert figures.words(shown.to_svg()) == ["host", "Bugs (2)", "cat", "dog and 1 more", "cow", "pig"]


def test_the_alignment_is_in_the_order_of_the_tips():
    data = pw.Alignment.from_sequences(
        {"eel": "TTGA", "dog": "GGG-", "cat": "CCCA", "bee": "ACGT", "ant": "AAAC"}
    )
    shown = figures.texts(widget(tracks=[data]).to_svg())
    for name in data.names:
        y = middle(next(text for text in shown if text.words == name))
        letters = sorted(
            (text.x, text.words) for text in shown if abs(middle(text) - y) < 0.1 and len(text.words) == 1
        )
        assert "".join(letter for _, letter in letters) == data.sequence(name).replace("-", "")


def test_a_long_alignment_shows_where_a_sequence_differs_or_is_absent():
    plain = "ACGT" * 1000
    rows = dict.fromkeys(TABLE.index, plain) | {
        "bee": plain[:2000] + "CATG" * 500,
        "dog": "-" * 2000 + plain[2000:],
    }
    svg = widget(tracks=[pw.Alignment.from_sequences(rows)]).to_svg()
    at, colour_at = figures.where(svg), figures.picture(svg)
    seen = {
        name: [colour_at(at[site].x, middle(at[name])) for site in ("1000", "3000")]
        for name in ("ant", "bee", "dog")
    }
    near = {
        name: ["none" if c == "#ffffff" else "low" if c > "#c" else "high" for c in own]
        for name, own in seen.items()
    }
    assert near == {"ant": ["low", "low"], "bee": ["low", "high"], "dog": ["none", "low"]}


def test_branches_take_the_colour_of_their_value():
    tree = pw.Tree.from_newick("((a[&rate=1]:1,b[&rate=2]:2)[&rate=1]:3,c[&rate=2]:5);")
    svg = pw.TreeWidget(tree, branch_colors="rate", axis=None).to_svg()
    level = [
        [abs(b - a) for a, b in figures.segments(svg, stroke=colour) if a.imag == b.imag]
        for colour in PALETTE[:2]
    ]
    assert [np.round(np.array(own[:2]) / level[0][0]).tolist() for own in level] == [[1, 3], [2, 5]]
    assert figures.words(svg)[-3:] == ["rate", "1", "2"]


def test_a_bracket_spans_its_clade_and_a_name_never_slips_onto_other_tips():
    shown = widget(clades={"Small": ["ant", "cat"]})
    at = figures.where(shown.to_svg())
    top, bottom = max(figures.segments(shown.to_svg()), key=lambda line: line[0].real)
    assert top.imag < middle(at["ant"]) and middle(at["cat"]) < bottom.imag < middle(at["dog"]) - 5
    before, _ = shown.tree, shown.reroot("ant")
    assert shown.notices[0].startswith("'Small' is left out, as its tips are no clade")
    assert "Small" not in shown.code
    shown.tree = before
    assert "Small" in figures.words(shown.to_svg())


def test_an_unrooted_tree_is_drawn_from_its_midpoint_and_says_so():
    tree = bundled("primates9")[1].reroot("human").unroot()
    shown = pw.TreeWidget(tree)
    at = figures.where(shown.to_svg())
    rooted = tree.midpoint_root()
    depths = dict(zip(rooted.names, rooted.depths, strict=False))
    assert (
        np.corrcoef([at[name].x for name in tree.names], [depths[name] for name in tree.names])[0, 1]
        > 1 - 1e-6
    )
    assert shown.tree is tree and "Unrooted, drawn from near its midpoint." in at
    shown.ladderize(reverse=True)
    assert not shown.tree.rooted and shown.tree.rf_distance(tree) == 0
    assert shown.tree.total_length == pytest.approx(tree.total_length)
    assert "Unrooted." in figures.words(pw.TreeWidget(tree, midpoint=False).to_svg())
    assert not any("nrooted" in word for word in figures.words(pw.TreeWidget(tree.reroot("lemur")).to_svg()))


def test_a_clade_of_the_tree_as_it_is_written_can_still_be_collapsed():
    shown = pw.TreeWidget("(a:1,b:1,(c:1,(d:1,e:9):1):1);", collapsed=[["d", "e"]])
    assert "d and 1 more" in figures.words(shown.to_svg())


@pytest.mark.parametrize(
    ("name", "italic"),
    [
        ("Escherichia coli K-12 MG1655", "Escherichia coli"),
        ("E. coli O157:H7 str. sakai", "E. coli"),
        ("Poa sp. 3", "Poa"),
        ("Poa cf. annua", "Poa|annua"),
        ("Poa annua L. var. reptans", "Poa annua|reptans"),
        ("Salmonella enterica subsp. enterica serovar Typhi", "Salmonella enterica|enterica"),
        ("AB012345.1 Capsella bursa-pastoris isolate x", "Capsella bursa-pastoris"),
        ("Mentha × piperita", "Mentha|piperita"),
        ("Homo_sapiens_NC_012920", "Homo_sapiens"),
        ("Candidatus Pelagibacter ubique", "Candidatus"),
        ("uncultured Bacillus sp.", "Bacillus"),
        ("Canis lupus familiaris (dog)", "Canis lupus familiaris"),
        ("HIV-1 B", ""),
    ],
)
def test_italics_spare_what_is_not_latin(name, italic):
    assert figures.where(widget(labels={"ant": name}, italic=True).to_svg())[name].italic == italic


def test_names_come_from_columns_and_a_tip_without_one_keeps_its_own():
    shown = widget(metadata=TABLE, labels=["host", "n"], support=None, axis=None)
    assert figures.words(shown.to_svg()) == ["cow 0", "pig 100", "50", "cow 0", "hen 25"]
    shown.labels, shown.spaces = {"ant": "a_b"}, True
    assert figures.words(shown.to_svg()) == ["a b", "bee", "cat", "dog", "eel"]
    assert shown.tree.names[0] == "ant"


def lab_colour(colour):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(
        np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8728]]) @ linear
    )
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_the_colours_of_categories_differ_and_none_is_pale():
    assert (
        min(np.linalg.norm(lab_colour(a) - lab_colour(b)) for a, b in itertools.combinations(PALETTE, 2)) > 25
    )
    assert max(lab_colour(colour)[0] for colour in PALETTE) < 72


def test_many_categories_never_share_a_colour():
    names = [f"t{i}" for i in range(20)]
    shown = pw.TreeWidget(f"({','.join(names)});", colors={name: f"kind {name}" for name in names})
    with pytest.warns(pw.PhyloWarning, match="20 colours .* hard to tell apart"):
        assert figures.categories(shown) == {name: f"kind {name}" for name in names}
