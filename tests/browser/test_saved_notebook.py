import nbformat
from nbconvert import HTMLExporter
from playwright.sync_api import expect

RESULTS = ["fit", "fit.tree", "aln", "fit.model", "fit.trace", "w", "pw.AlignmentWidget(fit)"]


def test_a_saved_notebook_shows_pictures_without_a_kernel_and_through_nbconvert(lab):
    live = lab.run(f"w = pw.TreeWidget(tree)\ndisplay({', '.join(RESULTS)}, fit.trace.chart())")
    expect(live.locator(".vega-embed canvas, .vega-embed svg.marks")).to_be_visible()
    lab.run("w.titles = ['Changed later']")
    lab.page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
    notebook = nbformat.read(lab.folder / "Untitled.ipynb", as_version=4)
    pictures = [output.data.get("image/svg+xml") for output in notebook.cells[1].outputs]
    assert len(list(filter(None, pictures))) == len(RESULTS)
    assert any("Changed later" in picture for picture in filter(None, pictures))

    page, _ = HTMLExporter().from_notebook_node(notebook)
    assert page.count('class="pw-still ') == len(RESULTS)
    assert page.count('src="data:image/png') == 1
    assert "widget-view+json" not in page

    # The copy is signed, as the user's own notebook would be; the other is a stranger's, and is not trusted.
    lab.page.evaluate("""async () => {
        const {contents} = jupyterapp.serviceManager;
        await contents.save("own.ipynb", await contents.get("Untitled.ipynb"));
    }""")
    notebook.cells[1].source += " "
    nbformat.write(notebook, lab.folder / "foreign.ipynb")
    for path in ("own.ipynb", "foreign.ipynb"):
        lab.command("docmanager:open", path=path, kernelPreference={"shouldStart": False, "canStart": False})
        try:
            lab.page.evaluate("() => jupyterapp.shell.currentWidget.context.ready")
            reopened = lab.page.locator(f"#{lab.page.evaluate('() => jupyterapp.shell.currentWidget.id')}")
            expect(reopened.locator(".pw-still")).to_have_count(len(RESULTS))
            for image in reopened.locator(".pw-still img").all():
                expect(image).to_be_visible()
                expect(image).not_to_have_js_property("naturalWidth", 0)
            expect(reopened.get_by_text("Loading widget").filter(visible=True)).to_have_count(0)
        finally:
            lab.command("docmanager:open", path="Untitled.ipynb")
    # ipywidgets' own extension throws this for any notebook that has no kernel.
    lab.errors[:] = [e for e in lab.errors if not ("reading 'kernel'" in e and "jupyterlab-manager" in e)]
