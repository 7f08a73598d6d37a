import pytest
from playwright.sync_api import expect


def test_an_alignment_follows_the_tree_and_shares_its_selection(lab):
    trees = lab.run("w = pw.TreeWidget(tree.reroot('gibbon').ladderize()); w")
    outputs = lab.run("sheet = pw.AlignmentWidget(aln, tree=w, tracks={'<b>': np.arange(888) / 8}); sheet")
    expect(outputs.locator("[data-drawn]")).to_be_visible()
    top_row = 20 + 42 + 8
    outputs.locator("canvas").click(position={"x": 20, "y": top_row})
    expect(trees.locator(".pw-caption")).to_have_text("1 tip selected")
    assert lab.value("w.selected") == ["gibbon"]
    outputs.get_by_label("Go to site").fill("801")
    lab.page.keyboard.press("Enter")
    lab.wait_for("sheet.site == 800")
    outputs.locator("canvas").click(position={"x": 500, "y": top_row})
    lab.wait_for("sheet.site != 800")
    site = lab.value("sheet.site")
    assert 750 < site < 850
    residue = lab.value("aln.sequence('gibbon')")[site]
    expect(outputs.get_by_role("tooltip")).to_contain_text(f"Site {site + 1}gibbon {residue}<b> ")
    for key in ("ArrowDown", "End", "Enter"):
        lab.page.keyboard.press(key)
    lab.wait_for("sheet.site == 887 and w.selected == [w.tree.names[1]]")


def test_the_end_of_a_very_long_alignment_can_be_reached(lab):
    outputs = lab.run("pw.Alignment.from_sequences({n: 'A' * 2_999_999 + 'C' for n in 'abc'})")
    expect(outputs.locator("[data-drawn]")).to_be_visible()
    outputs.locator(".pw-scroller").evaluate("(element) => element.scrollTo(1e9, 0)")
    canvas = outputs.locator("canvas")
    canvas.hover(position={"x": canvas.bounding_box()["width"] - 3, "y": 25})
    expect(outputs.get_by_role("tooltip")).to_have_text("Site 3,000,000a C")


def test_the_model_view_has_the_probabilities_that_python_has(lab):
    outputs = lab.run("w = pw.ModelWidget(fit); w")
    for label, key, condition in [
        ("Branch length t", "End", "w.t == 20"),
        ("Branch length t", "PageDown", "w.t < 20"),
        ("kappa", "Home", "w.model.parameters['kappa'] == 0.01"),
    ]:
        outputs.get_by_label(label).press(key)
        lab.wait_for(condition)
        tables = outputs.locator(".pw-heat")
        expect(tables.first.locator("td").nth(1)).to_have_text(
            f"{lab.value('w.model.rate_matrix[0, 1]'):.3f}"
        )
        shown = [float(text) for text in tables.last.locator("td").all_inner_texts()]
        assert shown == pytest.approx(
            lab.value("w.model.transition_matrix(w.t).ravel().tolist()"), abs=5.1e-4
        )
