"""The JupyterLab extension: files that are opened from the file browser, with no kernel."""

import gzip
import json

import pytest
from cases import bundled, ladder
from playwright.sync_api import expect

import phylowidgets as pw

VIEWER = "Phylogenetics Viewer"
TREES = "((a:1,b:1):1,c:1,d:1);\n((a:1,c:1):1,b:1,d:2);\n((a:1,d:1):1,b:1,c:3);\n"
_KERNELS = """async () => {
    const {kernels} = jupyterapp.serviceManager;
    await kernels.refreshRunning();
    return [...kernels.running()].map(({id}) => id);
}"""
_CLOSE_NEW_TABS = """async () => {
    const {shell} = jupyterapp;
    shell.collapseLeft();
    shell.activateById(currentBefore.id);
    for (const widget of [...shell.widgets("main")].filter((each) => !tabsBefore.includes(each))) {
        if (widget.sessionContext) await widget.sessionContext.shutdown();
        widget.dispose();
    }
}"""


class Files:
    """A test's own folder, open in the file browser."""

    def __init__(self, lab, name):
        self.lab, self.page, self.folder = lab, lab.page, lab.folder / name
        self.folder.mkdir()

    def entry(self, name):
        self.lab.command("filebrowser:go-to-path", path=self.folder.name)
        self.lab.command("filebrowser:refresh")
        row = self.page.locator(".jp-DirListing-item", has=self.page.get_by_text(name, exact=True))
        return row.locator(".jp-DirListing-itemIcon")

    def open(self, name, content=None):
        if content is not None:
            (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        self.entry(name).dblclick()
        expect(self.page.locator(".lm-DockPanel-tabBar .jp-mod-current")).to_have_text(name)
        return self.view()

    def view(self):
        view = self.page.locator(".pw-file:visible")
        expect(view).to_have_attribute("aria-busy", "false")
        return view

    def forgive_not_found(self):
        """The browser logs every 404 as an error."""
        self.lab.errors[:] = [error for error in self.lab.errors if "404" not in error]

    def toolbar(self, label):
        return self.page.locator(".jp-Document:visible .jp-Toolbar jp-button", has_text=label)


@pytest.fixture
def files(lab, request):
    lab.page.evaluate(
        "() => { tabsBefore = [...jupyterapp.shell.widgets('main')];"
        " currentBefore = jupyterapp.shell.currentWidget; }"
    )
    yield Files(lab, request.node.name[:40])
    lab.command("filebrowser:go-to-path", path="/")
    lab.page.evaluate(_CLOSE_NEW_TABS)
    lab.page.wait_for_function("jupyterapp.shell.currentWidget === currentBefore")


def has_clade(view, names):
    expect(view.locator(".pw-tree [data-drawn]")).to_be_visible()
    return view.locator(".pw-tree").evaluate("(e, names) => e.viewer.locate(names) !== null", names)


def test_a_double_click_opens_a_tree_with_no_kernel(files):
    kernels = files.page.evaluate(_KERNELS)
    newick = "(('<img src=x>':0.1,Ünï:0.2)95:0.1,c:0.3,d:0.4);"
    view = files.open("odd #1 100%?.treefile", newick)
    expect(view.locator(".pw-item")).to_have_text("4 tips, unrooted, length 1.1")
    files.page.mouse.click(*files.lab.branch(view, ["<img src=x>"]))
    expect(view.locator(".pw-caption")).to_contain_text("<img src=x>")
    saved = pw.read_tree(files.lab.download(view.get_by_role("button", name="Newick")))
    assert saved.support == pw.Tree.from_newick(newick).support
    view.get_by_role("button", name="Root here").click()
    files.page.wait_for_function(
        "(e) => e.viewer.locate(['Ünï', 'c', 'd'])", arg=view.locator(".pw-tree").element_handle()
    )
    assert files.lab.download(view.get_by_role("button", name="PDF")).startswith(b"%PDF")
    expect(view.locator(".pw-stepper")).to_be_hidden()
    assert files.page.evaluate(_KERNELS) == kernels


def test_many_trees_are_stepped_through_and_keep_the_layout(files):
    view = files.open("run.trees.gz", gzip.compress(TREES.encode()))
    expect(view.locator(".pw-stepper")).to_contain_text("of 3")
    expect(view.get_by_label("Previous")).to_be_disabled()
    assert has_clade(view, ["a", "b"])
    view.get_by_label("Layout").select_option("circular")
    view.get_by_label("Next").click()
    expect(view.locator(".pw-item")).to_contain_text("length 6")
    assert has_clade(view, ["a", "c"]) and not has_clade(view, ["a", "b"])
    expect(view.get_by_label("Layout")).to_have_value("circular")
    view.get_by_label("Number").fill("99")
    files.page.keyboard.press("Enter")
    expect(view.locator(".pw-item")).to_contain_text("length 7")
    expect(view.get_by_label("Number")).to_have_value("3")
    # Faster than the server answers: the last wish is the one that is shown.
    view.get_by_label("Step through").evaluate(
        "(e) => { for (e.value of [1, 0, 2, 0]) e.dispatchEvent(new Event('input')); }"
    )
    expect(files.view().locator(".pw-item")).to_contain_text("length 5")
    expect(files.toolbar("Open as text")).to_be_hidden()


def test_a_nexus_file_shows_its_alignment_and_its_tree(files):
    nexus = """#NEXUS
    begin data; dimensions ntax=3 nchar=4; format datatype=dna; matrix
    ant ACGT
    bee ACGA
    cow ATGR; end;
    begin trees; tree one = ((ant,bee),cow); end;"""
    view = files.open("both.nex", nexus.encode("utf-16"))
    view.locator(".pw-scroller").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "End"):
        files.page.keyboard.press(key)
    expect(view.locator(".pw-reading")).to_have_text("3 taxa × 4 sites; site 4, cow: R")
    view.get_by_role("button", name="Tree", exact=True).click()
    assert has_clade(view, ["ant", "bee"])
    expect(view.locator(".pw-alignment")).to_have_count(0)


