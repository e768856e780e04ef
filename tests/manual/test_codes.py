"""The catalogue in `app.codes` has an entry for every code that can be emitted, and no other."""

from collections import Counter

import pytest

from app.codes import errors, warnings
from app.codes.entries import Outlet
from tests.manual.emitted import WARNING, emitted
from tests.samples import ROOT

ERRORS = [entry for topic in errors.TOPICS for entry in topic.entries]
WARNINGS = [entry for topic in warnings.TOPICS for entry in topic.entries]
# The router's own refusals are named after their statuses.
OF_ROUTER = {("not_found", 404), ("method_not_allowed", 405)}
# Calls from which no code can be read: that of the router's refusals, and those of functions that
# only share a name with one that takes a code.
UNREADABLE = {
    "_problem(code)",
    "clock.refuse(table)",
    "log.refuse(rows)",
    "repeated_headers.notice(np.array(self._header_lines))",
    "self.refuse(table)",
}


@pytest.fixture(scope="module")
def found():
    return emitted(file.read_text() for file in (ROOT / "app").rglob("*.py"))


def pairs(found):
    return {(code, outlet) for code, outlets in found.outlets.items() for outlet in outlets}


def test_every_code_can_be_read_from_the_source(found):
    assert found.unreadable == UNREADABLE, "Write each code out, so that a search finds it."


def test_the_listed_errors_are_those_emitted_with_their_statuses(found):
    of_commands = {each.code for each in ERRORS if each.outlets == [Outlet.COMMAND]}
    listed = {(each.code, outlet) for each in ERRORS for outlet in each.outlets}
    assert listed == OF_ROUTER | {
        (code, Outlet.COMMAND if code in of_commands else outlet)
        for code, outlet in pairs(found)
        if outlet != WARNING
    }


def test_the_listed_warnings_are_those_emitted(found):
    given = {code for code, outlet in pairs(found) if outlet == WARNING}
    assert {each.code for each in WARNINGS} == given


@pytest.mark.parametrize("entries", [ERRORS, WARNINGS], ids=["errors", "warnings"])
def test_no_code_is_listed_twice(entries):
    ((code, count),) = Counter(each.code for each in entries).most_common(1)
    assert count == 1, code


def test_the_router_refuses_with_the_listed_codes(api):
    answers = api.client.get("/v1/nothing"), api.client.delete("/v1/models")
    assert {(each.json()["code"], each.status_code) for each in answers} == OF_ROUTER


PASSED_ON = """
class Rows:
    def refuse(self, code): raise InvalidError(code, "")
    def warn(self, name, code): return Notice(code=code)
def odd(rows, code): rows.warn("x", code)
"""


@pytest.mark.parametrize(
    ("source", "codes"),
    [
        ("raise ConflictError('new', detail)", {("new", 409)}),
        ("Failure(code='new')", {("new", Outlet.JOB)}),
        ("_problem(503, 'new', detail)", {("new", 503)}),
        ("Caution('a' if b else 'c', '')", {("a", WARNING), ("c", WARNING)}),
        ("_CODES = {1: 'a', 2: 'b'}\nNotice(code=_CODES[k])", {("a", WARNING), ("b", WARNING)}),
        ("def f():\n code, field = 'a', 'b'\n InvalidError(code, field)", {("a", 422)}),
        ("_T = {1: ('a', 'b')}\nfor k, (c, m) in _T.items(): Caution(c, m)", {("a", WARNING)}),
        (f"{PASSED_ON}rows.refuse('a')\nodd(rows, 'b')", {("a", 422), ("b", WARNING)}),
        ("Notice(code=warning.code)", set()),
    ],
)
def test_a_new_code_is_found(source, codes):
    found = emitted([source])
    assert (pairs(found), found.unreadable) == (codes, set())


@pytest.mark.parametrize(
    "source",
    [
        "InvalidError(f'unknown_{noun}', '')",
        "Notice(code='a' if b else made_up())",
        "Notice(**fields)",
        "def f(kind): Notice(code=kind)",
        "error = {'code': 'new'}",
        f"{PASSED_ON}odd(rows, IMPORTED)",
    ],
)
def test_a_code_that_cannot_be_read_is_reported(source):
    assert len(emitted([source]).unreadable) == 1
