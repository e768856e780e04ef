"""Comparing an answer with the one that a release gave."""

import pytest


def assert_holds(found, expected, where="answer"):
    """Later versions may add fields."""
    if isinstance(expected, dict):
        assert isinstance(found, dict), f"{where} is {found!r}"
        for key, value in expected.items():
            assert key in found, f"{where}.{key} is gone"
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(expected, list):
        assert isinstance(found, list), f"{where} is {found!r}"
        assert len(found) == len(expected), f"{where} has {len(found)} items, not {len(expected)}"
        for k, value in enumerate(expected):
            assert_holds(found[k], value, f"{where}[{k}]")
    else:
        close = pytest.approx(expected, rel=1e-12) if isinstance(expected, float) else expected
        assert found == close, f"{where} is {found!r}, not {expected!r}"
