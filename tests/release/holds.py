"""Comparing an answer with the one that a release gave."""

import pytest


def assert_holds(found, expected, where="answer", rel=1e-12):
    """Later versions may add fields and warnings, and may reword a warning."""
    if isinstance(expected, dict):
        assert isinstance(found, dict), f"{where} is {found!r}"
        for key, value in expected.items():
            assert key in found, f"{where}.{key} is gone"
            compare = _assert_warns if key == "warnings" and value is not None else assert_holds
            compare(found[key], value, f"{where}.{key}", rel)
    elif isinstance(expected, list):
        assert isinstance(found, list), f"{where} is {found!r}"
        assert len(found) == len(expected), f"{where} has {len(found)} items, not {len(expected)}"
        for k, value in enumerate(expected):
            assert_holds(found[k], value, f"{where}[{k}]", rel)
    elif found != expected:
        is_close = isinstance(expected, float) and found == pytest.approx(expected, rel=rel)
        assert is_close, f"{where} is {found!r}, not {expected!r}"


def _assert_warns(found, expected, where, _rel):
    assert isinstance(found, list), f"{where} is {found!r}"
    for warning in expected:
        facts = {key: value for key, value in warning.items() if key != "message"}
        is_given = any(facts.items() <= each.items() for each in found)
        assert is_given, f"{where} lacks {facts!r}: {found!r}"
