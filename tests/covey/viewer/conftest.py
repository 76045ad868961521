import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.flights import fly

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("run"))


# By module, since Playwright keeps an event loop running, which would trip asyncio tests.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if a script throws. Reduced motion opens a report paused."""
    opened = browser.new_page(viewport={"width": 1200, "height": 900}, reduced_motion="reduce")
    errors = []
    opened.on("pageerror", lambda error: errors.append(error.stack))
    yield opened
    opened.close()
    assert not errors
