import pytest
from playwright.sync_api import expect

import phylowidgets as pw


def button(outputs, name):
    return outputs.get_by_role("button", name=name, exact=True)


def upload(lab, outputs, name, text, label="Upload"):
    (lab.folder / name).write_text(text)
    with lab.page.expect_file_chooser() as chooser:
        button(outputs, label).click()
    chooser.value.set_files(lab.folder / name)


def test_from_an_uploaded_file_to_a_downloaded_tree(lab, tmp_path):
    data = pw.datasets.load("primates5")
    rows = {f"<i>{name}&": data.sequence(name) for name in data.names}
    outputs = lab.run("bench = pw.Workbench(); bench")
    upload(lab, outputs, "apes.fasta", ">a\nACGT\n>b\nAC\n>c\nAC\n")
    expect(outputs.get_by_role("alert")).to_contain_text("unaligned")
    upload(lab, outputs, "apes.fasta", "".join(f">{name}\n{row}\n" for name, row in rows.items()))
    expect(outputs.locator(".pw-panel").get_by_text("apes.fasta: 5 taxa × 895 sites")).to_be_visible()
    outputs.get_by_label("Substitution").select_option("HKY")
    expect(outputs.get_by_label("Model", exact=True)).to_have_value("HKY+G4")
    outputs.get_by_label("Seed").fill("7")
    button(outputs, "Run").press("Enter")

    tree = pw.Tree.from_newick(lab.download(button(outputs, "Tree")).decode())
    expected = pw.infer(pw.Alignment.from_sequences(rows), "HKY+G4", seed=7)
    assert tree.rf_distance(expected.tree) == 0
    assert tree.total_length == pytest.approx(expected.tree.total_length)
    (tmp_path / "fit.phylo").write_bytes(lab.download(button(outputs, "Whole result")))
    assert pw.load(tmp_path / "fit.phylo").tree == tree
    expect(outputs.locator(".pw-code")).to_contain_text("pw.infer(aln1, model='HKY+G4', method='ml', seed=7)")


def test_a_registered_method_is_run_stopped_and_compared(lab):
    outputs = lab.run("bench = pw.Workbench(aln); bench")
    outputs.get_by_label("Method").select_option("endless")
    expect(outputs.locator(".pw-panel").get_by_text("Runs until it is stopped")).to_be_visible()
    button(outputs, "Run").click()
    button(outputs, "Stop").click()
    expect(outputs.locator(".pw-sortable")).to_contain_text("stopped")
    outputs.get_by_label("Method").select_option("nj")
    button(outputs, "Run").click()
    expect(outputs.get_by_label("fit2")).to_be_checked()
    outputs.get_by_label("fit1").check()
    expect(outputs.locator(".pw-legend")).to_contain_text("fit1: endless")
    assert lab.value("list(bench.results)") == ["fit1", "fit2"]


def test_an_upload_may_exceed_the_limit_on_one_message(lab):
    outputs = lab.run("bench = pw.Workbench(); bench")
    upload(lab, outputs, "long.fasta", "".join(f">{name}\n{'ACGT' * 900_000}\n" for name in "abc"))
    expect(outputs.locator(".pw-panel").get_by_text("long.fasta: 3 taxa × 3,600,000 sites")).to_be_visible()


def test_from_genes_and_their_partition_file_to_a_tree_with_supports(lab):
    data, outputs = pw.datasets.load("turtles12"), lab.run("bench = pw.Workbench(); bench")
    for name in data.charsets:
        pw.write_alignment(data.select(sites=name), lab.folder / f"{name}.fasta")
    with lab.page.expect_file_chooser() as chooser:
        button(outputs, "Upload").click()
    chooser.value.set_files([lab.folder / f"{name}.fasta" for name in data.charsets])
    expect(
        outputs.locator(".pw-panel").get_by_text("4 genes: 12 taxa × 1,000 sites, dna, in 4 parts")
    ).to_be_visible()
    upload(lab, outputs, "parts.txt", "HKY+G, <b>front = 1-568\nK80, back = 569-1000\n", "Partition file")
    expect(outputs.locator(".pw-panel").get_by_text("in 2 parts: '<b>front' and 'back'")).to_be_visible()
    outputs.get_by_label("Effort").select_option("fast")
    button(outputs, "Run").click()
    expect(outputs.get_by_label("fit1")).to_be_checked()
    outputs.get_by_label("Analysis").select_option("Concordance factors")
    expect(outputs.get_by_label("Gene trees")).to_be_visible()
    button(outputs, "Analyse").click()
    expect(outputs.locator(".pw-panel").get_by_text("gN of the 2 gene trees")).to_be_visible()
    tree = pw.Tree.from_newick(lab.download(button(outputs, "Tree")).decode())
    assert list(tree.support) == ["gcf", "scf"]
    outputs.get_by_label("1", exact=True).check()
    lab.wait_for(
        "', '.join(sorted(bench._tree_on_show.selected)) == bench.results['concordance1'].table.taxa[0]"
    )


def test_a_drag_a_new_root_and_a_bootstrap_are_repeated_by_the_downloaded_python(lab, tmp_path, monkeypatch):
    pw.write_alignment(pw.datasets.load("primates9"), lab.folder / "on the server.fasta")
    outputs = lab.run("bench = pw.Workbench(); bench")
    outputs.get_by_title("Upload: choose on the server").click()
    outputs.get_by_label("Files").select_option("on the server.fasta")
    button(outputs, "Choose").click()
    outputs.get_by_label("Model", exact=True).fill("HKY")
    button(outputs, "Run").click()
    expect(outputs.get_by_label("fit1")).to_be_checked()
    lab.drag(lab.branch(outputs, ["gorilla"]), lab.branch(outputs, ["gibbon"]))
    expect(outputs.get_by_label("edit1")).to_be_checked()
    lab.page.mouse.click(*lab.branch(outputs, ["lemur"]))
    button(outputs, "Root here").click()
    expect(outputs.locator(".pw-code")).to_contain_text("reroot(['lemur'])")
    button(outputs, "Analyse").click()
    expect(outputs.get_by_label("bootstrap1")).to_be_checked()
    supported = pw.read_tree(lab.download(button(outputs, "Tree")))
    script = lab.download(outputs.get_by_title("Download: Python"))
    (tmp_path / "session.phylo").write_bytes(lab.download(button(outputs, "Session")))
    assert b"<h2>Figure</h2><img" in lab.download(button(outputs, "Report"))

    monkeypatch.chdir(lab.folder)
    exec(script, again := {})
    clicked = pw.load(tmp_path / "session.phylo").results
    assert list(clicked) == ["fit1", "edit1", "bootstrap1"]
    assert [again[name].tree for name in clicked] == [result.tree for result in clicked.values()]
    assert (
        again["edit1"].log_likelihood == clicked["edit1"].log_likelihood < clicked["fit1"].log_likelihood - 1
    )
    assert supported == again["bootstrap1"].tree and supported.support["bootstrap"]
    assert {"gorilla", "gibbon"} in [set(supported.clade(node)) for node in range(supported.root)]
    assert ("lemur",) in [supported.clade(node) for node in supported.children[supported.root]]
