"""The generated pages are current and whole, and the code points to pages that exist."""

import inspect
import re

import pytest

import rsf
from tests.samples import ROOT
from tools.reference.contents import SECTIONS
from tools.reference.pages import FOLDER, pages

NAMES = [name for names in SECTIONS.values() for name in names]


def test_the_committed_pages_are_current():
    stale = [name for name, text in pages().items() if (FOLDER / name).read_text() != text]
    assert not stale, "Run scripts/reference."


def test_every_public_name_is_in_the_reference():
    assert sorted(NAMES) == sorted([*rsf.__all__, "RandomSurvivalForest"])


def test_a_public_name_without_a_docstring_is_refused(monkeypatch):
    monkeypatch.setattr("tools.reference.python.INTERNAL", {})
    with pytest.raises(ValueError, match="is public, and needs a docstring"):
        pages()


def test_docstrings_describe_the_arguments_that_there_are():
    public = [getattr(rsf, name) for name in NAMES]
    methods = [getattr(each, k) for each in filter(inspect.isclass, public) for k in vars(each)]
    for each in filter(callable, [*public, *methods]):
        text = inspect.getdoc(each) or ""
        if section := re.search(r"^Args:\n((?: .*\n?)+)", text, re.MULTILINE):
            named = ", ".join(re.findall(r"^    (\w[\w, ]*): ", section[1], re.MULTILINE))
            described, real = set(named.split(", ")), set(inspect.signature(each).parameters)
            assert described <= real, each
            assert described == real - {"self"} or "other arguments" in " ".join(text.split()), each


def test_the_pages_that_the_code_mentions_exist():
    folders = [ROOT / name for name in ("app", "rsf", "scripts", "tools")]
    files = [file for folder in folders for file in folder.rglob("*") if file.is_file()]
    mentions = {
        (path, str(file.relative_to(ROOT)))
        for file in files
        if file.suffix != ".pyc"
        for path in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text(errors="replace"))
    }
    assert mentions
    assert [(path, file) for path, file in mentions if not (ROOT / path).exists()] == []
