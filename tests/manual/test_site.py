"""The manual builds as a site, and a fault in a page fails the build."""

import subprocess
import sys

import pytest

from tests.samples import ROOT

pytestmark = pytest.mark.slow


def build(pages, site):
    command = [sys.executable, "-m", "tools.site", pages, site]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_manual_builds_without_a_warning(tmp_path):
    done = build(ROOT / "docs", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "<mfrac>" in (tmp_path / "methods/scores.html").read_text()
    assert 'id="outcome_leak"' in (tmp_path / "reference/warnings.html").read_text()
    (document,) = tmp_path.rglob("openapi.json")
    assert str(document.relative_to(tmp_path)) in (tmp_path / "index.html").read_text()


def test_each_fault_of_a_page_fails_the_build(tmp_path):
    listed = {
        "sound": "[A](link.md#link), [B](#sound), $x^2$, and $5 or $6.",
        "link": "[A](absent.md)",
        "anchor": "[A](sound.md#absent)",
        "own-anchor": "[A](#absent)",
        "file": "[A](absent.json)",
        "picture": "![A](absent.png)",
        "formula": r"$\absent$",
    }
    (pages := tmp_path / "docs").mkdir()
    contents = "".join(f"- [{name}]({name}.md)\n" for name in listed)
    for name, text in (listed | {"unlisted": "", "index": f"## Pages\n\n{contents}"}).items():
        (pages / f"{name}.md").write_text(f"# {name}\n\n{text}\n")
    done = build(pages, tmp_path / "site")
    blamed = {page.stem for page in pages.iterdir() if f"{page}:" in done.stderr}
    assert (done.returncode, blamed) == (1, {*listed, "unlisted"} - {"sound"}), done.stderr
