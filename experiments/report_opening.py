"""Measures how long Chromium takes to open a report and paint its first screen.

    python experiments/report_opening.py RESULT/report.html

The processor time is that of the page's own process, and holds on a busy machine too.
"""

import argparse
import shutil
import statistics
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def opening_seconds(browser, report):
    """By the clock, and of the processor."""
    page = browser.new_page(offline=True)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")
    start = time.perf_counter()
    page.goto(report.resolve().as_uri())
    page.evaluate(PAINTED)
    seconds = time.perf_counter() - start
    metrics = {metric["name"]: metric["value"] for metric in session.send("Performance.getMetrics")["metrics"]}
    page.close()
    return seconds, metrics["ProcessTime"]


def main():
    """Print the medians of three openings."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    report = parser.parse_args().report
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        clock, processor = map(
            statistics.median, zip(*(opening_seconds(browser, report) for _ in range(3)), strict=True)
        )
    print(f"{report.stat().st_size / 1e6:.1f} MB open in {clock:.1f} s, with {processor:.1f} s of processor time")


if __name__ == "__main__":
    main()
