"""The real Netzgrafik-Editor, served on loopback and driven in headless Chromium."""

import functools
import os
import shutil
import threading
from collections import defaultdict
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.support import ROOT

APPLICATION = Path(os.environ.get("NETZGRAFIK_EDITOR") or ROOT / ".editor/package/dist")
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
LOADED = "document.querySelector('sbb-root').netzgrafikDto"


class _Silent(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def running_editor():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    if not (APPLICATION / "index.html").is_file():
        pytest.skip("the Netzgrafik-Editor's npm package is not unpacked in .editor; see .ci/run")
    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Silent, directory=APPLICATION))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}/"
    try:
        with playwright.sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=chromium, args=QUIET).new_page()
            page.set_viewport_size({"width": 1600, "height": 900})
            page.set_default_timeout(120_000)
            page.route("**/*", lambda r: r.continue_() if r.request.url.startswith(address) else r.abort())
            page.goto(address)
            page.locator("[svgicon=nine-squares-small]").first.click()
            try:
                yield Editor(page)
            finally:
                page.goto("about:blank")
                page.unroute_all(behavior="ignoreErrors")
    finally:
        server.shutdown()
        server.server_close()


class Editor:
    def __init__(self, page):
        self.page, self.errors, self.files = page, [], 0
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda line: line.text.startswith("ERROR") and self.errors.append(line.text))

    def open(self, path):
        """Import a file as a user does, and give the document as the editor now holds it."""
        self.errors.clear()
        self.page.evaluate(
            """() => {
              const read = FileReader.prototype.readAsText;
              window.imported = new Promise((done) => {
                FileReader.prototype.readAsText = function (file) {
                  FileReader.prototype.readAsText = read;
                  this.addEventListener("loadend", () => setTimeout(() => requestAnimationFrame(done), 300));
                  read.call(this, file);
                };
              });
            }"""
        )
        self.page.locator("input[type=file][accept*=json]").first.set_input_files(path)
        self.page.evaluate("window.imported")
        # Its icons come from the internet, which the test keeps shut.
        errors = [error for error in self.errors if "Error retrieving icon" not in error]
        assert not errors, errors
        return self.page.evaluate(f"JSON.parse(JSON.stringify({LOADED}))")

    def labels(self):
        """What the sheet shows at each section, by the kind of label. Times in an odd hour count on from 60."""
        script = """() => [...document.querySelectorAll("text.edge_text:not(.hidden)")]
          .map((label) => [Number(label.id), [...label.classList], label.textContent])"""
        shown = defaultdict(dict)
        for section, classes, text in self.page.evaluate(script):
            if "TrainrunSectionName" in classes:
                shown[section]["name"] = text
            for kind in {"SourceDeparture", "TargetArrival", "TargetDeparture", "SourceArrival"} & set(classes):
                shown[section][kind] = float(text) + 60 * ("OddFrequency" in classes)
        return shown

    def stations_in_view(self):
        script = """() => [...document.querySelectorAll("text.node_text")].filter((label) => {
          const box = label.parentNode.getBoundingClientRect(), sheet = label.ownerSVGElement.getBoundingClientRect();
          return box.right > sheet.left && box.left < innerWidth && box.bottom > sheet.top && box.top < innerHeight;
        }).map((label) => label.textContent)"""
        return set(self.page.evaluate(script))
