"""Real browsers.

Set BROWSERS to `chromium` or `firefox` to use only that one, and SCREENSHOTS to a folder to keep
Chromium's picture of every view that is checked.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.browser import Chromium, Firefox

PROGRAMS = {
    # The headless shell is the same engine without a browser's own windows, and far quicker.
    "chromium": ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
BROWSERS = os.environ.get("BROWSERS", "").replace(",", " ").split() or list(PROGRAMS)
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
FIREFOX_PREFERENCES = {
    # No background networking, beyond what Playwright switches off. The tests need no names.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "dom.push.connection.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    # Fewer processes and less work that no test sees.
    "fission.autostart": False,
    "dom.ipc.processCount": 1,
    "dom.ipc.keepProcessesAlive.web": 1,
    "dom.ipc.processPrelaunch.enabled": False,
    "browser.tabs.remote.separatePrivilegedContentProcess": False,
    "extensions.webextensions.remote": False,
    "network.process.enabled": False,
    "browser.cache.disk.enable": False,
    "places.history.enabled": False,
    "browser.download.alwaysOpenPanel": False,
    "ui.prefersReducedMotion": 1,
}
expect.set_options(timeout=60_000)


def find(name):
    if name not in PROGRAMS:
        pytest.fail(f"BROWSERS names {name}, which is not one of {', '.join(PROGRAMS)}.")
    program = next(filter(None, map(shutil.which, PROGRAMS[name])), None)
    return program or pytest.skip(f"{name.title()} is not installed")


@pytest.fixture
def pool_size():
    return 1  # a second process would only add its start to every test


@pytest.fixture(scope="session")
def axe(tmp_path_factory):
    if not shutil.which("npm"):
        pytest.skip("Node is not installed")
    folder = tmp_path_factory.mktemp("axe")
    shutil.copy(Path(__file__).with_name("package.json"), folder)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=folder, check=True)
    return (folder / "node_modules/axe-core/axe.min.js").read_text()


@pytest.fixture(scope="module")  # no longer, as Playwright holds the thread's event loop
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def chromium(playwright):
    program = find("chromium")
    with playwright.chromium.launch(executable_path=program, args=CHROMIUM_FLAGS) as browser:
        yield browser


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def firefox(playwright, downloads):
    with playwright.firefox.launch(
        channel="moz-firefox",  # an ordinary Firefox, over WebDriver BiDi
        executable_path=find("firefox"),
        downloads_path=downloads,
        firefox_user_prefs=FIREFOX_PREFERENCES,
        env=os.environ | {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},  # or it ignores their server
    ) as browser:
        yield browser


@pytest.fixture(params=BROWSERS)
def visit(request, downloads):
    """Opens an address. Each test has a context of its own, with empty storage and cache."""

    def visit(url, width=1100):
        page.set_viewport_size({"width": width, "height": 800})
        origin = "/".join(url.split("/")[:3])
        page.on("request", lambda each: origin in each.url or faults.append(each.url))
        page.goto(url)
        return Chromium(page, axe) if is_chromium else Firefox(page, downloads)

    def note(error):
        # Firefox reports a rejection even if the page has dismissed it, as it does with aborts.
        if is_chromium or error.name != "AbortError":
            faults.append(error)

    find(request.param)
    is_chromium = request.param == "chromium"
    axe = is_chromium and request.getfixturevalue("axe")
    with request.getfixturevalue(request.param).new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", note)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield visit
    assert faults == []
