"""The viewers on a blank page, with no kernel and no JupyterLab."""

import pytest
from cases import DATA
from playwright.sync_api import expect

import phylowidgets as pw
from phylowidgets.widgets.base import bundle
from phylowidgets.widgets.transfer import alignment_data

LOAD = """async ([source, viewer, state]) => {
    const module = await import(URL.createObjectURL(new Blob([source], {type: "text/javascript"})));
    if (state.alignment) state.alignment.codes = Uint8Array.from(state.alignment.codes);
    if (state.view) state.view = Uint8Array.from(state.view);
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


def test_a_tree_can_be_looked_at_and_offers_nothing_that_needs_python(blank):
    show(blank, "tree", {"view": list(pw.TreeWidget(pw.read_tree(DATA / "vertebrates17_support.nwk"))._view)})
    blank.get_by_label("Find a name").fill("lngfish")
    expect(blank.locator(".pw-caption")).to_have_text("3 matches")
    expect(blank.get_by_role("button")).to_have_text(["−", "+", "Fit"])


def test_an_alignment_is_drawn_in_the_colours_of_its_legend(blank):
    data = alignment_data(pw.Alignment.from_sequences({"a": "ACGT", "b": "AC-T"}))
    show(blank, "alignment", {"alignment": data | {"codes": list(data["codes"])}})
    corners = blank.locator("canvas").evaluate(
        "(c) => [4, 3, 2, 1].map((back) => [...c.getContext('2d').getImageData(c.width - 12 * back, 20, 1, 1).data])"
    )
    assert ["#" + bytes(corner[:3]).hex() for corner in corners] == [colour for _, colour in data["legend"]]
