"""The viewers on a blank page, with no kernel and no JupyterLab."""

import pytest
from cases import DATA
from playwright.sync_api import expect

import phylowidgets as pw
from phylowidgets.widgets.base import bundle
from phylowidgets.widgets.transfer import alignment_data, tree_data

LOAD = """async ([source, viewer, state]) => {
    const module = await import(URL.createObjectURL(new Blob([source], {type: "text/javascript"})));
    if (state.alignment) state.alignment.codes = Uint8Array.from(state.alignment.codes);
    module[viewer](document.body, state, new AbortController().signal);
}"""


@pytest.fixture(scope="module")
def blank(shared_lab):
    page = shared_lab.page.context.browser.new_page()
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


def show(page, kind, state):
    page.set_content(f"<style>{bundle('style.css')}</style>")
    page.evaluate(LOAD, [bundle(f"{kind}.js"), f"{kind}Viewer", state])
    expect(page.locator("[data-drawn]")).to_be_visible()


def saved(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).click()
    return download.value.path().read_text()


def test_a_tree_is_rerooted_and_saved(blank):
    text = (DATA / "vertebrates17_support.nwk").read_text().replace("Human", "'it''s (me)'")
    tree = pw.Tree.from_newick(text)
    show(blank, "tree", {"tree": tree_data(tree)})
    blank.get_by_role("button", name="Midpoint").click()
    rooted = pw.Tree.from_newick(saved(blank, "Newick"))
    assert rooted.support == tree.support
    assert rooted.depths.max() == pytest.approx(tree.midpoint_root().depths.max())


@pytest.mark.parametrize(
    "text", ["a;", "(a:1,b:2);", "(a:0,b:0,c:0);", "(a,b,(c,d),e);", "((a:-1,b:1e-9):1,c:1e9,d:1);"]
)
def test_odd_trees_are_drawn_with_all_their_names(blank, text):
    tree = pw.Tree.from_newick(text)
    for shape in ("rectangular", "circular", "unrooted"):
        show(blank, "tree", {"tree": tree_data(tree), "shape": shape})
        for picture in (saved(blank, "SVG"), pw.TreeWidget(tree, shape=shape).to_svg()):
            assert all(f">{name}</text>" in picture for name in tree.names)
            assert not any(word in picture.lower() for word in ("nan", "inf"))


def test_an_alignment_is_drawn_in_the_colours_of_its_legend(blank):
    data = alignment_data(pw.Alignment.from_sequences({"a": "ACGT", "b": "AC-T"}))
    show(blank, "alignment", {"alignment": data | {"codes": list(data["codes"])}})
    corners = blank.locator("canvas").evaluate(
        "(c) => [4, 3, 2, 1].map((back) => [...c.getContext('2d').getImageData(c.width - 12 * back, 20, 1, 1).data])"
    )
    assert ["#" + bytes(corner[:3]).hex() for corner in corners] == [colour for _, colour in data["legend"]]
