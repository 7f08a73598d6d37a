from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import phylowidgets as pw

AWKWARD = ['<img src=x onerror="console.error(1)">', 'R&D\'s "best"', "$a$ </text>", "__proto__", "a b_c"]


def press(outputs, name):
    outputs.get_by_role("button", name=name, exact=True).click()


def pixels(outputs):
    expect(outputs.locator('.pw-tree[aria-busy="true"]')).to_have_count(0)
    outputs.page.evaluate(
        "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )
    return outputs.locator(".pw-tree canvas").evaluate("(canvas) => canvas.toDataURL()")


def test_a_fit_shows_its_tree_parameters_and_trace_in_place_of_its_picture(lab):
    outputs = lab.run("fit")
    expect(outputs.locator(".pw-tree [data-drawn]")).to_be_visible()
    expect(outputs.locator(".pw-trace .pw-plot")).to_have_count(2)
    expect(outputs.locator(".pw-panel")).to_contain_text("alpha")
    expect(outputs.locator(".pw-still")).to_be_hidden()


def test_selection_and_tree_are_live_both_ways(lab):
    outputs = lab.run("w = pw.TreeWidget(tree); w")
    lab.page.mouse.click(*lab.branch(outputs, ["gibbon"]))
    lab.wait_for("w.selected == ['gibbon']")
    press(outputs, "Root here")
    lab.wait_for("w.tree.rooted")
    lab.run("w.tree = '((x:1,y:1):1,z:1,v:1);'; w.selected = ['x', 'y', 'z']")
    expect(outputs.locator(".pw-caption")).to_have_text("3 tips selected")
    lab.page.mouse.dblclick(*lab.branch(outputs, ["x", "y"]))
    lab.wait_for("w.collapsed == [['x', 'y']]")


def test_rooting_and_ladderizing_in_the_browser_agree_with_python(lab):
    outputs = lab.run("""
w = pw.TreeWidget(before := pw.read_tree(DATA / "vertebrates17_support.nwk"))
def agrees(expected):
    depths = [dict(zip(t.names, t.depths)) for t in (w.tree, expected)]
    close = all(abs(depths[0][name] - depths[1][name]) < 1e-9 for name in expected.names)
    return close and w.tree.support == expected.support == before.support and w.tree.rooted
w""")
    for clade in (["Mouse", "Rat"], ["Mouse", "Rat"], ["Bird"], ["Cow", "Whale"], ["Cow"]):
        lab.page.mouse.click(*lab.branch(outputs, clade))
        press(outputs, "Root here")
        lab.wait_for(f"agrees(before.reroot({clade}))")
    press(outputs, "Midpoint")
    lab.wait_for("agrees(before.midpoint_root())")
    expected = lab.value("w.tree.ladderize().names")
    press(outputs, "Ladderize")
    lab.wait_for(f"list(w.tree.names) == {expected} and agrees(before.midpoint_root())")


def test_layouts_zoom_pan_and_search_change_the_drawing(lab):
    outputs = lab.run("w = pw.TreeWidget(ladder(3000)); w")
    lab.branch(outputs, ["t0"])
    seen = [pixels(outputs)]
    for label, option in [("Layout", "circular"), ("Layout", "unrooted"), ("Branch lengths", "cladogram")]:
        outputs.get_by_label(label).select_option(option)
        seen.append(pixels(outputs))
    assert len(set(seen)) == 4
    lab.wait_for("w.shape == 'unrooted' and w.cladogram")
    outputs.get_by_label("Layout").select_option("rectangular")
    lab.branch(outputs, ["t0"])
    outputs.get_by_label("Find a name").fill("T2345")
    lab.page.keyboard.press("Enter")
    lab.wait_for("w.selected == ['t2345']")
    y = lab.branch(outputs, ["t2345"])[1]
    assert lab.branch(outputs, ["t2346"])[1] - y == pytest.approx(18, abs=0.1)
    left = outputs.locator("canvas").bounding_box()["x"] + 3
    lab.drag((left, y), (left, y + 50))
    assert lab.branch(outputs, ["t2345"])[1] == pytest.approx(y + 50, abs=1)


def test_a_dragged_clade_gives_the_value_of_fit_and_undo_restores(lab):
    outputs = lab.run("w = pw.TreeWidget(fit); w")
    lab.drag(lab.branch(outputs, ["chimpanzee"]), lab.branch(outputs, ["gibbon"]))
    expect(outputs.locator(".pw-note")).to_have_text("lengths and model optimised")
    assert lab.value("len({w.tree.parents[w.tree.tip(name)] for name in ('chimpanzee', 'gibbon')})") == 1
    expected = lab.value("pw.fit(aln, w.tree.with_lengths(0.1), 'HKY+G4', progress=False).log_likelihood")
    shown = float(outputs.locator(".pw-value").inner_text().replace("−", "-").replace(",", ""))
    assert shown == pytest.approx(expected, abs=0.02)
    assert lab.value("w.fit.log_likelihood") == pytest.approx(expected, abs=0.01)
    expect(outputs.locator(".pw-change")).to_contain_text("Δ −")
    press(outputs, "Undo")
    lab.wait_for("w.fit is fit")


def test_editing_works_from_the_keyboard(lab):
    outputs = lab.run("w = pw.TreeWidget(fit); w")
    lab.branch(outputs, ["human"])
    keys = lab.page.keyboard
    first, *_, last = lab.value("w._drawn.names")
    outputs.locator("canvas").focus()
    keys.press("ArrowDown")
    keys.press("Enter")
    lab.wait_for(f"w.selected == [{first!r}]")
    outputs.get_by_label("Branch length", exact=True).focus()
    for _ in range(5):
        keys.press("ArrowRight")
    keys.press("Home")
    lab.wait_for(f"w.tree.lengths[w.tree.tip({first!r})] == 0 and w.fit.log_likelihood < fit.log_likelihood")
    outputs.get_by_role("button", name="Re-optimise").press("Enter")
    lab.wait_for("w.fit.converged and abs(w.fit.log_likelihood - fit.log_likelihood) < 0.01")
    outputs.get_by_role("button", name="Move…").press("Enter")
    for key in [*["ArrowDown"] * 8, "Enter"]:
        keys.press(key)
    lab.wait_for(f"w.tree.parents[w.tree.tip({first!r})] == w.tree.parents[w.tree.tip({last!r})]")
    lab.run("moved = w.fit.tree")
    outputs.locator("canvas").press("ArrowLeft")
    outputs.get_by_role("button", name="Swap 2").press("Enter")
    lab.wait_for("w.tree.rf_distance(moved) == 2")


def test_awkward_names_stay_text_on_the_page_and_in_every_export(lab):
    outputs = lab.run(f"""
names = {AWKWARD!r}
odd = pw.Tree.from_parents(names, [5, 5, 6, 6, 7, 7, 7, -1], [0.1] * 8)
table = pd.DataFrame({{"<u>host": ["<b>x", "y&z", "y&z", "<b>x", None]}}, index=names)
w = pw.TreeWidget(odd, metadata=table, colors="<u>host", titles=["<i>"]); w""")
    lab.page.mouse.click(*lab.branch(outputs, AWKWARD[:1]))
    expect(outputs.get_by_role("tooltip")).to_have_text(f"{AWKWARD[0]}length 0.1<u>host <b>x")
    expect(outputs.locator(".pw-caption")).to_have_text(AWKWARD[0])
    picture = ElementTree.fromstring(lab.download(outputs.get_by_role("button", name="SVG")))
    assert {*AWKWARD, "<b>x", "y&z", "<i>"} <= set(picture.itertext())
    assert lab.download(outputs.get_by_role("button", name="PNG")).startswith(b"\x89PNG")
    newick = lab.download(outputs.get_by_role("button", name="Newick")).decode()
    assert list(pw.Tree.from_newick(newick).names) == AWKWARD


def test_two_trees_are_compared_with_their_differing_splits_marked(lab):
    outputs = lab.run("""
w = pw.TreeWidget("((a:1,b:1):1,c:1,(d:1,e:1):1);", compare="((e:1,d:1):1,b:1,(c:1,a:1):1);", midpoint=False)
w""")
    for clade, side, differs in [("ab", 0, True), ("de", 0, False), ("ac", 1, True), ("de", 1, False)]:
        lab.page.mouse.click(*lab.branch(outputs, list(clade), side))
        assert ("not in the other tree" in outputs.get_by_role("tooltip").inner_text()) == differs
        lab.wait_for(f"set(w.selected) == set({clade!r})")
    assert "distance 2" in lab.download(outputs.get_by_role("button", name="SVG")).decode()


def test_the_drawing_follows_the_theme_and_closing_leaves_the_picture(lab):
    outputs = lab.run("w = pw.TreeWidget(tree); w")
    lab.branch(outputs, ["human"])
    is_dark = "() => document.querySelector('.pw-tree canvas').getContext('2d').getImageData(1, 1, 1, 1).data[0] < 99"
    assert not lab.page.evaluate(is_dark)
    lab.theme("Dark")
    lab.page.wait_for_function(is_dark)
    lab.theme("Light")
    lab.run("w.close()")
    expect(outputs.locator(".pw")).to_have_count(0)
    expect(outputs.locator(".pw-still img")).to_be_visible()


def test_a_live_widget_hides_its_picture_also_in_a_page_that_is_not_jupyterlabs(lab):
    outputs = lab.run("pw.TreeWidget(tree)")
    expect(outputs.locator(".pw-tree [data-drawn]")).to_be_visible()
    shown = """picture => {
        const copy = document.body.appendChild(picture.cloneNode(true));
        const display = getComputedStyle(copy).display;
        copy.remove();
        return display;
    }"""
    assert outputs.locator(".pw-still").evaluate(shown) == "none"
