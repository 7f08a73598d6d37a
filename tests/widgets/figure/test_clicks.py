"""The controls, as the browser uses them, and the Python that the widget gives for what they leave."""

import json

import ipywidgets
import numpy as np
import pandas as pd
import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets.widgets.figure.settings import SETTINGS, Figure
from phylowidgets.widgets.source import name_among

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
TYPED = ["", "70", "120mm", "9", "0 to 5", "it's <b>", "nonsense"]


def controls(widget):
    view = json.loads(widget._view[4 : 4 + int.from_bytes(widget._view[:4], "little")])
    return [control for _, rows in view["controls"] for row in rows for control in row]


def click(widget, **message):
    """What the browser would be told."""
    replies = []
    widget.send = lambda reply, buffers=(): replies.append(reply)
    widget._received(message | {"ticket": 1}, message.pop("buffers", ()))
    return replies[-1]["said"]


def rebuilt(widget, **variables):
    widget._name_of = lambda value: name_among(variables, value)
    exec(widget.code, namespace := dict(variables))
    return namespace["widget"]


@pytest.fixture(scope="module")
def tree():
    return pw.read_tree(DATA / "vertebrates17_support.nwk")


@pytest.fixture(scope="module")
def table(tree):
    rng = np.random.default_rng(1)
    columns = {
        "host": rng.choice(["cow", "pig", None], 17),
        "mass": rng.random(17),
        "it's": rng.integers(0, 4, 17),
    }
    return pd.DataFrame(columns, list(tree.names))


def test_every_setting_has_a_control(tree, table):
    labelled = pw.Tree.from_parents(
        tree.names, tree.parents, tree.lengths, node_support=tree.node_support, labels={17: "x"}
    )
    widget = pw.TreeWidget(
        labelled, metadata=table, compare=tree, colors="host", collapsed=[["Mouse", "Rat"]]
    )
    assert (
        {control["id"].split(".")[0] for control in controls(widget)}
        == set(SETTINGS)
        == set(Figure.class_trait_names()) - {"tree"}
    )
    assert [
        name
        for name in SETTINGS
        if f"        {name}" not in pw.TreeWidget.__doc__ and f", {name}:" not in pw.TreeWidget.__doc__
    ] == []


@pytest.mark.parametrize("seed", range(16))
def test_the_code_gives_the_figure_that_any_clicks_leave(tree, table, seed):
    rng, other = np.random.default_rng(seed), pw.core.random_tree(tree.names, np.random.default_rng(1))
    widget = pw.TreeWidget(tree, metadata=table, compare=other if seed % 4 == 0 else None)
    for _ in range(30):
        if rng.random() < 0.35:
            clade = list(widget._drawn.clade(rng.integers(17, widget._drawn.root)))
            action = rng.choice(
                ["rotate", "rotate", "collapse", "name", "name", "ladderize", "reroot", "midpoint"][
                    : 6 + 2 * (seed % 2)
                ]
            )
            click(widget, action=str(action), clade=clade, name=f"Clade {rng.integers(4)}")
        elif (control := rng.choice(controls(widget)))["kind"] != "file":
            values = {
                "menu": [key for key, _ in control["choices"]],
                "toggle": [True, False],
                "colour": ["#123456"],
            }
            offered = values.get(control["kind"], TYPED)
            click(widget, action="set", id=control["id"], value=offered[rng.integers(len(offered))])
    assert widget.tree.support == tree.support
    assert rebuilt(widget, tree=tree, table=table, other=other).to_svg() == widget.to_svg()
    assert "from_newick" not in widget.code


def test_what_has_no_variable_is_written_out(tree, table):
    data = bundled("vertebrates17")[0].select(sites=slice(9))
    widget = pw.TreeWidget(
        tree, metadata=table, colors=table.mass, tracks=["host", data, table[["it's"]]], labels={"Rat": "R"}
    )
    widget.reroot("Frog")
    assert rebuilt(widget).to_svg() == widget.to_svg()


