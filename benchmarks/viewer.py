"""What a run's report costs to write, and how smoothly it plays: python benchmarks/viewer.py RUN"""

import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from playwright.sync_api import Page, sync_playwright

from covey.viewer.report import write_report
from covey_core.runs.folder import RunFolder
from covey_core.runs.recording import Recording

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
FRAMES = 240
COUNT_FRAMES = """async (frames) => {
  const start = performance.now();
  for (let k = 0; k < frames; k++) await new Promise(requestAnimationFrame);
  return (1000 * frames) / (performance.now() - start);
}"""


def main(folder: RunFolder) -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        start = time.process_time()
        Recording.read(folder)
        read = time.process_time() - start
        report = write_report(folder, Path(scratch, "report.html"))
        written = time.process_time() - start - read
        print(f"report: {report.stat().st_size / 1e6:.1f} MB")
        print(f"writing: {written:.2f} s of CPU, {written / read:.1f} × reading the record")

        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        idle = page.evaluate(COUNT_FRAMES, FRAMES)
        page.goto(report.as_uri())
        _play(page, "first layers", idle)
        for layer in page.locator("#layers input:enabled").all():
            layer.check()
        _play(page, "every layer", idle)


def _play(page: Page, label: str, idle: float) -> None:
    page.wait_for_selector("body.ready")
    page.evaluate(COUNT_FRAMES, FRAMES // 4)  # let the page settle
    page.evaluate("covey.player.seek(covey.run.duration / 5); covey.player.playing = true")
    start = _browser_cpu()
    rate = page.evaluate(COUNT_FRAMES, FRAMES)
    cost = 1000 * (_browser_cpu() - start) / FRAMES
    print(f"{label}: {rate:.0f} frames/s ({rate / idle:.2f} × an empty page), {cost:.1f} ms of CPU")


def _browser_cpu() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    main(RunFolder.existing(sys.argv[1]))
