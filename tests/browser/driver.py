"""A cdite server on loopback, and a user of it in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120_000  # milliseconds; fits are slow on a busy machine
COMMAND = (sys.executable, "-m", "cdite_app", "app")
NO_SWEEPS = "--runner.postScriptGC=false"  # they take a fifth of a short-lived server's time
# With no graphics card, a spinner keeps a core busy for as long as the test waits.
NO_ANIMATIONS = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("* { animation: none !important; transition: none !important }");
    document.adoptedStyleSheets = [sheet];
}"""
expect.set_options(timeout=PATIENCE)


@contextmanager
def serve(folder, command=COMMAND, python_path=ROOT):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    log = Path(folder) / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, f"--server.port={port}", "--server.headless=true"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(python_path), "PYTHONUNBUFFERED": "1"},
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while "URL:" not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}", log=log, pid=process.pid)
    finally:
        process.kill()
        process.wait()


def launch_chromium(playwright):
    return playwright.chromium.launch(
        executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
        args=[
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ],
    )


@contextmanager
def new_user(browser, server):
    """No page may have asked another host for anything."""
    user = App(browser, server.url)
    yield user
    user.close()
    assert user.outside_requests == []


class App:
    def __init__(self, browser, url, width=1366, height=900, theme="light"):
        self.url, self.outside_requests = url, []
        size = {"width": width, "height": height}
        self.context = browser.new_context(
            viewport=size, color_scheme=theme, reduced_motion="reduce"
        )
        self.context.add_init_script(NO_ANIMATIONS)
        self.context.set_default_timeout(PATIENCE)
        self.context.on("request", self._note_if_outside)
        self.page = self.context.new_page()

    def _note_if_outside(self, request):
        if request.url.startswith("http") and not request.url.startswith(self.url):
            self.outside_requests.append(request.url)

    def close(self):
        self.context.close()

    def forget(self):
        """After the next `open`, the server takes this for another browser."""
        self.context.set_offline(False)
        if self.page.url.startswith("file:"):
            self.page.goto(f"{self.url}/_stcore/health")
        if self.page.url.startswith(self.url):
            self.page.evaluate("localStorage.clear(); sessionStorage.clear()")

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.get_by_role("heading", level=1).wait_for()
        self.settle()

    def settle(self):
        """Wait until the script has finished and everything is drawn, and check it did not fail."""
        self.page.wait_for_function(
            """since => {
                const busy = document.querySelector(
                    '[data-testid=stApp]:not([data-test-script-state=notRunning]),'
                    + '[data-testid=stSkeleton], [data-stale=true]');
                if (busy || window.since !== since) window.quiet = Date.now();
                window.since = since;
                return Date.now() - window.quiet > 500;
            }""",
            arg=time.monotonic(),
            polling=50,
        )
        assert self.page.get_by_test_id("stException").count() == 0, self.text()

    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()

    def shows(self, text):
        expect(self.page.get_by_test_id("stMain")).to_contain_text(text)

    def go(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        self.page.get_by_role("heading", level=1, name=title, exact=True).wait_for()
        self.settle()

    def click(self, name):
        self.page.get_by_role("button", name=name).first.click()
        self.settle()

    def widget(self, kind, label):
        title = self.page.get_by_test_id("stWidgetLabel").filter(has_text=label)
        return self.page.get_by_test_id(kind).filter(has=title).first

    def select(self, label, option):
        box = self.widget("stSelectbox", label).get_by_role("combobox")
        if box.input_value() == option:  # already suggested
            return
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def slide(self, label, steps):
        handle = self.widget("stSlider", label).get_by_role("slider")
        for _ in range(abs(steps)):
            handle.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.settle()

    def upload(self, label, path):
        self.widget("stFileUploader", label).locator("input[type=file]").set_input_files(path)
        self.settle()

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).click()
        return Path(download.value.path()).read_bytes()

    def figure(self, key):
        """The figure drawn by `show_figure` under a key that starts with this."""
        found = self.page.locator(f"[class*='st-key-{key}'] .js-plotly-plot").first
        found.locator(".main-svg").first.wait_for()
        return found

    def traces(self, key):
        return self.figure(key).evaluate(
            "plot => plot._fullData.map(t => ({name: t.name, x: Array.from(t.x ?? []),"
            " y: Array.from(t.y ?? [])}))"
        )

    def click_point(self, key, x, y):
        plot = self.figure(key)
        plot.scroll_into_view_if_needed()
        left, top = plot.evaluate(
            """(plot, [x, y]) => {
                const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
                return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
            }""",
            [x, y],
        )
        self.page.mouse.move(left, top)
        plot.locator(".hovertext").wait_for()
        self.page.mouse.click(left, top)

    def click_table_row(self, position):
        """The table is a canvas, with a header and rows that are 35 pixels high."""
        table = self.page.get_by_test_id("stDataFrame").last
        table.hover()
        self.settle()  # it ignores clicks while the page scrolls
        table.click(position={"x": 200, "y": 35 * (position + 1.5)}, delay=50)

    def run_sample(self, title="Simulation with known effects"):
        self.open()
        self.click(title)
        self.run()

    def run(self):
        self.page.get_by_role("button", name="Run the analysis").click()
        self.page.get_by_role("heading", level=1, name="Individuals").wait_for()
        self.settle()
