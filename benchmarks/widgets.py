"""How quickly the widgets answer, in a real JupyterLab with headless Chromium.

    python benchmarks/widgets.py FOLDER

FOLDER holds rdna101.fasta and gene1288.fasta. These are wall-clock times, as a user feels them, so other
work on the machine lengthens them.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browser.jupyterlab_driver import jupyterlab

# Does something before each of 90 frames, and counts how often the view was really drawn.
FRAME_RATE = """async (stage, action) => {
    const canvas = stage.querySelector("canvas"), scroller = stage.querySelector(".pw-scroller");
    const {left, top} = canvas.getBoundingClientRect();
    const frame = () => new Promise(requestAnimationFrame);
    const drawn = Number(stage.dataset.drawn), started = performance.now();
    for (let i = 0; i < 90; i++) {
        const at = {clientX: left + 30 + (i % 30) * 5, clientY: top + 30 + (i % 45) * 4};
        if (action === "pan") canvas.dispatchEvent(new PointerEvent("pointermove", at));
        else scroller.scrollTo(i * 3, i * 7);
        await frame();
    }
    return (1000 * (stage.dataset.drawn - drawn)) / (performance.now() - started);
}"""

# From letting go of a clade to the first new value on the page, and to the fully optimised one.
WATCH_EDIT = """(view) => {
    const value = view.querySelector(".pw-value"), note = view.querySelector(".pw-note"), old = value.textContent;
    window.edit = new Promise((done) => {
        let released, first;
        view.addEventListener("pointerup", () => { released = performance.now(); }, {capture: true, once: true});
        new MutationObserver((_, observer) => {
            if (value.textContent !== old) first ??= performance.now() - released;
            if (first && note.textContent.endsWith("model optimised")) {
                observer.disconnect();
                done([first, performance.now() - released]);
            }
        }).observe(view, {subtree: true, childList: true});
    });
}"""


def show(what, figure):
    print(f"{what:<62}{figure}", flush=True)


LARGE = """
rng = np.random.default_rng(1)
big = pw.core.random_tree([f"taxon_{i}" for i in range(10_000)], rng)
table = pd.DataFrame(index=list(big.names), data={
    "host": rng.choice(list("abcde"), 10_000), "place": rng.choice(list("uvwxyz"), 10_000),
    "year": rng.integers(1990, 2025, 10_000), "gc": rng.random(10_000), "mass": rng.gamma(2, size=10_000),
})
tracks = ["host", "place", "year", "gc", {"values": "mass", "kind": "bars"}]
"""


def large_tree(lab):
    lab.run(LARGE)
    lab.run("pw.TreeWidget('(a,b,c);')").locator("[data-drawn]").wait_for()
    for shape in ("rectangular", "circular", "unrooted"):
        lab.clear()
        settings, label = (
            ("", shape) if shape == "unrooted" else ("metadata=table, tracks=tracks", f"{shape}, five tracks")
        )
        waits = []
        for repeat in range(5):
            lab.run("w.close()" if repeat else "")
            lab.clear()
            lab.page.wait_for_timeout(1000)
            started = time.perf_counter()
            outputs = lab.begin(f"w = pw.TreeWidget(big, shape={shape!r}, {settings}); w")
            lab.page.wait_for_function("() => document.querySelector('.pw-tree [data-drawn]')")
            waits.append(time.perf_counter() - started)
            lab.finish()
        show(
            f"10,000 tips, {label}: until drawn",
            f"median {statistics.median(waits):.2f} s, most {max(waits):.2f} s",
        )
        lab.page.wait_for_timeout(3000)  # The picture for the saved notebook is drawn meanwhile.
        stage = outputs.locator("[data-drawn]")
        for label, clicks in (("whole", 0), ("zoomed in 100 times", 10)):
            for _ in range(clicks):
                outputs.get_by_label("Zoom in").click()
            box = stage.bounding_box()
            lab.page.mouse.move(box["x"] + 2, box["y"] + 2)
            lab.page.mouse.down()
            show(f"    panning, {label}", f"{stage.evaluate(FRAME_RATE, 'pan'):.0f} frames/s")
            lab.page.mouse.up()
        lab.run("w.close()")


def edits(lab, folder):
    lab.run(f"""
