import pytest

from tests.release.holds import assert_holds

WARNING = {"code": "unseen_label", "message": "As it was.", "feature": "arm"}
ANSWER = {"risk": [1.5, None], "warnings": [WARNING]}


@pytest.mark.parametrize(
    "change",
    [
        {"added": 1},
        {"risk": [1.5 + 1e-14, None]},
        {"warnings": [WARNING | {"message": "Reworded.", "added": 1}]},
        {"warnings": [{"code": "added"}, WARNING]},
    ],
)
def test_a_later_version_may_add_and_reword(change):
    assert_holds(ANSWER | change, ANSWER)


@pytest.mark.parametrize(
    "change",
    [
        {"risk": [1.5001, None]},
        {"risk": [None, None]},
        {"risk": [1.5, 0]},
        {"risk": [1.5]},
        {"warnings": []},
        {"warnings": [WARNING | {"feature": "site"}]},
    ],
)
def test_it_may_not_change_a_value_or_drop_a_warning(change):
    with pytest.raises(AssertionError, match=rf"answer\.{next(iter(change))}"):
        assert_holds(ANSWER | change, ANSWER)
