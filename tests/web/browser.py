"""Using the page as a person does."""

import csv
import json
import os
import subprocess
from pathlib import Path

from playwright.sync_api import expect

HTML, MONEY, KANJI = "<img src=x onerror=alert(1)>", "=it's $HOME `id` $x^$", "患者の年齢"


class Browser:
    def __init__(self, page, axe):
        self.page, self._axe = page, axe

    def __getattr__(self, name):
        return getattr(self.page, name)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()

    def follow(self, name):
        """Waits for the old view to go, as it may have fields of the same names as the new one."""
        link = self.page.get_by_role("link", name=name, exact=True).first
        link.wait_for()
        old = self.page.query_selector("main > *")
        link.click()
        old.wait_for_element_state("hidden")

    def unfold(self, title):
        self.page.locator("summary", has_text=title).first.click()

    def choose(self, **roles):
        for role, column in roles.items():
            self.page.select_option(f"main [name={role}]", column)

    def drop(self, content, name="trial.csv"):
        transfer = self.page.evaluate_handle(
            """([bytes, name]) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([new Uint8Array(bytes)], name));
                return transfer;
            }""",
            [list(content), name],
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
        with self.page.expect_download() as coming:
            self.press(name)
        return Path(coming.value.path()).read_bytes()

    def download_table(self, name):
        text = self.download(f"Download as CSV: {name}").decode("utf-8-sig")
        return list(csv.reader(text.splitlines()))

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
        if folder := os.environ.get("SCREENSHOTS"):
            path = Path(folder) / f"{name}-{self.page.viewport_size['width']}.png"
            self.page.screenshot(path=path, full_page=True)
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(self._axe + ";0")
        options = {"preload": False, "resultTypes": ["violations"]}  # no details of what passes
        found = self.page.evaluate("async it => (await axe.run(it)).violations", options)
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == []
        assert self.page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