def test_the_code_repeats_the_edits_of_a_fit_but_not_those_undone():
    fit = pw.fit(*bundled("primates9"), "HKY+G4", seed=1)
    widget = pw.TreeWidget(fit)
    widget.move("human", onto="gibbon")
    widget.swap(["chimpanzee", "gorilla"], refit=False)
    widget.reroot("lemur")
    widget.move("tarsier", onto="human")
    widget.undo()
    for length in (0.3, 0.2):
        widget.set_length("human", length)
    widget.optimise()
    edited, again = widget.fit, rebuilt(widget, fit=fit)
    assert (again.fit.tree, again.fit.log_likelihood) == (edited.tree, edited.log_likelihood)
    assert widget.code.splitlines()[2:-1] == [
        "widget = pw.TreeWidget(fit)",
        "widget.move(['human'], onto=['gibbon'])",
        "widget.swap(['chimpanzee', 'gorilla'], which=0, refit=False)",
        "widget.reroot(['lemur'])",
        "widget.set_length(['human'], 0.2)",
        "widget.optimise()",
    ]


def test_an_edit_leaves_the_other_tips_and_the_root_where_they_were_drawn():
    widget = pw.TreeWidget(pw.fit(*bundled("primates9"), "HKY+G4", seed=1))
    before = widget._drawn
    widget.move("gorilla", onto="gibbon")
    widget.set_length("human", 5)
    after = widget._drawn
    assert [name for name in after.names if name != "gorilla"] == [
        name for name in before.names if name != "gorilla"
    ]
    assert [set(after.clade(n)) for n in after.children[-1]] == [
        set(before.clade(n)) for n in before.children[-1]
    ]


def test_a_clade_that_is_moved_across_the_drawn_root_leaves_it_in_place():
    widget = pw.TreeWidget(pw.fit(*bundled("primates9"), "HKY+G4", seed=1))

    def lemurs_side():
        return next(
            set(own) for n in widget._drawn.children[-1] if "lemur" in (own := widget._drawn.clade(n))
        )

    widget.move(apes := ["human", "chimpanzee", "gorilla"], onto="lemur")
    assert widget.fit and lemurs_side() == {"lemur", "tarsier", *apes}
    widget.undo()
    assert lemurs_side() == {"lemur", "tarsier"}


def test_an_uploaded_table_is_read_and_named_in_the_code_and_its_slips_are_told(tree):
    widget, text = pw.TreeWidget(tree), "name,host\n" + "".join(f"{name},cow\n" for name in tree.names[1:])
    said = click(
        widget,
        action="upload",
        id="metadata",
        name="hosts.csv",
        first=True,
        last=True,
        buffers=[text.encode()],
    )
    assert repr(tree.names[0]) in said[0] and len(widget.metadata) == 16
    assert "metadata='hosts.csv'" in widget.code
    assert "with its unit" in click(widget, action="set", id="width", value="wide")[0]


def test_the_code_leaves_out_what_was_meant_for_an_earlier_tree(tree):
    widget = pw.TreeWidget(tree, support="bootstrap", min_support={"bootstrap": 0.7}, branch_colors="sh_alrt")
    widget.tree = "((a:1,b:1)0.9:1,c:1,d:1);"
    assert rebuilt(widget).to_svg() == widget.to_svg()


def test_settings_can_be_linked_in_the_browser(tree):
    widget = pw.TreeWidget(tree)
    ipywidgets.jslink((ipywidgets.Checkbox(), "value"), (widget, "cladogram"))
    widget.set_state({"cladogram": True, "shape": "circular"})
    assert widget.to_svg() == pw.TreeWidget(tree, cladogram=True, shape="circular").to_svg()


def test_a_setting_that_is_changed_in_place_is_not_missed(tree, table):
    widget = pw.TreeWidget(tree, metadata=table, tracks=["host"], clades={"A": ["Mouse", "Rat"]})
    widget.tracks += ["mass"]
    widget.clades |= {"A": ["Cow", "Whale"]}
    expected = pw.TreeWidget(tree, metadata=table, tracks=["host", "mass"], clades={"A": ["Cow", "Whale"]})
    assert widget._view == expected._view
    widget.tracks.pop()
    expected.tracks = ["host"]
    assert widget.to_svg() == expected.to_svg()
    with pytest.raises(pw.PhyloError, match="Did you mean 'Frog'"):
        widget.clades |= {"B": ["Frogg"]}
