"""Retakes the pictures under docs/images in a real JupyterLab: `python benchmarks/screenshots.py`."""

import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from browser.jupyterlab_driver import jupyterlab  # noqa: E402

SET_UP = """
import phylowidgets as pw
aln, apes = pw.datasets.load("vertebrates17"), pw.datasets.load("primates9")
methods = ["ml", "hill_climb", "stepwise"]
for _ in range(2):  # The first round loads the compiled kernels, which would show in the traces.
    fits = {method: pw.infer(aln, method=method, seed=1, progress=False) for method in methods}
fit, nj = fits["ml"], pw.infer(aln, method="nj", progress=False)
support = pw.bootstrap(fit, seed=1, threads=1, progress=False)
null = pw.infer(apes, "HKY+G4", seed=1, progress=False)
test = pw.lrt(null, pw.fit(apes, null.tree, "TIM3+G4", progress=False), progress=False)
genes = pw.datasets.load("amniotes12")
turtles = pw.infer(genes, pw.partitioned(genes.charsets, "HKY+G4"), outgroup="Frog", seed=1, progress=False)
groups = {
    "Turtles": ["Sea turtle", "Side-necked turtle"], "Birds": ["Chicken", "Finch"], "Mammals": ["Human", "Platypus"]
}
"""
CELLS = {
    "compare": "pw.TreeWidget(support, compare=nj, titles=['Maximum likelihood', 'Neighbour joining'])",
    "trace": "pw.TraceWidget(fits, last=20, step=3)",
    "alignment": "pw.AlignmentWidget(fit, selected=['Mouse', 'Rat'])",
    "lrt": "test",
}


def capture(lab, outputs, name):
    lab.page.mouse.move(0, 0)
    lab.page.wait_for_timeout(1500)
    box = outputs.locator(".pw-panel, .pw").first.bounding_box()
    clip = {"x": box["x"] - 6, "y": box["y"] - 4, "width": box["width"] + 12, "height": box["height"] + 8}
    lab.page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png", clip=clip)
    lab.clear()


def main():
    with (
        tempfile.TemporaryDirectory() as scratch,
        jupyterlab(Path(scratch), height=1800, pixel_ratio=1.5) as lab,
    ):
        lab.page.add_style_tag(
            content=":root {--jp-ui-font-family: Helvetica, Arial !important} .jp-OutputPrompt {opacity: 0}"
        )
        lab.run(SET_UP)
        lab.clear()
        outputs = lab.run("pw.TreeWidget(turtles, clades=groups)")
        lab.drag(lab.branch(outputs, ["Caiman"]), lab.branch(outputs, ["Chicken", "Finch"]))
        outputs.get_by_text("model optimised").wait_for()
        capture(lab, outputs, "editor")
        for name, code in CELLS.items():
            capture(lab, lab.run(code), name)
        outputs = lab.run("pw.Workbench()")
        outputs.get_by_label("Dataset").select_option("primates9")
        outputs.get_by_label("Seed").fill("1")
        outputs.get_by_role("button", name="Run", exact=True).click()
        outputs.get_by_label("fit1").wait_for()
        lab.page.mouse.click(*lab.branch(outputs, ["tarsier", "lemur"]))
        outputs.get_by_role("button", name="Root here").click()
        outputs.get_by_label("edit1").wait_for()
        outputs.get_by_role("button", name="Analyse").click()
        outputs.get_by_label("bootstrap1").wait_for()
        capture(lab, outputs, "workbench")


if __name__ == "__main__":
    main()
