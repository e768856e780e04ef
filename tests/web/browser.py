"""Using the page as a person does."""

import base64
import csv
import json
import os
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from playwright.sync_api import expect

from tests.api import eventually

HTML, MONEY, KANJI = "<img src=x onerror=alert(1)>", "=it's $HOME `id` $x^$", "患者の年齢"
_WATCH_CLICK = """() => {
    if ("isClickLost" in window) return;
    let pressed;
    window.isClickLost = false;
    addEventListener("mousedown", ({ target }) => {
        pressed = target.closest("a, button, summary") ?? target;
        isClickLost = true;
    }, true);
    addEventListener("click", ({ target }) => (isClickLost &&= !pressed.contains(target)), true);
}"""


class Browser:
    """Playwright's page, with more verbs. The subclasses hide how the browsers differ."""

    def __init__(self, page):
        self.page = page

    def __getattr__(self, name):
        return getattr(self.page, name)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, name):
        self._click(self.page.get_by_role("button", name=name, exact=True).last)

    def follow(self, name):
        """Waits for the old view to go, as it may have fields of the same names as the new one."""
        link = self.page.get_by_role("link", name=name, exact=True).first
        link.wait_for()
        old = self.page.query_selector("main > *")
        self._click(link)
        old.wait_for_element_state("hidden")

    def unfold(self, title):
        self._click(self.page.locator("summary", has_text=title).first)

    def _click(self, control):
        """Again, if the layout moved while the mouse was down. Playwright checks only before."""
        for _ in range(3):
            self.page.evaluate(_WATCH_CLICK)
            control.click()
            if not self.page.evaluate("window.isClickLost"):
                return
        raise AssertionError(f"{control} keeps moving away from the mouse.")

    def choose(self, **roles):
        for role, column in roles.items():
            self.page.select_option(f"main [name={role}]", column)

    def drop(self, content, name="trial.csv", more=()):
        """`more` holds the content and name of other files in the same drop."""
        transfer = self.page.evaluate_handle(
            """files => {
                const transfer = new DataTransfer();
                for (const [text, name] of files)
                    transfer.items.add(
                        new File([Uint8Array.from(atob(text), (it) => it.charCodeAt())], name));
                return transfer;
            }""",
            [[base64.b64encode(it).decode(), called] for it, called in [(content, name), *more]],
        )
        self.page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})

    def sees(self, text, where="main"):
        expect(self.page.locator(where).first).to_contain_text(text)

    def is_at(self, heading):
        expect(self.page.locator("h1")).to_have_text(heading)

    def sees_picture(self, name):
        image = self.page.get_by_alt_text(name, exact=True)
        expect(image).to_have_js_property("complete", True)
        assert image.evaluate("image => image.naturalWidth") > 200

    def error_beside(self, name):
        return self.page.locator(f".field:is([name={name}], :has([name={name}])) .error")

    def rows(self, name):
        table = self.page.get_by_role("group", name=name, exact=True)
        expect(table).to_be_visible()
        return [row.locator("td").all_text_contents() for row in table.locator("tbody tr").all()]

    def download(self, name):
        with self.expect_download() as coming:
            self.press(name)
        return Path(coming.value.path()).read_bytes()

    def download_table(self, name):
        text = self.download(f"Download as CSV: {name}").decode("utf-8-sig")
        return list(csv.reader(text.splitlines()))

    def economise(self):
        """From now on the page asks for few trees and resamples, which would take most of a test.

        A `route` could not do this, as it gets no request's body from Firefox.
        """
        script = """{
            const send = XMLHttpRequest.prototype.send;
            XMLHttpRequest.prototype.send = function (text) {
                const body = typeof text === "string" && JSON.parse(text);
                if (body.bootstrap) body.bootstrap = 100;
                if (body.params) body.params.n_trees ??= 60;
                send.call(this, body ? JSON.stringify(body) : text);
            };
        }"""
        self.page.add_init_script(script)
        self.page.evaluate(f"() => {script}")
        return self

    def headline(self, text):
        """The sentence that holds this text."""
        return self.page.locator(".headline", has_text=text).first.text_content()

    def figure(self, name):
        return self.page.locator(f"main dt:text-is({json.dumps(name, ensure_ascii=False)}) + dd")

    def run_curl(self, folder):
        command = self.page.locator(".curl pre").first.text_content()
        env = {"PATH": os.environ["PATH"]}
        return json.loads(subprocess.check_output(["sh", "-c", command], cwd=folder, env=env))

    def tab_to(self, name):
        """By the keyboard alone, to the control whose label or text this is."""
        named = """() => { const it = document.activeElement;
            return (it.ariaLabel ?? (it.labels?.[0] ?? it).textContent).trim() }"""
        for _ in range(150):
            self.page.keyboard.press("Tab")
            if self.page.evaluate(named) == name:
                return self.page.keyboard
        raise AssertionError(f"No key leads to {name}.")

    def check(self, name):
        """That the view is accessible, and no wider than the window."""
        expect(self.page.get_by_text("Working…")).to_have_count(0)
        self._keep_picture(name)
        self._check_accessibility()
        assert self.page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0


class Chromium(Browser):
    def __init__(self, page, axe):
        super().__init__(page)
        self._axe = axe

    def _keep_picture(self, name):
        if folder := os.environ.get("SCREENSHOTS"):
            path = Path(folder) / f"{name}-{self.page.viewport_size['width']}.png"
            # Hiding the caret takes an inline style, which the page's policy forbids.
            self.page.screenshot(path=path, full_page=True, caret="initial")

    def _check_accessibility(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(self._axe + ";0")
        options = {"preload": False, "resultTypes": ["violations"]}  # no details of what passes
        found = self.page.evaluate("async it => (await axe.run(it)).violations", options)
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == []


class Firefox(Browser):
    def __init__(self, page, downloads):
        super().__init__(page)
        self._downloads = downloads

    def _keep_picture(self, name):
        """Left to Chromium, as Playwright here adds a style that the page's policy forbids."""

    def _check_accessibility(self):
        """Left to Chromium, as axe-core is slow and judges the same document in both."""

    def go_back(self):
        self._go(-1)

    def go_forward(self):
        self._go(1)

    def _go(self, steps):
        """Playwright's own way may wait in vain for a load, if only the fragment changes."""
        here = self.page.evaluate("location.href")
        self.page.evaluate("steps => history.go(steps)", steps)
        self.page.wait_for_function("here => location.href !== here", arg=here)

    @contextmanager
    def expect_download(self):
        """Playwright misses a download that is no navigation, so this watches the folder."""

        def finished():
            # Firefox keeps the name with an empty file, and writes to a `.part` beside it.
            files = list(self._downloads.iterdir())
            with suppress(FileNotFoundError):
                if len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size:
                    return files[0]
            self.page.wait_for_timeout(1)  # lets Playwright serve routes and events
            return None

        for old in self._downloads.iterdir():
            old.unlink()
        coming = SimpleNamespace()
        yield coming
        file = eventually(finished)
        kept = file.rename(Path(tempfile.mkdtemp(dir=self._downloads.parent)) / file.name)
        coming.value = SimpleNamespace(suggested_filename=kept.name, path=lambda: kept)
