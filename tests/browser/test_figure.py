"""The figure on the screen, its controls, and the files that its buttons give."""

import io

import figures
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

SET_UP = """
supported = pw.read_tree(DATA / "vertebrates17_support.nwk")
table = pd.DataFrame(index=list(supported.names), data={
    "species": [f"Genus {name.lower()} K{n}" for n, name in enumerate(supported.names)],
    "host": (["cow", "pig", "hen"] * 6)[:17], "mass": np.arange(17) * 1.5,
})
"""
# Every text of the next whole drawing, with the place in CSS pixels at which it is painted.
PAINTED = """async (stage) => {
    const prototype = CanvasRenderingContext2D.prototype, {fillText} = prototype, painted = [];
    prototype.fillText = function (text, x, y) {
        const at = this.getTransform().transformPoint({x, y});
        painted.push({text, x: at.x, y: at.y, isFirst: x === 0, italic: this.font.includes("italic")});
        fillText.call(this, text, x, y);
    };
    stage.closest(".pw-tree").viewer.update({selected: []});
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    prototype.fillText = fillText;
    return painted;
}"""
# The next module that anywidget loads takes longer than it allows, as on a page that is busy.
SLOW_MODULE = """() => {
    const {createObjectURL} = URL;
    URL.createObjectURL = (blob) => {
        URL.createObjectURL = createObjectURL;
        const pause = "await new Promise((done) => setTimeout(done, 2200));";
        return createObjectURL(new Blob([pause, blob], {type: blob.type}));
    };
}"""


def press(outputs, name):
    outputs.get_by_role("button", name=name, exact=True).click()


@pytest.mark.parametrize("shape", ["rectangular", "circular", "unrooted"])
def test_the_screen_and_the_file_agree_in_labels_numbers_and_positions(lab, shape):
    outputs = lab.run(f"""{SET_UP}
w = pw.TreeWidget(
    supported, shape={shape!r}, metadata=table, labels="species", italic=True, colors="host", titles=["A title"],
    collapsed=[["Mouse", "Rat"]], clades={{"Mammals": ["Human", "Opossum"]}}, width="183mm", font_size=8,
    tracks=None if {shape!r} == "unrooted" else ["host", {{"values": "mass", "kind": "bars"}}],
); w""")
    lab.branch(outputs, ["Human"])
    painted = []
    for piece in outputs.locator("[data-drawn]").evaluate(PAINTED):
        if piece["isFirst"]:
            painted.append(piece | {"text": "", "italic": ""})
        painted[-1]["text"] += piece["text"]
        painted[-1]["italic"] += piece["text"] * piece["italic"]
    svg = lab.download(outputs.get_by_role("button", name="SVG")).decode()
    assert svg == lab.value("w.to_svg()")
    written, scale = figures.texts(svg), 12.8 / 8
    assert sorted((own["text"], own["italic"]) for own in painted) == sorted(
        (t.words, t.italic) for t in written
    )
    for text in written:
        off = [
            complex(own["x"], own["y"]) / scale - complex(text.x, text.y)
            for own in painted
            if own["text"] == text.words
        ]
        # The canvas paints from the left end. The file may give the middle or the right end, further along the line.
        along = [each * np.exp(-1j * np.radians(text.turn)) for each in off]
        reach = 0.02 if text.anchor == "start" else text.size * len(text.words)
        assert any(abs(each.imag) < 0.02 and -reach < each.real < 0.02 for each in along), text

    # Lines, symbols and tracks: at a tenth of the resolution, no pixel may differ by much.
    file = Image.open(io.BytesIO(lab.download(outputs.get_by_role("button", name="PNG")))).convert("RGB")
    screen = Image.open(io.BytesIO(outputs.locator("canvas").screenshot())).convert("RGB")
    box, size = (
        (0, 0, 183 / 25.4 * 72 * scale, min(screen.height, file.height * 72 / 300 * scale)),
        (78, round(78 * file.height / file.width)),
    )
    small = [
        np.asarray(own, float) for own in (screen.resize(size, Image.BOX, box), file.resize(size, Image.BOX))
    ]
    assert np.abs(small[0] - small[1]).max() < 45 < np.abs(small[0] - np.roll(small[1], 1, axis=1)).max()
    assert lab.download(outputs.get_by_role("button", name="PDF")).startswith(b"%PDF")


