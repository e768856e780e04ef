"""A real browser. Set SCREENSHOTS to a folder to keep a picture of every view that is checked."""

import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.browser import Browser

# The headless shell is the same engine without a browser's own windows, and takes far less time.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def axe(tmp_path_factory):
    if not (CHROMIUM and shutil.which("npm")):
        pytest.skip("Chromium or Node is not installed")
    folder = tmp_path_factory.mktemp("axe")
    shutil.copy(Path(__file__).with_name("package.json"), folder)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=folder, check=True)
    return (folder / "node_modules/axe-core/axe.min.js").read_text()


@pytest.fixture(scope="module")  # no longer, as Playwright holds the thread's event loop
def chromium(axe):
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
            yield browser


@pytest.fixture
def visit(chromium, axe):
    """Opens an address. Each test has a context of its own, with empty storage and cache."""

    def visit(url, width=1100):
        page.set_viewport_size({"width": width, "height": 800})
        origin = "/".join(url.split("/")[:3])
        page.on("request", lambda each: origin in each.url or faults.append(each.url))
        page.goto(url)
        return Browser(page, axe)

    with chromium.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield visit
    assert faults == []
