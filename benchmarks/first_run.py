"""A newcomer's first minute: from opening JupyterLab with no kernel compiled, to the tour's first tree.

    python benchmarks/first_run.py CLONE [--reading 20] [--pictures FOLDER]

CLONE is a fresh clone, in which `python run.py lab` is started. Its compiled kernels are deleted first.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("clone", type=Path)
    parser.add_argument("--reading", type=float, default=20, help="seconds before the first cell is run")
    parser.add_argument("--pictures", type=Path, help="a folder for a screenshot of each step")
    arguments = parser.parse_args()
    for kernel in arguments.clone.rglob("*.kernel"):
        kernel.unlink()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.set_default_timeout(120_000)

        def picture(name: str) -> None:
            if arguments.pictures:
                page.screenshot(path=arguments.pictures / f"{name}.png")

        places = {f"JUPYTER_{name}_DIR": f"{scratch}/{name}" for name in ("CONFIG", "DATA", "RUNTIME")}
        command = [sys.executable, "run.py", "lab", f"{scratch}/notebooks", "--no-browser"]
        server = subprocess.Popen(
            command,
            cwd=arguments.clone,
            env=os.environ | places,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        try:
            address = next(
                found[0] for line in server.stderr if (found := re.search(r"http://127\S+token=\w+", line))
            )
            time.sleep(1)  # The server prints its address a moment before it listens.
            page.goto(address)
            page.get_by_role("heading", name="Where do turtles belong?").wait_for()
            opened = time.perf_counter()
            picture("1-opened")
            page.locator(".jp-CodeCell .cm-content").first.click()
            time.sleep(max(0, opened + arguments.reading - time.perf_counter()))
            began = time.perf_counter()
            page.keyboard.press("Shift+Enter")
            if arguments.reading < 10:
                page.get_by_text("Compiling the kernels").locator("visible=true").first.wait_for(
                    timeout=20_000
                )
                picture("2-compiling")
            # The live view has a tree too, which gives way to one line at the end.
            page.get_by_text("Converged in").first.wait_for(timeout=40_000)
            page.locator(".pw-tree [data-drawn]").last.wait_for(timeout=10_000)
            print(f"The first tree took {time.perf_counter() - began:.1f} s")
            picture("3-tree")
        finally:
            os.killpg(server.pid, signal.SIGTERM)
            server.wait()


if __name__ == "__main__":
    main()