def test_a_figure_is_made_by_clicking_and_its_python_makes_it_again(lab):
    lab.run(SET_UP + "table.to_csv('samples.csv')")
    outputs = lab.run("w = pw.TreeWidget(supported); w")
    press(outputs, "Figure")
    with lab.page.expect_file_chooser() as chooser:
        press(outputs, "Table…")
    chooser.value.set_files(lab.folder / "samples.csv")
    outputs.get_by_label("Names from").select_option("species")
    outputs.get_by_label("Italics").check()
    for group in ("Support", "Clades", "Tracks", "Page"):
        outputs.locator("summary", has_text=group).click()
    for label, text in [("Least bootstrap (%)", "70"), ("Width", "wide")]:
        outputs.get_by_label(label, exact=True).fill(text)
        lab.page.keyboard.press("Tab")
    expect(outputs.get_by_role("alert")).to_contain_text("such as '89mm'")
    outputs.get_by_label("Width", exact=True).fill("120")
    outputs.get_by_label("Add a track").select_option("mass")
    lab.page.keyboard.press("Tab")
    outputs.get_by_label("Kind").select_option("bars")
    lab.page.mouse.click(*lab.branch(outputs, ["Mouse", "Rat"]))
    press(outputs, "Rotate")
    outputs.get_by_label("Name this clade").fill("Rodents")
    lab.page.keyboard.press("Enter")
    outputs.get_by_label("Style").select_option("shading")
    press(outputs, "Python")
    code = outputs.get_by_label("The figure in Python")
    expect(code).to_contain_text("'style': 'shading'")
    assert lab.value("[w.width, w.min_support, w.italic, w.tracks]") == [
        "120mm",
        {"bootstrap": 0.7},
        True,
        [{"values": "mass", "kind": "bars"}],
    ]
    assert "supported" in code.inner_text()
    lab.run(code.inner_text() + ";")
    assert lab.value("widget is not w and widget.to_svg() == w.to_svg()")


def test_what_has_no_room_is_said_and_shows_on_zooming_in(lab):
    outputs = lab.run("w = pw.TreeWidget(ladder(300), height='100mm'); w")
    expect(outputs.locator(".pw-notices")).to_contain_text("No room for the 300 names")
    stage = outputs.locator("[data-drawn]")
    assert not any(own["text"].startswith("t") for own in stage.evaluate(PAINTED))
    for _ in range(6):
        outputs.get_by_label("Zoom in").click()
    assert "t150" in [own["text"] for own in stage.evaluate(PAINTED)]


def test_a_widget_that_was_slow_to_load_still_hears_python(lab):
    lab.page.evaluate(SLOW_MODULE)
    outputs = lab.run("w = pw.TreeWidget(tree); w")
    lab.run("w.selected = ['human', 'lemur']")
    expect(outputs.locator(".pw-caption")).to_have_text("2 tips selected")
    lab.errors[:] = [error for error in lab.errors if "Failed to initialize model" not in error]


def test_a_chart_takes_the_colours_of_a_dark_page(lab):
    outputs = lab.run("fit.trace.chart()")
    lab.theme("Dark")
    ink = outputs.locator("svg text", has_text="Seconds").evaluate(
        "(e) => getComputedStyle(e.closest('svg')).backgroundColor + getComputedStyle(e).color"
    )
    fill = outputs.locator("svg text", has_text="Seconds").get_attribute("fill")
    lab.theme("Light")
    assert (fill, ink.startswith("rgba(0, 0, 0, 0)"), "255, 255, 255" in ink) == ("currentColor", True, True)


def test_after_a_restart_a_tree_says_that_the_kernel_is_gone(lab):
    lab.page.evaluate("() => { window.firstNotebook = jupyterapp.shell.currentWidget; }")
    lab.new_notebook()
    try:
        outputs = lab.run(
            "import phylowidgets as pw\n"
            "pw.TreeWidget(pw.infer(pw.datasets.load('primates5'), 'JC', method='nj', progress=False))"
        )
        lab.branch(outputs, ["Human"])
        lab.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        expect(outputs.get_by_role("alert").first).to_contain_text("The kernel is gone")
        start, end = lab.branch(outputs, ["Human"]), lab.branch(outputs, ["Gibbon"])
        lab.drag(start, end)
        expect(outputs.locator(".pw-caption")).not_to_contain_text("Moving")
        expect(outputs.get_by_role("button")).to_have_text(["−", "+", "Fit"])
    finally:
        lab.page.evaluate("""async () => {
            const notebook = jupyterapp.shell.currentWidget;
            await notebook.sessionContext.shutdown();
            jupyterapp.shell.activateById(firstNotebook.id);
            notebook.dispose();
        }""")
        lab.page.wait_for_function("jupyterapp.shell.currentWidget === firstNotebook")
    # JupyterLab's debugger complains when a kernel ends under it.
    lab.errors[:] = [error for error in lab.errors if "debug" not in error.lower()]