def test_a_saved_fit_shows_its_figures_tree_alignment_and_trace(files):
    files.lab.run(f"fit.save({str(files.folder / 'apes.phylo')!r})")
    fit = pw.load(files.folder / "apes.phylo")
    view = files.open("apes.phylo")
    expect(view.locator(".pw-file-text")).to_contain_text(f"−{-fit.log_likelihood:,.2f}")
    assert has_clade(view, list(fit.tree.clade(fit.tree.n_tips)))
    view.get_by_role("button", name="Alignment").click()
    view.locator(".pw-alignment [data-drawn] canvas").hover(position={"x": 300, "y": 70})
    expect(view.get_by_role("tooltip")).to_contain_text(f"{fit.tree.names[0]} ")
    expect(view.get_by_role("tooltip")).to_contain_text("log-likelihood −")
    expect(files.toolbar("Analyse")).to_be_hidden()
    view.get_by_role("button", name="Trace").click()
    expect(view.locator(".pw-plot")).to_be_visible()
    view.get_by_label("Step through").press("End")
    expect(view.get_by_label("Number")).to_have_value(str(len(fit.trace) - 1))
    expect(view.locator(".pw-item")).to_contain_text(f"−{-fit.trace.steps[-1].objective:,.2f}")
    view.get_by_role("button", name="Model and methods").click()
    expect(view.locator(".pw-file-text")).to_contain_text(fit.describe())


def test_a_bad_file_shows_the_readers_sentence_until_it_is_mended_in_the_editor(files):
    ragged = ">ant\nACGT\n>bee\nACGT\n><b>cow\nACG"
    with pytest.raises(pw.PhyloError) as refusal:
        pw.read_contents(ragged, name="genes.fasta")
    view = files.open("genes.fasta", ragged)
    expect(view.get_by_role("alert")).to_have_text(str(refusal.value))
    expect(view.locator("pre")).to_have_text(ragged)
    files.toolbar("Open as text").click()
    files.page.locator(".jp-FileEditor .cm-line", has_text="<b>cow").click()
    files.page.keyboard.press("Control+End")
    files.page.keyboard.type("T")
    files.lab.command("docmanager:save")
    view = files.open("genes.fasta")
    expect(view.locator(".pw-reading")).to_have_text("3 taxa × 4 sites")
    expect(view.get_by_role("alert")).to_have_count(0)