aln = pw.read_alignment({str(folder / "rdna101.fasta")!r})
fit = pw.infer(aln, "GTR+G4", effort="fast", seed=1, progress=False)""")
    lab.clear()
    outputs = lab.run("w = pw.TreeWidget(fit); w")
    names, times = lab.value("w._drawn.names"), []
    for tip in range(5, 85, 8):
        start, end = lab.branch(outputs, [names[tip]]), lab.branch(outputs, [names[tip + 12]])
        outputs.locator(".pw-tree").evaluate(WATCH_EDIT)
        lab.drag(start, end)
        times.append(lab.page.evaluate("() => window.edit"))
        outputs.get_by_role("button", name="Undo").click()
        lab.wait_for("w.fit is fit")
    for label, values in zip(("first value", "fully optimised value"), zip(*times, strict=True), strict=True):
        show(
            f"rdna101, ten dragged tips: {label}",
            f"median {statistics.median(values):.0f} ms, most {max(values):.0f} ms",
        )


def stopping(lab):
    lab.clear()
    outputs = lab.run("run = pw.start(aln, 'GTR+G4', effort='thorough', seed=1); run")
    outputs.locator(".pw-tree [data-drawn]").wait_for()
    lab.page.wait_for_timeout(1500)
    started = time.perf_counter()
    outputs.get_by_role("button", name="Stop").click()
    lab.page.wait_for_function("() => document.querySelector('.pw-statuses').textContent.includes('Stopped')")
    show("rdna101: from clicking Stop to 'Stopped'", f"{time.perf_counter() - started:.2f} s")


def large_alignment(lab, folder):
    lab.clear()
    outputs = lab.run(f"pw.AlignmentWidget(pw.read_alignment({str(folder / 'gene1288.fasta')!r}))")
    stage = outputs.locator("[data-drawn]")
    for label, clicks in (("with letters", 0), ("a pixel a cell", 5)):
        for _ in range(clicks):
            outputs.get_by_label("Zoom out").click()
        show(
            f"1,288 × 1,200 alignment, {label}: scrolling",
            f"{stage.evaluate(FRAME_RATE, 'scroll'):.0f} frames/s",
        )


def closing(lab):
    lab.clear()
    session = lab.page.context.new_cdp_session(lab.page)

    def megabytes():
        lab.page.wait_for_timeout(1000)
        session.send("HeapProfiler.collectGarbage")
        usage = session.send("Runtime.getHeapUsage")
        return (usage["usedSize"] + usage["backingStorageSize"]) / 1e6  # The second is that of byte arrays.

    # A notebook keeps each widget's static picture, even in its history of deleted cells. In a box they have none.
    box = "ipywidgets.VBox(ws)"
    for label, shown in (("in a box", box), ("in a box again", box), ("with their saved pictures", "*ws")):
        before = megabytes()
        lab.run(f"ws = [pw.TreeWidget(big.ladderize()) for _ in range(10)]; display({shown})")
        lab.page.wait_for_function("() => document.querySelectorAll('.pw-tree').length === 10")
        during = megabytes()
        lab.run("refs = list(map(weakref.ref, ws))\nwhile ws: ws.pop().close()")
        lab.clear()
        left = f"{during - before:+.1f} MB, {megabytes() - before:+.1f} MB"
        show(f"Ten large trees {label}: heap open, closed", left)
    show("    still alive in Python", lab.value("(gc.collect(), sum(ref() is not None for ref in refs))[1]"))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder.resolve()
    show("Load average at the start", f"{os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as scratch, jupyterlab(Path(scratch)) as lab:
        lab.run(
            "import gc, weakref, ipywidgets, numpy as np, pandas as pd, phylowidgets as pw, phylowidgets.core"
        )
        large_tree(lab)
        edits(lab, folder)
        stopping(lab)
        large_alignment(lab, folder)
        closing(lab)
        show("Console errors", len(lab.errors))


if __name__ == "__main__":
    main()
