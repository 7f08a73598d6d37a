"""A real JupyterLab, kernel and Chromium, for tests and benchmarks. The page can reach no other host."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/docmanager-extension/plugin": {"autosave": False},
}
PATIENCE = 60  # Seconds. Generous, as the first run on a machine compiles the kernels.

_RUN = """async (code) => {
    const panel = jupyterapp.shell.currentWidget, notebook = panel.content;
    const at = notebook.widgets.length;
    notebook.model.sharedModel.insertCell(at, {cell_type: "code", source: code, metadata: {trusted: true}});
    notebook.activeCellIndex = at;
    const cell = notebook.widgets[at];
    await cell.ready;
    cell.node.dataset.cell = cell.model.id;
    window.lastRun = jupyterapp.commands.execute("notebook:run-cell").then(() =>
        cell.model.outputs.toJSON().filter((o) => o.output_type === "error").flatMap((o) => o.traceback));
    return cell.model.id;
}"""
_EVALUATE = """async (expression) => {
    const {kernel} = jupyterapp.shell.currentWidget.sessionContext.session;
    const request = {code: "", silent: true, user_expressions: {value: expression}};
    return (await kernel.requestExecute(request).done).content.user_expressions.value;
}"""

# An exception in a widget's callback belongs to no cell, so JupyterLab would keep it out of sight.
_REPORT_CALLBACK_ERRORS = """() => {
    jupyterapp.shell.currentWidget.sessionContext.iopubMessage.connect((_, {header, parent_header, content}) => {
        const failed = header.msg_type === "error" || content.text?.includes("Traceback");
        if (failed && (parent_header.msg_type === "comm_msg" || content.text)) console.error(JSON.stringify(content));
    });
}"""


class Lab:
    def __init__(self, page, folder):
        self.page, self.folder = page, folder
        self.errors = []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))

    def command(self, name, **arguments):
        self.page.evaluate(
            "async ([n, a]) => { await jupyterapp.commands.execute(n, a); }", [name, arguments]
        )

    def new_notebook(self):
        self.command("notebook:create-new", kernelName="python3")
        self.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.ready")
        self.page.evaluate(_REPORT_CALLBACK_ERRORS)

    def begin(self, code):
        """Starts a new cell, and returns the locator of its outputs."""
        return self.page.locator(f'[data-cell="{self.page.evaluate(_RUN, code)}"] .jp-Cell-outputArea')

    def finish(self):
        traceback = self.page.evaluate("() => window.lastRun")
        assert not traceback, "\n".join(traceback)

    def run(self, code):
        outputs = self.begin(code)
        self.finish()
        return outputs

    def value(self, expression):
        """A Python expression's value, through JSON. The kernel first handles any click sent before."""
        reply = self.page.evaluate(_EVALUATE, f"__import__('json').dumps({expression}).encode().hex()")
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def wait_for(self, expression):
        deadline = time.monotonic() + 20
        while not self.value(f"bool({expression})"):
            assert time.monotonic() < deadline, f"Still false: {expression}"
            self.page.wait_for_timeout(50)

    def clear(self):
        self.page.evaluate(
            "() => { const cells = jupyterapp.shell.currentWidget.model.sharedModel;"
            " cells.deleteCellRange(1, cells.cells.length); }"
        )

    def theme(self, name):
        self.command("apputils:change-theme", theme=f"JupyterLab {name}")
        self.page.wait_for_selector(f'body[data-jp-theme-name="JupyterLab {name}"]', state="attached")
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def download(self, button):
        with self.page.expect_download() as waiting:
            button.click()
        return Path(waiting.value.path()).read_bytes()

    def branch(self, outputs, names, side=0):
        """Where on the page the branch above these tips is."""
        outputs.locator('.pw-tree:not([aria-busy="true"]) [data-drawn]').scroll_into_view_if_needed()
        return outputs.locator(".pw-tree").evaluate("(e, a) => e.viewer.locate(...a)", [names, side])

    def drag(self, start, end):
        mouse = self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=4)
        mouse.up()


@contextmanager
def _server(folder):
    """The address and the token of a JupyterLab that keeps all its files under `folder`."""
    for name, values in SETTINGS.items():
        path = folder / "config" / "lab" / "user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    (folder / "notebooks").mkdir()
    token = secrets.token_hex()
    places = {f"JUPYTER_{name.upper()}_DIR": str(folder / name) for name in ("config", "data", "runtime")}
    environment = os.environ | places | {"IPYTHONDIR": str(folder / "ipython"), "JUPYTER_TOKEN": token}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    options += ["--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    with (folder / "server.log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=folder / "notebooks", env=environment, stdout=log, stderr=log)
    try:
        record, deadline = folder / "runtime" / f"jpserver-{server.pid}.json", time.monotonic() + PATIENCE
        while not (record.exists() and record.read_text().endswith("}")):
            assert server.poll() is None and time.monotonic() < deadline, (folder / "server.log").read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{json.loads(record.read_text())['port']}/", token
    finally:
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()


@contextmanager
def jupyterlab(folder, *, width=1100, height=1400, pixel_ratio=1):
    """A `Lab` with a new notebook open."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE / 2)
    with _server(folder) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=pixel_ratio)
        page.set_default_timeout(1000 * PATIENCE)
        lab = Lab(page, folder / "notebooks")

        def refuse(route):
            lab.errors.append(f"A request went to {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith(address), refuse)
        page.goto(f"{address}lab?token={token}")
        page.wait_for_selector(".jp-Launcher")
        page.evaluate("async () => { await jupyterapp.restored; jupyterapp.shell.collapseLeft(); }")
        lab.new_notebook()
        try:
            yield lab
        finally:
            browser.close()