def test_any_file_can_be_opened_with_the_viewer_and_warnings_are_shown(files):
    (files.folder / "data.txt").write_bytes("(André,b,c);".encode("windows-1252"))
    files.entry("data.txt").click(button="right")
    files.page.locator(".lm-Menu").get_by_text("Open With").hover()
    files.page.locator(".lm-Menu").get_by_text(VIEWER).click()
    expect(files.view().locator(".pw-notice")).to_contain_text("read as Windows-1252, which gives 'André'")


def test_the_viewer_never_writes_and_follows_a_renamed_or_changed_file(files):
    view = files.open("keep.nwk", TREES)
    files.page.locator(".pw-file-panel").press("Control+s")
    expect(files.page.get_by_text("keep.nwk is read-only")).to_be_visible()
    files.lab.command("docmanager:save-as")
    expect(files.page.get_by_text("The viewer does not write files")).to_be_visible()
    assert {path.name: path.read_text() for path in files.folder.rglob("*.nwk")} == {"keep.nwk": TREES}

    view.get_by_label("Step through").press("End")
    files.page.evaluate("() => jupyterapp.shell.currentWidget.context.rename('new.nwk')")
    files.view()
    (files.folder / "new.nwk").write_text("(x,y,z);\n((p,q),(r,s));")
    files.page.locator('jp-button[title="Read the file again"]:visible').click()
    expect(view.locator(".pw-item")).to_have_text("4 tips, rooted")
    expect(view.get_by_label("Number")).to_have_value("2")

    (files.folder / "new.nwk").unlink()
    view.get_by_label("Previous").click()
    expect(view.get_by_role("alert")).to_contain_text("new.nwk is gone")
    files.forgive_not_found()


def test_trees_on_other_taxa_can_follow_a_selection(files):
    view = files.open("genes.nwk", "((a,b),(c,d),e);\n(x,y,(z,a));")
    files.page.mouse.dblclick(*files.lab.branch(view, ["c", "d"]))
    files.page.mouse.click(*files.lab.branch(view, ["a", "b"]))
    view.get_by_label("Next").click()
    expect(view.locator(".pw-item")).to_contain_text("4 tips")
    assert has_clade(view, ["z", "a"])
    expect(view.locator(".pw-caption")).to_have_text("1 tip selected")


def test_a_plugins_summary_is_sanitised(files):
    html = '<b onclick="1">kept</b><script>1</script><iframe></iframe>'
    reply = json.dumps({"version": "1", "titles": ["Summary"], "html": html}) + "\n"
    files.page.route("**/api/view/**", lambda route: route.fulfill(body=reply), times=1)
    assert files.open("plugin.phylo", "").locator(".pw-file-text").inner_html() == "<b>kept</b>"


def test_a_server_without_the_handler_is_explained(files):
    files.page.route("**/api/view/**", lambda route: route.fulfill(status=404, body="<html>"), times=1)
    expect(files.open("tree.nwk", TREES).get_by_role("alert")).to_contain_text("Restart JupyterLab")
    files.forgive_not_found()


def test_a_deep_tree_fills_its_tab(files):
    view = files.open("ladder.tre", ladder(3000).to_newick())
    assert has_clade(view, ["t0", "t1"])
    files.page.wait_for_function(
        "(e) => Math.abs(e.parentElement.clientHeight - e.offsetHeight) < 2", arg=view.element_handle()
    )


def test_the_launcher_card_opens_a_running_workbench(files):
    files.lab.command("launcher:create", cwd=files.folder.name)
    files.page.locator(".jp-LauncherCard:visible", has_text="Phylogenetics Workbench").click()
    notebook = files.page.locator(".jp-NotebookPanel:visible")
    expect(notebook.locator(".pw-panel").first).to_be_visible()
    assert files.lab.value("type(bench).__name__") == "Workbench"
    assert "pw.Workbench()" in (files.folder / "Untitled.ipynb").read_text()


def test_analyse_opens_the_workbench_on_the_alignment(files):
    alignment, _ = bundled("primates9")
    pw.write_alignment(alignment, files.folder / "it's.phy")
    files.open("it's.phy")
    files.toolbar("Analyse").click()
    expect(files.page.locator(".jp-NotebookPanel:visible .pw-panel").first).to_be_visible()
    assert files.lab.value("bench.alignment.names") == list(alignment.names)
