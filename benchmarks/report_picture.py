"""Makes docs/images/report.png from a fresh run: python benchmarks/report_picture.py [PNG]"""

import shutil
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import covey

ROOT = Path(__file__).parents[1]
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
WIDTH = 1400  # px
MOMENT = 6.5  # s: the swarm is still in flight, and has most of its decisions behind it
SHOW = """async ([time, agent]) => {
  covey.player.seek(time);
  covey.player.select(agent);
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
}"""


def main(picture: Path) -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        run = covey.run(ROOT / "configs/latency.toml", out=Path(scratch, "latency"), inline=True)
        ((busiest, _),) = Counter(n.agent for n in run.notes if n.time <= MOMENT).most_common(1)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, reduced_motion="reduce")
        page.goto(run.folder.report.as_uri())
        page.wait_for_selector("body.ready")
        page.evaluate(SHOW, [MOMENT, busiest])
        bottom = page.evaluate("document.querySelector('.tall').getBoundingClientRect().bottom")
        frame = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12}
        page.screenshot(path=picture, full_page=True, clip=frame)  # type: ignore[arg-type]
    print(picture)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs/images/report.png")
